"""The LP on two-way links, for the first-order method and for branch and cut."""
