"""The agent `search`, which improves a base agent's plan on clones of the simulator."""
