"""One file for each format that a network can be read from."""
