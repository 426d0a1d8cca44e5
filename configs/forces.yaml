# What the forces add to em, at equal time, on networks that played no part in tuning. All else is
# the same, also how the best point gathers pieces from the others.
format_version: 1
name: Forces on and off
instances:
  - generate: {nodes: 500, asymmetric: [false, true], seed: [201, 202, 203, 204]}
best_known:  # optima, proven by auto
  sym500-201: 60482429
  sym500-202: 61585506
  sym500-203: 61177632
  sym500-204: 59993877
  asym500-201: 87911613.057
  asym500-202: 88632631.144
  asym500-203: 89554333.219
  asym500-204: 85820650.526
solvers:
  em: {method: em, forces: [regional, off], threads: 1, time_limit: 8}
seeds: [1, 2, 3, 4, 5, 6]
