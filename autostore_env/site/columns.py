"""The columns of a site's observation, in their order. `docs/site.md` says what each holds."""

SITE_STACK_COLUMNS = ("fill", "hoist", "demand", "top_demand", "drive", "port", "busy", "due")
SITE_ROBOT_COLUMNS = (
    *("x", "y", "wait", "decides", "digging", "restacking", "delivering", "returning"),
    *("loaded", "load_demand", "load_due", "stack_x", "stack_y", "blockers", "parked", "port"),
)
SITE_PORT_COLUMNS = ("x", "y", "wait", "robots", "orders", "lines")
SITE_LINE_COLUMNS = ("x", "y", "layer", "above", "due", "age", "port", "robot")
SITE_RUN_COLUMNS = ("dig", "restack", "return", "parking", "skew", "progress", "left", "clock", "unlisted")
SITE_FLOOR_COLUMNS = ("no_stack", "no_track", "crowd")
SITE_STATUS_COLUMNS = ("job", "paused", "until_pause", "until_open", "traffic", "estimated")
SITE_ERRAND_COLUMNS = ("serve", "fetch_known", "fetch_wanted", "above", "demand", "port", "port_drive")
PLAIN_TABLES = ("grid", "stacks", "robots", "parked", "ports", "lines", "run")
"""Every site's observation has these. Their columns never change; what a new rule adds goes into a new table."""

LINES_PER_ORDER = 5
"""The table of lines has so many rows for each order that can be open or known, unless `max_order_size` is given."""
TIME_UNIT_SECONDS = 10.0
LONGEST_TIME = 100.0
"""Drives and hoists are cut off at this many units, so that the observation's space has bounds."""
LOWEST_COORDINATE, HIGHEST_COORDINATE = -1.0, 2.0
"""The grid spans 0 to 1. A port farther out than this is shown here."""

# A value without a bound is shown as value / (value + half), which is 0.5 at `half`.
HALF_WAIT_SECONDS, HALF_AGE_SECONDS, HALF_CLOCK_SECONDS = 10.0, 600.0, 3_600.0
HALF_LINES, HALF_ORDERS, HALF_PAUSE_SECONDS = 10.0, 20.0, 600.0

CROWD_REACH, CROWD_ROBOTS = 2, 8
"""So many robots within so many cells of a stack, along both axes, make its `crowd` 1."""
