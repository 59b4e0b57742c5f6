"""How agents play on copies of a clone in compiled code. Unlike the accessors, none of this is for a true state."""

import numpy as np

from autostore_env.kernels.arrays import Array
from autostore_env.kernels.compiling import fixed_types, inline
from autostore_env.site.layout import locate
from autostore_env.site.serve import play, play_actions
from autostore_env.site.stages import LOADED
from autostore_env.site.state import ROW_FIELDS, TICKS_PER_SECOND, State

__all__ = ["play"]
"""What the rules' own modules offer, beside the functions below."""

Memory = tuple[Array, ...]
_play_actions, _NO_ACTIONS = fixed_types(play_actions), np.empty(0, np.int64)


def repeated(clone: State, count: int, held_back: int = 0) -> State:
    """So many rows like the clone's. They end before its last `held_back` orders, which must not be open."""
    state = State._make((*(array.repeat(count, 0) for array in clone[:ROW_FIELDS]), *clone[ROW_FIELDS:]))
    state.rows["orders"] -= held_back
    state.rows["released"] -= held_back
    return state


@inline
def reveal(state: State, b: int, orders: int) -> None:
    """Let the accessors see so many orders that were held back. A negative count must hide them again before `play`."""
    state.rows[b].released += orders


def memory_of(state: State) -> Memory:
    """The bytes of each field, by row."""
    return tuple(np.ndarray((len(each), each.nbytes // len(each)), np.uint8, each) for each in state[:ROW_FIELDS])


@inline
def copy_row(memory: Memory, source: int, target: int) -> None:
    for field in memory:
        old, new = field[source], field[target]
        for at in range(len(old)):
            new[at] = old[at]


@inline
def lead_seconds(state: State, b: int) -> float:
    return float(state.rows[b].lead_ticks / TICKS_PER_SECOND)


def demand_by_bin(state: State, b: int) -> Array:
    """A live view."""
    demand: Array = state.demand[b]
    return demand


def with_room(state: State, orders: int, size: int) -> State:
    """Finished rows, with an empty queue for `load_anew`: so many orders of `size` lines, all released at 0.

    They become plain sites, without pauses, traffic, a half-life or a choice of jobs.
    """
    for rule in ("turns", "traffic", "half_life", "agent_dispatches"):
        state.rows[rule] = 0
    count, ports, open_orders = state.open_orders.shape
    return state._replace(
        lines=np.zeros((count, orders * size), np.int32),
        order_start=np.tile(size * np.arange(orders + 1, dtype=np.int32), (count, 1)),
        release=np.zeros((count, orders), np.int64),
        leads=np.zeros((count, orders), np.int64),
        open_lines=np.zeros((count, ports, open_orders * size), state.open_lines.dtype),
    )


@inline
def load_anew(state: State, source: int, b: int, lines: Array) -> None:
    """Load row `b` with the layout of the finished row `source`, and fill its queue with these bins of that row."""
    row, height = state.rows[b], state.rows[b].height
    state.demand[b, :] = 0
    for stack in range(len(state.cells)):
        state.heights[b, stack] = state.heights[source, stack]
        for below in range(state.heights[b, stack]):
            number = state.grid[source, stack * (height + 1) + below]
            state.demand[b, stack * height + below] = state.demand[source, number]
    for at in range(len(lines)):
        stack, layer = locate(state, source, lines[at])
        state.lines[b, at] = stack * height + layer - 1
    row.phase, row.orders = LOADED, state.release.shape[1]


def begin(state: State, b: int) -> None:
    """Run a loaded row to its first decision."""
    _play_actions(state, b, _NO_ACTIONS)
