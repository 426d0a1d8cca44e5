"""Proofs of optimality: the simplex method on HiGHS, and branch and cut on SCIP."""
