# What the forces add to em, at equal time. All else is the same, also how the best point gathers
# pieces from the others.
format_version: 1
name: Forces regional, global and off
instances:
  - networks/reference/*sym200-[13].csv
  - networks/reference/*sym500-[12].csv
best_known: networks/reference/optima.csv
solvers:
  em: {method: em, forces: [regional, global, off], threads: 1, time_limit: 6, target: best_known}
seeds: [1, 2, 3, 4, 5, 6, 7, 8]
