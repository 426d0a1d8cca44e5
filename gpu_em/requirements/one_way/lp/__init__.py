"""The cut LP for one-way links: in every set of nodes, some node must reach a node outside it."""
