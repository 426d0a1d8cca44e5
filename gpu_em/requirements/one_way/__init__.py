"""One-way links: the requirement, its baseline, its LP and its local search."""
