"""`solve`: the defaults, supervision, the choice of backend, and one file for each method."""
