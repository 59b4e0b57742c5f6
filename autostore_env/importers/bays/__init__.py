"""Block relocation files."""
