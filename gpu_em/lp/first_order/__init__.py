"""Solving an LP by restarted Halpern PDHG on a backend, and diving from its solution."""
