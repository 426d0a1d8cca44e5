# Networks that played no part in choosing the search's constants. auto supplies the optima.
format_version: 1
name: fresh
instances:
  - generate: {nodes: [200, 500, 1000], asymmetric: [false, true], seed: 101}
  - generate: {nodes: [200, 500, 2000], asymmetric: true, clustered: true, seed: 102}
solvers:
  em: {method: em, threads: 2, time_limit: 10}
  auto: {threads: 2, time_limit: 30}
seeds: [1]
