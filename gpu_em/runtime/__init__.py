"""What every part stands on: arrays, files, options, the clock, threads and the shared best."""
