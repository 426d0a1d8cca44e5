"""Geographic formats, and coordinate systems."""
