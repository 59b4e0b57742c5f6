"""Named sets of the generator's keywords. A keyword that the caller gives wins over them."""

from typing import Any

SITE_PHYSICS = {"horizontal_speed": 3.1, "acceleration": 0.8, "grip_seconds": 1.5, "port_seconds": 8.0}
"""Where the default site's warehouse differs from the paper's."""
SITE_FILL, SITE_ROBOTS, SITE_PORTS = 0.98, 6, 2
VENDOR_PITCH = {"bin_length": 0.705, "bin_width": 0.48}
"""The size of a cell, from AutoStore's FAQ on the grid."""
REAL_TURN_SECONDS = 1.0
PAST_LINES = 10_000
"""The requests from which a generated site's first estimate of demand is counted."""
BAY_SPARE_LAYERS = 2
"""Above the stacks of Caserta and Voß's bays."""
BAY_RULES = {"sequence": "received", "closed": "none", "objective": "moves"}

PRESETS: dict[str, tuple[str, dict[str, Any]]] = {
    "real": (
        "site",
        {
            "warehouse": {"x": 25, "y": 20, "height": 16, **VENDOR_PITCH},
            "robots": 20,
            "ports": 4,
            "open_orders": 6,
            "traffic": True,
            "orders": 2_000,
            "demand_half_life": PAST_LINES,
        },
    ),
    "bay": ("relocation", {"warehouse": {"x": 6, "y": 1, "height": 5 + BAY_SPARE_LAYERS}, "level": True}),
}
"""The task and the keywords of each."""
