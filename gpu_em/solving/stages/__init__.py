"""The stages that the methods are made of.

Each is a function from the task, and from what earlier stages returned, to a typed value. It
decides for itself whether it applies and has the time, and it leaves its answers and bounds with
the run.
"""
