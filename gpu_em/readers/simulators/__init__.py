"""The scenario files of network simulators."""
