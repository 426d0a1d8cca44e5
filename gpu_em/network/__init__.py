"""Nodes, costs, radios and ladders: the problem as the solvers see it."""
