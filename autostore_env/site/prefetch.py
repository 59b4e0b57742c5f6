"""Loading a row into the cache before its turn. A batch's step mostly waits for memory."""

from autostore_env.kernels.arrays import CACHE_LINE_BYTES, Array
from autostore_env.kernels.compiling import inline
from autostore_env.kernels.simd import natural, prefetch
from autostore_env.site.layout import slot_of
from autostore_env.site.mask import is_deciding
from autostore_env.site.orders import known_orders
from autostore_env.site.stack_table import entry
from autostore_env.site.state import State


@inline
def warm_ahead(state: State, rows: Array, actions: Array) -> None:
    """Start loading for the first of `rows`, whose turns come next. Each stage reads what the one before has loaded."""
    if len(rows) > 2:
        _warm(state.rows[natural(rows[2]) :], 1)
    if len(rows) > 1:
        _warm_tables(state, natural(rows[1]))
    if len(rows) and is_deciding(state, natural(rows[0])):
        _warm_slots(state, natural(rows[0]), natural(actions[rows[0]]))


@inline
def _warm_tables(state: State, b: int) -> None:
    """The starts of the small tables. Loops over all of each would cost more than they save."""
    _warm(state.robots[b], 6)
    _warm(state.ports[b], 2)
    _warm(state.timers[b], 2)
    _warm(state.asking[b], 1)
    _warm(state.open_orders[b], 3)
    _warm(state.open_lines[b], 4)
    _warm(state.legs[b], 4)
    _warm(state.port_legs[b], 2)
    _warm(state.hoist[b], 3)
    _warm(state.busy[b], 3)
    if state.rows[b].traffic:
        _warm(state.road[b], 1)
        _warm(state.rises[b], 2)
        for index in range(state.movers.shape[1]):
            prefetch(state.movers[b], index)
    _warm(state.order_start[b, natural(state.rows[b].opened) :], 2)
    _warm(state.release[b, natural(state.rows[b].opened) :], 3)


@inline
def _warm(table: Array, cache_lines: int) -> None:
    for line in range(cache_lines):
        prefetch(table, line * (CACHE_LINE_BYTES // table.itemsize or 1))


@inline
def _warm_slots(state: State, b: int, stack: int) -> None:
    """The load, the slot that it goes to, where the next step ends, and the known orders' lines."""
    row = state.rows[b]
    load = state.robots[b, natural(row.decider)].load
    prefetch(state.where[b], load)
    prefetch(state.demand[b], load)
    _warm_top(state, b, min(stack, len(state.cells) - 1))  # The last action may be to rest.
    place = state.robots[b, natural(state.timers[b, 0].robot)].place
    if place < len(state.cells):
        _warm_top(state, b, natural(place))
    if row.traffic:
        _warm_around(state, b, natural(row.decider))
        _warm_around(state, b, natural(state.timers[b, 0].robot))
    _warm(state.lines[b, natural(state.order_start[b, natural(row.opened)]) :], 4)


@inline
def _warm_around(state: State, b: int, index: int) -> None:
    """Most drives go to a neighbouring spot."""
    spot, stride = state.movers[b, index].spot, state.road[b, 0].stride
    for step in range(-1, 2):
        prefetch(state.spots[b], spot + step)
        prefetch(state.spots[b], spot + step * stride)


@inline
def _warm_top(state: State, b: int, stack: int) -> None:
    slot = slot_of(state, b, stack, state.heights[b, stack])
    prefetch(state.grid[b], slot)
    prefetch(state.shade[b], slot)
    prefetch(state.stack_demand[b], stack)
    prefetch(state.changes[b], stack)
    prefetch(state.stack_table[b], entry(stack, 0))


@inline
def warm_lines(state: State, b: int) -> None:
    """Where the bins of the open and the known lines are, for the observation that follows."""
    where, starts = state.where[b], state.order_start[b, natural(state.rows[b].opened) :]
    for port in range(state.ports.shape[1]):
        lines = state.open_lines[b, port]
        for line in range(state.ports[b, port].lines):
            prefetch(where, lines[line].bin)
    numbers = state.lines[b, starts[0] : starts[natural(known_orders(state, b))]]
    for line in range(len(numbers)):
        prefetch(where, numbers[line])
