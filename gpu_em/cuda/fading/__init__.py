"""The CUDA backend's work under fading: its links, its scenarios and its points."""
