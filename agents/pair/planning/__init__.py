"""What the agents that plan a whole order share: `paper`, `oracle` and `search`."""
