"""Proofs: the cut LP, its certificate, and branch and cut."""
