"""How large an input may be. Each limit is checked before anything of that size is allocated."""

FILE_BYTES = 256 * 2**20
UNPACKED_BYTES = 2**30
"""Of a workbook."""
GRID_SIDE = 1_000
"""Stacks along one axis; also how far the port may lie from the grid's corner."""
HEIGHT = 250
"""A bin's layer is stored in eight bits."""
SLOTS = 4_000_000
ORDERS = 1_000_000
ORDERS_PER_HOUR = 100_000
ORDER_LINES = 20_000
TOTAL_LINES = 20_000_000
LOOKAHEAD = 100
ROBOTS = 10_000
PORTS = 1_000
OPEN_ORDERS = 1_000
"""At one port."""
TRACK_CELLS = 250_000
"""In the rectangle around the grid and the ports, where a site has traffic."""
PAUSES = 100_000
RELEASE_SECONDS = 1e10
RUN_SECONDS = 9e12
"""A site's clock counts microseconds in 63 bits."""
ID_CHARACTERS = 1_000
BATCH_BYTES = 16 * 2**30
"""Memory of a vector env's state and one observation."""
DEMO_BYTES = 4 * 2**30
"""Of demonstrations before compression, which is the memory that reading them all takes."""
WEIGHT_BYTES = 4 * 2**30
"""Of a policy or a checkpoint."""
