"""Two-way links: the requirement, its baseline and its LP."""
