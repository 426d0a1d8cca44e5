format_version: 1
method: em
iterations: 2
seed: 1
