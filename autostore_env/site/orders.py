"""An order's way: released, opened at a port, picked line by line, finished."""

from autostore_env.kernels.arrays import NOTHING
from autostore_env.kernels.compiling import inline
from autostore_env.kernels.simd import natural
from autostore_env.site.events import note_order
from autostore_env.site.stages import END_ORDER, START_ORDER
from autostore_env.site.state import State


@inline
def release_orders(state: State, b: int) -> None:
    row = state.rows[b]
    while row.released < row.orders and state.release[b, natural(row.released)] <= row.clock:
        row.released += 1
        row.wakings += 1


@inline
def has_unfinished(state: State, b: int) -> bool:
    row = state.rows[b]
    return bool(row.open > 0 or row.opened < row.orders)


@inline
def known_orders(state: State, b: int) -> int:
    """How many orders beyond the opened ones a policy may know."""
    row = state.rows[b]
    count: int = min(row.lookahead, row.released - row.opened)
    return count


@inline
def order_can_open(state: State, b: int) -> bool:
    row = state.rows[b]
    return bool(row.opened < row.released and row.open < state.open_orders[b].size)


@inline
def open_order(state: State, b: int) -> None:
    """The next order goes to the port with the fewest, a tie to the lowest index."""
    row, ports, chosen = state.rows[b], state.ports[b], 0
    for other in range(len(ports)):
        if ports[other].orders < ports[chosen].orders:
            chosen = other
    port, position = ports[chosen], natural(row.opened)
    numbers = state.lines[b, state.order_start[b, position] : state.order_start[b, position + 1]]
    order = state.open_orders[b, chosen, port.orders]
    order.index, order.release, order.lines = row.dropped + position, state.release[b, position], len(numbers)
    if port.lines == 0:
        port.has_lines_since = row.clock
    for number in numbers:
        line = state.open_lines[b, chosen, port.lines]
        line.bin, line.robot = number, NOTHING
        port.lines += 1
    port.untaken += len(numbers)
    row.untaken += len(numbers)
    port.orders += 1
    row.open += 1
    row.opened += 1
    row.wakings += 1
    note_order(state, b, START_ORDER, order.index, chosen)
    if len(numbers) == 0:
        _finish_order(state, b, chosen, port.orders - 1)


@inline
def order_of_line(state: State, b: int, port: int, line: int) -> int:
    """The position, among a port's open orders, of the one with this of the port's open lines."""
    orders, position = state.open_orders[b, port], 0
    while line >= orders[position].lines:
        line -= orders[position].lines
        position += 1
    return position


@inline
def end_pick(state: State, b: int, index: int) -> None:
    """Strike out the line that a robot has served."""
    chosen = natural(state.robots[b, index].port)
    port, lines, picked = state.ports[b, chosen], state.open_lines[b, chosen], 0
    while lines[picked].robot != index:
        picked += 1
    for line in range(picked, port.lines - 1):
        lines[line].bin, lines[line].robot = lines[line + 1].bin, lines[line + 1].robot
    port.lines -= 1
    port.bound -= 1
    state.rows[b].picks += 1
    position = order_of_line(state, b, chosen, picked)
    order = state.open_orders[b, chosen, position]
    order.lines -= 1
    if order.lines == 0:
        _finish_order(state, b, chosen, position)


@inline
def _finish_order(state: State, b: int, chosen: int, position: int) -> None:
    row, port, orders = state.rows[b], state.ports[b, chosen], state.open_orders[b, chosen]
    note_order(state, b, END_ORDER, orders[position].index, chosen)
    lead = row.clock - orders[position].release
    state.leads[b, row.leads] = lead
    row.leads += 1
    row.finished_lead_ticks += lead
    row.finished += 1
    row.open -= 1
    port.orders -= 1
    for later in range(position, port.orders):
        orders[later] = orders[later + 1]
