"""Experiments: the YAML config, the runner and the report."""
