# The gap that auto proves on 1,000 and 2,000 nodes.
format_version: 1
name: gaps
instances:
  - ../networks/reference/*sym[12]000-1.csv
best_known: ../networks/reference/optima.csv
solvers:
  auto: {threads: 2, time_limit: [3, 30]}
seeds: [1]
