"""Coordinates that are not plain numbers in columns of their own."""
