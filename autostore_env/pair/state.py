"""The state of a batch of warehouses. Each array's first axis is the row, called `b` in the kernels."""

from typing import NamedTuple

import numpy as np

from autostore_env.kernels.arrays import EVENT, LAYER_BITS, Array, in_one_block, record
from autostore_env.pair.columns import STACK_COLUMNS

# Positions in the lists of `problem/rules.py`.
RELOCATION, ORDER, SHIFT = range(3)
SHORTEST_PATH, RECEIVED = range(2)
CLOSED_ORDER, CLOSED_PENDING, CLOSED_NONE = range(3)
SECONDS, MOVES = range(2)

DIGGER, CARRIER = range(len(ROLES := ("digger", "carrier")))
UNSET, LOADED, DIG, RETURN, DONE, SOURCE = range(6)
"""A row's phase: empty, holding an instance that has not begun, at one of the three decisions, or finished."""
LIFT_BLOCKER, SET_BLOCKER, LIFT_TARGET, DELIVER, SET_RETURN, VANISH, END_ORDER = range(7)
EVENT_KINDS = ("lift_blocker", "set_blocker", "lift_target", "deliver", "set_return", "vanish", "end_order")

EXACT_PATH_STACKS = 12
"""`simd.lower_row` works on rows this wide."""
SIDE_LIFTS_A_LAYER = 2
"""Times the height: how often other stacks than the next target's may be lifted from, until a target vanishes."""


ROW = record(
    task="i4",
    sequence="i4",
    closed="i4",
    objective="i4",
    lookahead="i4",
    height="i4",
    port_x="i4",
    port_y="i4",
    bin_length="f8",
    bin_width="f8",
    bin_height="f8",
    port_seconds="f8",
    any_source="?",  # the rule `source`
    equal_demand="?",
    skew="f8",  # the share of demand that would have to move to make it equal
    orders="i4",  # how many the row holds
    phase="i4",
    order="i4",  # the one being served
    dropped="i8",  # how many served orders it holds no more
    order_began="f8",
    targets="i4",  # how many it had at its start
    cursor="i4",  # the first pending one
    port_bin="i4",
    closed_now="i4",  # `closed`, widened as far as this decision needs
    relocations="i8",
    charged="f8",  # the part of the objective that rewards have covered
    events="i4",
    side_lifts="i4",  # how many more lifts may be from other stacks than the next target's
)
AGV = record(place="i4", load="i4", load_pending="?", clock="f8", metres="f8", hoist_metres="f8", wait_seconds="f8")


class State(NamedTuple):
    rows: Array
    """ROW (B,): rules and counters."""
    agvs: Array
    """AGV (B, 2): by role."""
    grid: Array
    """int32 (B, slots): the bin in each slot. Meaningless above a stack's top."""
    shade: Array
    """int8 (B, slots): 0 where empty, else the bin's demand in coarse steps, negative for a pending target."""
    where: Array
    """int32 (B, slots), by bin: `place << LAYER_BITS | layer`, with layer 0 for a bin in no stack."""
    demand: Array
    """float32 (B, slots), by bin. Scaled to a mean of 1 when the episode begins."""
    heights: Array
    """int32 (B, stacks)."""
    pending: Array
    """int32 (B, stacks): the pending targets in each."""
    held: Array
    """bool (B, stacks): held a target when the order started."""
    free: Array
    """float64 (B, stacks): no hoist may start earlier."""
    stack_demand: Array
    """float64 (B, stacks): the sum over its bins."""
    targets: Array
    """int32 (B, longest order): the present order's, in sequence."""
    lines: Array
    """int32 (B, lines): the bins of all orders, end to end, without repeats within one."""
    order_start: Array
    """int32 (B, orders + 1): where each order starts in `lines`."""
    legs: Array
    """float64 (B, 2, longer side): seconds to drive so many cells along x and along y."""
    port_legs: Array
    """float64 (B, 2, longer side): seconds along x from the port to each x, and the same for y."""
    to_port: Array
    """float64 (B, stacks + 1): seconds from each place."""
    hoist: Array
    """float64 (B, height + 2): seconds, by layer."""
    events: Array
    """EVENT (B, capacity): what has happened since it was last emptied. No capacity, no record."""
    # The fields from here on belong to no row.
    cells: Array
    """int32 (stacks, 2)."""
    homes: Array
    """int32 (slots,): each slot's value for `where`."""
    route: Array
    """int32 (longest order,): scratch space, so each thread needs its own."""
    path_seconds: Array
    """float64 (subsets + EXACT_PATH_STACKS, EXACT_PATH_STACKS): scratch space too."""
    parts: Array
    """float32: the observation's scratch space, which must start as zeros."""


ROW_FIELDS = State._fields.index("cells")


def allocate(rows: int, x: int, y: int, height: int, order_size: int, orders: int, lines: int) -> State:
    """Empty rows for a grid, with room for `orders` orders of `lines` lines in all."""
    stacks, slots = x * y, x * y * height
    slot = np.arange(slots, dtype=np.int32)
    subsets = 2 ** (min(order_size, EXACT_PATH_STACKS) - 1)
    own = in_one_block(
        rows,
        rows=((), ROW),
        agvs=((2,), AGV),
        grid=((slots,), np.int32),
        shade=((slots,), np.int8),
        where=((slots,), np.int32),
        demand=((slots,), np.float32),
        heights=((stacks,), np.int32),
        pending=((stacks,), np.int32),
        held=((stacks,), np.bool_),
        free=((stacks,), np.float64),
        stack_demand=((stacks,), np.float64),
        targets=((order_size,), np.int32),
        lines=((lines,), np.int32),
        order_start=((orders + 1,), np.int32),
        legs=((2, max(x, y)), np.float64),
        port_legs=((2, max(x, y)), np.float64),
        to_port=((stacks + 1,), np.float64),
        hoist=((height + 2,), np.float64),
        events=((0,), EVENT),
    )
    return State(
        **own,
        cells=np.stack(np.divmod(np.arange(stacks, dtype=np.int32), y), axis=1),
        homes=(slot // height << LAYER_BITS | slot % height + 1).astype(np.int32),
        route=np.zeros(order_size, np.int32),
        path_seconds=np.zeros((subsets + EXACT_PATH_STACKS, EXACT_PATH_STACKS)),
        parts=np.zeros((x + y + height + 1) * len(STACK_COLUMNS) + stacks, np.float32),
    )


def new_scratch(state: State) -> tuple[Array, Array, Array]:
    return (
        np.zeros(len(state.route), np.int32),
        np.empty(state.path_seconds.shape),
        np.zeros(len(state.parts), np.float32),
    )


def take_rows(state: State, rows: Array) -> State:
    """A new batch of copies of `rows`, which may repeat."""
    copies, scratch = (array.take(rows, axis=0) for array in state[:ROW_FIELDS]), new_scratch(state)
    return State._make((*copies, *state[ROW_FIELDS : -len(scratch)], *scratch))
