"""What mesh networks and testbeds export: JSON, GraphML and connectivity traces."""
