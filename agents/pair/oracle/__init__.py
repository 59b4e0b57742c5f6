"""The agent `oracle`: the best plan that can be found for one order, with a proven bound."""
