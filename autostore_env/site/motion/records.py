"""The state of traffic.

The track is a list of *spots*, x by x, with a wall all around it so that no walk needs to test its bounds.
"""

from typing import Any, NamedTuple

from autostore_env.kernels.arrays import Array, record

FOREVER = 2**63 - 1
BARE, PORT_GROUND, WALL = -1, -2, -3
"""A spot's ground is one of these, or the index of its stack."""

SPOT = record(
    # No robot holds it outside these two windows of time. More windows would gain nothing measurable.
    until="i8",  # FOREVER where a robot's booked drives end, and in a wall
    since="i8",
    earlier_until="i8",
    earlier_since="i8",
    ground="i4",
    holder="i2",  # that robot, or NOTHING
    # Scratch space of the searches.
    entered_by="i1",
    queue="i4",
    distance="i4",
)
MOVER = record(
    ready="i8",  # when its last booked leg ends
    departs="i8",  # and when the route with that leg begins
    asked="i8",  # when it asked for its latest drive
    moving="i8",  # the ticks of driving and turning since then
    spot="i4",  # where its last booked leg ends
    axis="i4",  # of that leg, or NOTHING
    goal="i4",  # the spot that it waits for a route to, or NOTHING
    behind="i4",  # the robot that held its port when it last chose where to queue
    skips="i4",  # the rounds of retries that it sits out after a failure
    start="i4",
    working="?",  # Its step is booked to the end, so it can't be moved.
)
"""A robot, as traffic sees it."""
ROAD = record(
    first_x="i4",  # the cell of spot 0
    first_y="i4",
    stride="i4",  # from one x to the next
    spots="i4",
    grid_x="i4",
    grid_y="i4",
    has_walls="?",  # other than those around it
    turn_ticks="i8",
    waiting="i4",  # how many entries the array of this name holds
    stalls="i8",  # how often the oldest of them has failed at a goal on which no robot worked
    mapped="i4",  # the spot that `distance` counts from
    legs="i8",  # how many were booked since `trail` was last emptied, whether they fitted or not
)
LEG = record(robot="i4", start="i4", end="i4", depart="i8", arrive="i8")


class Roads(NamedTuple):
    """What the router needs of one row. Its functions are not inlined, and passing the whole state would be dear."""

    row: Any
    road: Any
    spots: Array
    movers: Array
    waiting: Array
    robots: Array
    busy: Array
    legs: Array
    rises: Array
    trail: Array
