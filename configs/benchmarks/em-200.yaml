# em alone on 100 to 200 nodes. A run ends early if it reaches the proven optimum.
format_version: 1
name: em-200
instances:
  - ../networks/reference/*sym[12]00-*.csv
  - {file: ../networks/reference/sym200-1.csv, alpha: 4, name: sym200-1-alpha4}
  - {file: ../networks/reference/asym200-1.csv, alpha: 4, name: asym200-1-alpha4}
best_known: ../networks/reference/optima.csv
solvers:
  em: {method: em, threads: 2, time_limit: 10, target: best_known}
seeds: [1, 2, 3]
