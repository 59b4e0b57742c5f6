"""Order logs."""
