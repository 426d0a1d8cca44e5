"""Surviving the loss of any one node: the requirement, its baseline and its LP."""
