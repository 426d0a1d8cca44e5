"""Column generation, and the Lagrangian bound that any duals give for the whole problem."""
