"""The LP for surviving: two links with no node in common must cross every cut."""
