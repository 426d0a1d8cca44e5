"""Checkers for the certificate bases that released versions wrote,
and that the solver no longer does.

They must go on showing the bounds that those certificates claim, so their arithmetic is frozen.
"""
