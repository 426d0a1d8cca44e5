"""Reading a network: one file for each format, grouped by where users get such files."""
