"""What the requirements on two-way links share: their candidate links and their local search.

They differ in `paths`: how many routes with no node in common must join any two nodes, 1 or 2.
"""
