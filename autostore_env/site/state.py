"""The state of a batch of sites. Each array's first axis is the row, called `b` in the kernels.

Times are in ticks: whole microseconds, so that ties are exact.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from autostore_env.kernels.arrays import EVENT, Array, record
from autostore_env.problem.rules import SITE_OBJECTIVES
from autostore_env.problem.site import Site
from autostore_env.problem.warehouse import Warehouse
from autostore_env.site.motion.records import LEG, MOVER, ROAD, SPOT

TICKS_PER_SECOND = 1_000_000
KEPT_COLUMNS = 4
LEAD_TIME = SITE_OBJECTIVES.index("lead_time")
ENDLESS = -1
"""In place of a run's number of orders."""

NEVER = np.iinfo(np.int64).max
HAS_STACK, NO_STACK, NO_TRACK = range(3)
NO_ERRAND, FETCH_WANTED, FETCH_KNOWN, SERVE = range(4)
"""From the weakest to the strongest."""

ROW = record(
    phase="i4",  # see `stages.py`
    objective="i4",  # its position in `SITE_OBJECTIVES`
    lookahead="i4",
    height="i4",
    parking="i4",  # 1 or 0: the layers above `height`
    equal_demand="?",
    traffic="?",
    agent_dispatches="?",
    has_gaps="?",  # Some cell of the grid has no stack.
    half_life="f8",  # in lines, or 0
    turns="i4",  # starts and ends of pauses
    turns_passed="i4",
    wakings="i8",  # how often something has happened that ends all rests
    serving="i4",  # running jobs that serve a line
    skew="f8",  # the share of demand that would have to move to make it equal
    pick_ticks="i8",
    clock="i8",
    decider="i4",
    timers="i4",  # how many entries the array of this name holds; likewise the next two
    asking="i4",
    idle="i4",
    short_stacks="i4",  # not busy, and below `height`
    full_stacks="i4",  # not busy, and at `height`
    slack="i4",  # the room of the stacks not being dug, less what the running jobs owe
    untaken="i4",  # lines of open orders that no job has taken
    open="i4",  # orders, at all ports
    orders="i4",  # how many the queue holds
    released="i4",  # of those, how many are released
    opened="i4",  # and how many were opened
    dropped="i8",  # opened orders that the queue has left behind
    run_orders="i8",  # of the whole run, known or not
    gap_ticks="f8",  # the mean time between the releases of any orders that are appended
    latest="i8",  # and the time after which they come
    finished="i8",
    leads="i8",  # how many lead times were written to the array of this name
    picks="i8",
    relocations="i8",
    parked="i8",
    # Sums over orders or robots could pass the range of an integer.
    lead_ticks="f8",
    finished_lead_ticks="f8",
    work_ticks="f8",
    job_ticks="f8",
    queue_ticks="f8",
    charged="f8",  # the part of the objective that rewards have covered
    events="i4",
    jobs="i8",
    cells_along_x="i8",  # driven
    cells_along_y="i8",
    layers_hoisted="i8",  # down, and as many up
    port_wait_ticks="f8",
    reopened="i8",  # when the latest pause ended
    blocked_ticks="f8",
    bins="i4",
    unit_ticks="f8",  # see `accessors.unit_seconds`
    free="?",  # At the latest decision on a job, robots could fetch or rest.
    listed="?",  # Some errand is legal, and nothing but a rest has happened since they were listed.
    # The estimate of demand.
    counted="i4",  # orders of the queue
    line_weight="f8",  # what the latest line added
    excess="f8",  # by how much the weights add up to more than `bins`
    # Where further orders of an endless run come from.
    hides_truth="?",  # They follow `truth`, and not `demand`.
    sigma="f8",
    drift="f8",
)
ROBOT = record(
    ends="i8",  # when its step does
    stage="i4",
    place="i4",  # where it stands, or where its step ends
    load="i4",  # the bin in its gripper, until a set-down has ended
    load_demand="f4",  # as the observation shows it
    target="i4",
    stack="i4",  # the one being dug
    aside="i4",  # where the target waits
    port="i4",  # NOTHING in a fetch
    parked="i4",
    owes="i4",
    origin="i4",  # of its latest drive
    departed="i8",
    order="i8",
    work_ticks="f8",
    job_ticks="f8",  # on jobs that have ended
    job="i8",  # the number of its latest job, with that job's start and where its target lay
    job_start="i8",
    job_stack="i4",
    job_layer="i4",
    rests_since="i8",  # It rests while this equals the row's `wakings`.
)
PORT = record(
    booked="i8",  # the end of the pick last booked there
    x="i4",
    y="i4",
    shown_x="f4",  # as in the observation
    shown_y="f4",
    bound="i4",
    orders="i4",
    lines="i4",
    untaken="i4",
    has_lines_since="i8",
)
ERRAND = record(
    order="i8",  # the oldest that wants its bin, with that order's port and the line's position there
    port="i4",
    line="i4",
    ranked_at="i4",  # the stack's `changes` when `favourite` was found
    favourite="u1",  # the layer of its most wanted bin
    layer="u1",
    kind="i1",
    legal="?",
)
OPEN_ORDER = record(index="i8", release="i8", lines="i4")
OPEN_LINE = record(bin="i4", robot="i4")
TIMER = record(ends="i8", robot="i4")


class State(NamedTuple):
    rows: Array
    """ROW (B,): rules and counters."""
    robots: Array
    """ROBOT (B, robots)."""
    ports: Array
    """PORT (B, ports)."""
    grid: Array
    """int32 (B, stacks * (height + 1)): the bin in each slot, the parking layer's too. Meaningless above a top."""
    shade: Array
    """int8, as `grid`: 0 where empty, else the bin's demand in coarse steps."""
    where: Array
    """int32 (B, slots), by bin: `stack << LAYER_BITS | layer`, or `robot << LAYER_BITS` for one that is carried."""
    demand: Array
    """float32 (B, slots), by bin. Scaled to a mean of 1 when the episode begins."""
    heights: Array
    """int32 (B, stacks)."""
    busy: Array
    """bool (B, stacks)."""
    stack_demand: Array
    """float64 (B, stacks): the sum over its bins."""
    stack_table: Array
    """float32 (B, stacks * KEPT_COLUMNS): see `stack_table.py`."""
    changes: Array
    """int32 (B, stacks): how often a bin was put on it or taken off."""
    floor: Array
    """int8 (B, stacks): HAS_STACK, NO_STACK or NO_TRACK. A cell without a stack is busy for ever."""
    parked: Array
    """int32 (B, robots, height): the stacks on which each has parked a bin, the latest last."""
    timers: Array
    """TIMER (B, robots): the steps under way, as a heap."""
    asking: Array
    """int32 (B, robots): those that wait for a choice of stack, in rising order."""
    idle: Array
    """int32 (B, robots): those without a job, in any order."""
    open_orders: Array
    """OPEN_ORDER (B, ports, open orders): the oldest first."""
    open_lines: Array
    """OPEN_LINE (B, ports, capacity): the lines of those orders that are not yet picked, end to end."""
    lines: Array
    """int32 (B, lines): the bins of the queue's orders, end to end, without repeats within one."""
    order_start: Array
    """int32 (B, orders + 1): where each order starts in `lines`."""
    release: Array
    """int64 (B, orders)."""
    leads: Array
    """int64 (B, capacity): the lead times of finished orders."""
    legs: Array
    """int64 (B, 2, span): ticks to drive so many cells along x and along y."""
    port_legs: Array
    """float32 (B, 2, longer side): the mean ticks along x from the ports to each x, and the same for y."""
    hoist: Array
    """int64 (B, height + 3): ticks, by layer."""
    depths: Array
    """int64 (B, height): how many lines were served from under so many bins."""
    # The next fields are empty on a site that does without their rule.
    pauses: Array
    """int64 (B, capacity): their starts and ends, in turn."""
    errands: Array
    """ERRAND (B, stacks)."""
    truth: Array
    """float32 (B, slots): the weights that no policy may see."""
    road: Array
    """ROAD (B, 1)."""
    spots: Array
    """SPOT (B, capacity)."""
    movers: Array
    """MOVER (B, robots)."""
    waiting: Array
    """int32 (B, robots): those that wait for a route, the oldest request first."""
    rises: Array
    """int64 (B, 2, span): ticks from rest to the centre so many cells on, in the first half of a leg."""
    trail: Array
    """LEG (B, capacity): the legs booked since it was last emptied."""
    events: Array
    """EVENT (B, capacity): what has happened since it was last emptied. No capacity, no record."""
    # The fields from here on belong to no row.
    cells: Array
    """int32 (stacks, 2)."""
    coordinates: Array
    """float32 (stacks * 2,): the same, as the observation shows it."""
    parts: Array
    """float32: the observation's scratch space, so each thread needs its own."""


ROW_FIELDS = State._fields.index("cells")


def row_fields(
    warehouse: Warehouse, site: Site, longest_order: int, orders: int
) -> dict[str, tuple[tuple[int, ...], DTypeLike]]:
    """The shape and type of one row of each field, with room for so many orders."""
    stacks, height, side = warehouse.stacks, warehouse.height, max(warehouse.x, warehouse.y)
    robots, ports, track = site.robots, len(site.ports), site.track(warehouse)
    roads, spots, movers = (1, (len(track.xs) + 2) * (len(track.ys) + 2), robots) if site.traffic else (0, 0, 0)
    return {
        "rows": ((), ROW),
        "robots": ((robots,), ROBOT),
        "ports": ((ports,), PORT),
        "grid": ((stacks * (height + 1),), np.int32),
        "shade": ((stacks * (height + 1),), np.int8),
        "where": ((warehouse.slots,), np.int32),
        "demand": ((warehouse.slots,), np.float32),
        "heights": ((stacks,), np.int32),
        "busy": ((stacks,), np.bool_),
        "stack_demand": ((stacks,), np.float64),
        "stack_table": ((stacks * KEPT_COLUMNS,), np.float32),
        "changes": ((stacks,), np.int32),
        "floor": ((stacks,), np.int8),
        "parked": ((robots, height), np.int32),
        "timers": ((robots,), TIMER),
        "asking": ((robots,), np.int32),
        "idle": ((robots,), np.int32),
        "open_orders": ((ports, site.open_orders), OPEN_ORDER),
        "open_lines": ((ports, site.open_orders * longest_order), OPEN_LINE),
        "lines": ((orders * longest_order,), np.int32),
        "order_start": ((orders + 1,), np.int32),
        "release": ((orders,), np.int64),
        "leads": ((orders,), np.int64),
        "legs": ((2, side), np.int64),
        "port_legs": ((2, side), np.float32),
        "hoist": ((height + 3,), np.int64),
        "depths": ((height,), np.int64),
        "pauses": ((2 * len(site.pauses),), np.int64),
        "errands": ((0,), ERRAND),
        "truth": ((0,), np.float32),
        "road": ((roads,), ROAD),
        "spots": ((spots,), SPOT),
        "movers": ((movers,), MOVER),
        "waiting": ((movers,), np.int32),
        "rises": ((2, 0), np.int64),
        "trail": ((0,), LEG),
        "events": ((0,), EVENT),
    }
