"""The linear programming engine. docs/formulations.md writes down the LPs that it solves.

A requirement supplies the rows. `first_order` solves an LP as batched array work and dives from it,
and `exact` solves it by the simplex method and branches. Both get their cuts from `cuts`, and turn
their duals into a bound for the whole problem with `pricing`.
"""
