"""Every node is within a number of two-way links of a gateway, some of which may be placed."""
