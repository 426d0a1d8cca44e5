# The paper's Tables 1 to 3, on networks made by its recipe. Its own are not public.
# The paper gave its method 80 to 2,374 s for each network; raise `time_limit` to match.
format_version: 1
name: The paper's tables, repeated
instances:
  - networks/reference/sym1[0-3]-*.csv     # Table 1
  - networks/reference/asym1[0-3]-*.csv    # Table 2
  - networks/reference/*sym[1-4]5-1.csv    # Table 3
  - networks/reference/*sym[2-5]0-1.csv
best_known: networks/reference/optima.csv
solvers:
  paper: {method: paper, restarts: 16, time_limit: 20, target: best_known, threads: 2}
  em: {method: em, time_limit: 2, target: best_known, threads: 2}
  mst: {method: mst}
  exact: {method: exact}
seeds: [1]
