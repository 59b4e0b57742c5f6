"""How agents and learners read and step the kernels' state, in compiled code or in Python. Its layout is not theirs.

A `State` holds a batch of warehouses, and `b` is the row of one. A *place* is a stack index or `port(state)`, layers
start at 1 on the floor, and a bin is a number.
"""

from typing import NamedTuple

import numpy as np

from autostore_env.kernels.arrays import LAYER_BITS, LAYER_MASK, NOTHING, Array
from autostore_env.kernels.compiling import inline, inner
from autostore_env.kernels.simd import natural
from autostore_env.pair import state as core
from autostore_env.pair.layout import locate, next_stack, slot_of, target_stack
from autostore_env.pair.mask import decider, is_legal, masks_under, nearest_legal, write_mask
from autostore_env.pair.physics import cell, port, travel
from autostore_env.pair.serve import objective, play, seconds
from autostore_env.pair.state import CARRIER, DIGGER, State, take_rows

__all__ = [
    "CARRIER", "DIGGER", "State", "cell", "decider", "is_legal", "locate", "nearest_legal", "next_stack", "objective",
    "play", "port", "seconds", "take_rows", "target_stack", "travel",
]  # fmt: skip
"""What the rules' own modules offer, beside the functions below."""


class Status(NamedTuple):
    """A row's rules and counters at one moment. In a kernel, a field that is not used costs nothing."""

    lifting: bool
    """At the decision `source`."""
    digging: bool
    returning: bool
    done: bool
    has_carrier: bool
    is_shift: bool
    counts_moves: bool
    in_received_sequence: bool
    any_source: bool
    side_lifts: int
    """Under `source="any"`, how many more lifts may be from other stacks than the next target's."""
    most_side_lifts: int
    """What that is again once a target vanishes."""
    height: int
    """The most bins in a stack."""
    order: int
    order_began: float
    served: int
    """Targets of the present order that have been fetched."""
    targets_left: int
    later_orders: int
    """How many an agent may know."""
    relocations: int
    port_taken: bool
    """A bin stands at the port, so each delivery is followed by a return."""
    port_seconds: float
    skew: float
    """The share of demand that would have to move to make it equal."""


class Stacks(NamedTuple):
    """Live views of a row, by stack. Callers must not write to them."""

    heights: Array
    pending: Array
    """The pending targets in each."""
    held: Array
    """Whether it held a target when the order started."""
    free_at: Array
    """No hoist may start there earlier."""
    demand: Array
    """The sum of its bins' demand weights."""
    to_port: Array
    """Seconds to drive there. The port's own place is the last entry."""


class Agv(NamedTuple):
    place: int
    clock: float
    load: int
    """A bin, or NOTHING."""
    load_pending: bool


@inline
def status_of(state: State, b: int) -> Status:
    row = state.rows[b]
    return Status(
        row.phase == core.SOURCE, row.phase == core.DIG, row.phase == core.RETURN, row.phase == core.DONE,
        row.task != core.RELOCATION, row.task == core.SHIFT, row.objective == core.MOVES,
        row.sequence == core.RECEIVED, row.any_source, row.side_lifts, core.SIDE_LIFTS_A_LAYER * row.height,
        row.height, row.order, row.order_began,
        row.cursor, row.targets - row.cursor, min(row.lookahead, row.orders - 1 - row.order),
        row.relocations, row.port_bin != NOTHING, row.port_seconds, row.skew,
    )  # fmt: skip


@inline
def stacks_of(state: State, b: int) -> Stacks:
    return Stacks(
        state.heights[b], state.pending[b], state.held[b], state.free[b], state.stack_demand[b], state.to_port[b]
    )


@inline
def agv_of(state: State, b: int, role: int) -> Agv:
    agv = state.agvs[b, role]
    return Agv(agv.place, agv.clock, agv.load, agv.load_pending)


@inline
def stack_count(state: State) -> int:
    return len(state.cells)


@inline
def grid_sides(state: State) -> tuple[int, int]:
    """The stacks along x and along y. A stack's index is `x * sides[1] + y`."""
    return state.cells[-1, 0] + 1, state.cells[-1, 1] + 1


@inline
def hoist_seconds(state: State, b: int, layer: int) -> float:
    """For a layer from 0 to one above the top."""
    return float(state.hoist[b, layer])


@inline
def layer_seconds(state: State, b: int) -> float:
    """What each layer of depth adds to a hoist."""
    return float(state.hoist[b, 0] - state.hoist[b, 1])


@inline
def step_seconds(state: State, b: int, axis: int) -> float:
    """The drive of one cell along x (0) or y (1). It is 0 on a grid of one stack."""
    return float(state.legs[b, axis, min(1, state.legs.shape[2] - 1)])


@inline
def bin_at(state: State, b: int, stack: int, layer: int) -> int:
    """The slot must be filled."""
    return int(state.grid[b, slot_of(state, b, stack, layer)])


@inline
def holds_target(state: State, b: int, stack: int, layer: int) -> bool:
    """Whether the slot holds a pending target."""
    return bool(state.shade[b, slot_of(state, b, stack, layer)] < 0)


@inline
def demand_of(state: State, b: int, number: int) -> float:
    """A bin's demand weight, as a float32. The mean over all bins is 1."""
    weight: float = state.demand[b, number]
    return weight


@inline
def target_at(state: State, b: int, turn: int) -> int:
    """The pending target that will be fetched after so many others. `turn` is below `Status.targets_left`."""
    return int(state.targets[b, natural(state.rows[b].cursor + turn)])


@inline
def later_order_size(state: State, b: int, ahead: int) -> int:
    """Of the order so many after the present one, up to `Status.later_orders`."""
    order = state.rows[b].order + ahead
    return int(state.order_start[b, order + 1] - state.order_start[b, order])


@inline
def later_bin(state: State, b: int, ahead: int, line: int) -> int:
    return int(state.lines[b, state.order_start[b, state.rows[b].order + ahead] + line])


@inline
def write_legal(state: State, b: int, mask: Array) -> None:
    """`is_legal` for every stack, or all ones after the end."""
    write_mask(state, b, state.rows[b].closed_now, mask)


@inline
def write_travel(state: State, b: int, place: int, seconds: Array) -> None:
    """The time from a place to each stack, or 0 from NOTHING."""
    if place == NOTHING:
        seconds[:] = 0.0
    elif place == port(state):
        _copy(state.to_port[b], seconds)
    else:
        (from_x, from_y), (length, width) = cell(state, b, place), grid_sides(state)
        for x in range(length):
            along_x, line = state.legs[b, 0, abs(x - from_x)], seconds[x * width : (x + 1) * width]
            for y in range(len(line)):
                line[y] = along_x + state.legs[b, 1, abs(y - from_y)]


@inner
def rewind_row(state: State, source: int, target: int) -> None:
    """Copy all that playing changes, between two rows that began as copies of one episode."""
    state.rows[target] = state.rows[source]
    _copy(state.agvs[source], state.agvs[target])
    _copy(state.grid[source], state.grid[target])
    _copy(state.shade[source], state.shade[target])
    _copy(state.where[source], state.where[target])
    _copy(state.heights[source], state.heights[target])
    _copy(state.pending[source], state.pending[target])
    _copy(state.held[source], state.held[target])
    _copy(state.free[source], state.free[target])
    _copy(state.stack_demand[source], state.stack_demand[target])
    _copy(state.targets[source], state.targets[target])


@inline
def _copy(source: Array, target: Array) -> None:
    for index in range(len(target)):
        target[index] = source[index]


# The rest is for Python alone.


def row_count(state: State) -> int:
    return len(state.rows)


def row_bytes(state: State) -> int:
    return sum(array[0].nbytes for array in state[: core.ROW_FIELDS])


def copy_row(source: State, source_row: int, target: State, target_row: int) -> None:
    """Between batches whose arrays have the same widths."""
    for old, new in zip(source[: core.ROW_FIELDS], target, strict=False):
        new[target_row] = old[source_row]


def target_positions(state: State, b: int) -> Array:
    """Shape (pending targets, 2): `locate` of each, in sequence."""
    where = state.where[b, state.targets[b, state.rows[b].cursor : state.rows[b].targets]]
    return np.column_stack([where >> LAYER_BITS, where & LAYER_MASK])


def legal_masks(state: State) -> Array:
    """bool (rows, stacks)."""
    masks = np.empty((row_count(state), stack_count(state)), np.bool_)
    masks_under(state, np.arange(len(masks)), core.CLOSED_NONE, masks)
    return masks


def end_after(state: State, orders: int) -> None:
    """Let each row's shift end after so many orders from the present one on, or sooner."""
    state.rows["orders"] = np.minimum(state.rows["orders"], state.rows["order"] + orders)


def done_rows(state: State) -> Array:
    """bool (rows,)."""
    done: Array = state.rows["phase"] == core.DONE
    return done


def lifting_rows(state: State) -> Array:
    """bool (rows,): which stand at the decision `source`."""
    lifting: Array = state.rows["phase"] == core.SOURCE
    return lifting


def target_stacks(state: State, rows: Array) -> Array:
    """`target_stack` of each of `rows`."""
    stacks: Array = state.where[rows, state.targets[rows, state.rows["cursor"][rows]]] >> LAYER_BITS
    return stacks


def objectives(state: State) -> Array:
    """float64 (rows,): `objective` of each row."""
    return np.where(state.rows["objective"] == core.MOVES, state.rows["relocations"], state.agvs["clock"].max(axis=1))
