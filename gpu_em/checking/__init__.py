"""What some powers connect, in about linear time. It shares no code with any solver.

The final check, `verify` and the figures that describe an answer are all built on this folder. It
knows the network's model and nothing else, so a fault in a search can't hide itself here.
"""
