# What the forces add to em, at equal time, on networks that played no part in tuning. All else is
# the same, also how the best point gathers pieces from the others.
format_version: 1
name: Forces on and off
instances:
  - generate: {nodes: 500, asymmetric: [false, true], seed: [201, 202, 203, 204]}
solvers:
  em: {method: em, forces: [regional, off], threads: 1, time_limit: 8}
seeds: [1, 2, 3, 4, 5, 6]
