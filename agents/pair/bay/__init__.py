"""Where only moves count, a layout is a *bay* of the block relocation problem: stacks of turns, with no geometry."""
