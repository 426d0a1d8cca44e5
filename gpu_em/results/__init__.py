"""The answer: its record, checking it, and saving and drawing it."""
