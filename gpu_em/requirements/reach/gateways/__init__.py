"""The gateways of a plan for a reach: where they stand, and which nodes each one serves."""
