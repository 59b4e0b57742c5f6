"""The columns of the observation's tables, in their order. `docs/paper-model.md` says what each holds."""

STACK_COLUMNS = ("fill", "hoist", "drive", "onward", "port", "wait", "demand", "due")
ORDER_COLUMNS = ("present", "x", "y", "layer", "above")
AGV_COLUMNS = ("x", "y", "lead", "loaded", "load_demand", "load_due", "decides")
MOVE_COLUMNS = ("lifting", "load_turn", "lifts_left")

TIME_UNIT_SECONDS = 10.0
LONGEST_TIME = 100.0
"""Times in the observation are cut off at this many units, so that its space has bounds."""
LOWEST_COORDINATE, HIGHEST_COORDINATE = -1.0, 2.0
"""The grid spans 0 to 1. A port farther out than this is shown here."""
