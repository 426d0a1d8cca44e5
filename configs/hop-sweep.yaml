# What each hop limit costs on one site. The report charts power against hops.
format_version: 1
name: Power against hops
instances:
  - {file: networks/warehouse.csv, gateway: rack-3C}
solvers:
  plan: {max_hops: [2, 3, 4, 5, 8, 15], time_limit: 10}
  second gateway: {max_hops: [2, 3, 4, 5, 8, 15], place_gateways: 1, time_limit: 10}
