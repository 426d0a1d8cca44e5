"""Repair and local search for one-way links, compiled, on the CPU."""
