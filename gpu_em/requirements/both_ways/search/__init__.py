"""Repair and local search on two-way links."""
