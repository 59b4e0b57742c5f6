"""Where the bins stand at the start."""
