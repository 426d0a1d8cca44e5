# em alone on 500 nodes. A run ends early if it reaches the proven optimum.
format_version: 1
name: em-500
instances:
  - ../networks/reference/*sym500-*.csv
best_known: ../networks/reference/optima.csv
solvers:
  em: {method: em, threads: 2, time_limit: 20, target: best_known}
seeds: [1, 2]
