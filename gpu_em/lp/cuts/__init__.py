"""Row generation: how cuts are stored, found by maximum flow, and kept in a pool."""
