"""Repair and local search, compiled, on the CPU."""
