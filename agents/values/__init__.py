"""A reward that is learned: each stack gets a value of its own, by temporal differences from measured seconds."""
