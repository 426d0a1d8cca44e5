# em alone on 1,000 and 2,000 nodes.
format_version: 1
name: em-2000
instances:
  - ../networks/reference/*sym[12]000-1.csv
best_known: ../networks/reference/optima.csv
solvers:
  em: {method: em, threads: 2, time_limit: 30}
seeds: [1, 2]
