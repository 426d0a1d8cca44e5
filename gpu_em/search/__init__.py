"""What the requirements' searches share."""
