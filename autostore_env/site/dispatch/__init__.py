"""Which job starts next: by the fixed rule, or as the agent chooses."""
