"""From any duals to a bound for the whole problem, with no solver and nothing of size n × n."""
