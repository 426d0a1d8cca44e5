"""The site checks: what looks wrong in a file that was read. docs/formats.md lists them."""
