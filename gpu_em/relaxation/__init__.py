"""The LP as batched array work: a first-order method, and dives from it to whole rungs."""
