"""Two-way links as a Steiner arborescence on the *rung graph*, with or without a hop limit.

Each node hangs from a parent, and so from a root. docs/formulations.md has the LP and its bound.
"""
