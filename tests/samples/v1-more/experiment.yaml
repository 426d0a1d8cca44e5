format_version: 1
instances: [globe.csv]
solvers: {tree: {method: mst}, radio: {method: mst, radio: cc2420, alpha: 1}}
