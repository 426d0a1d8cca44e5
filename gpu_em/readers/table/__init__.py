"""The table parser: from rows of text cells to positions, links or a matrix."""
