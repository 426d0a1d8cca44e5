# A first experiment, in under a minute.
format_version: 1
name: quick
instances:
  - networks/warehouse.csv
  - generate: {nodes: [12, 100], asymmetric: true, seed: 1}
solvers:
  mst: {method: mst}
  paper: {method: paper, restarts: 4, time_limit: 1}
  em: {method: em, iterations: 5}
  auto: {method: auto, time_limit: 5}
seeds: [1, 2, 3]
