"""The cases under a hop limit."""
