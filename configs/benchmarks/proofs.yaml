# The time that auto takes to prove an optimum.
format_version: 1
name: proofs
instances:
  - ../networks/reference/*sym[125]00-*.csv
  - {file: ../networks/reference/sym200-1.csv, alpha: 4, name: sym200-1-alpha4}
  - {file: ../networks/reference/asym200-1.csv, alpha: 4, name: asym200-1-alpha4}
best_known: ../networks/reference/optima.csv
solvers:
  auto: {threads: 2, time_limit: 60}
seeds: [1, 2]
