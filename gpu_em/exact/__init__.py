"""Proofs: the simplex LP, and branch and cut."""
