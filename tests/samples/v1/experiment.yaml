format_version: 1
name: sample
instances:
  - network.csv
  - {file: network.csv, radio: radio.yaml, name: with-levels}
  - generate: {nodes: 8, asymmetric: true, clustered: true, seed: 1}
solvers:
  em: {method: em, iterations: 2}
  exact: {method: exact}
seeds: [1]
