"""The search under a hop limit. It works on trees of parents, since powers hide the depths."""
