"""The CPU backend's part of the final check of a reach. It shares nothing with `fading`."""
