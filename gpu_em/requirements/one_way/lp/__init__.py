"""The LP's rows for one-way links: some node of every set must reach the rest."""
