"""One file for each format that an answer can be saved in."""
