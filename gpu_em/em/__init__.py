"""The electromagnetism metaheuristic: one loop, given a backend and a search."""
