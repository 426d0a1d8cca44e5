# Many restarts of the paper's method, which is the work that a GPU can speed up.
# Each job uses one GPU, and the runner starts a worker for each. With no GPU it uses the CPU.
format_version: 1
name: Many restarts
instances:
  - generate: {nodes: [13, 20, 50], asymmetric: [false, true], seed: 1}
solvers:
  paper: {method: paper, restarts: [64, 512], time_limit: 120}
  em: {method: em, restarts: 64, time_limit: 20}
  exact: {method: exact}
seeds: [1, 2, 3]
