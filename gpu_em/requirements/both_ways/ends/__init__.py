"""LPs that count each end of a link by itself, and never match the two.

That loses a little on an even network, where `rows` is the better LP. But it has no variable for a
link, so it is priced like the one-way LP, and as fast, however many links span a gap.
"""
