"""The decision `job`: what each stack offers an idle robot, and which robot is asked."""

from autostore_env.kernels.arrays import NOTHING
from autostore_env.kernels.compiling import inline
from autostore_env.kernels.simd import natural
from autostore_env.site.dispatch.jobs import can_start, start_job
from autostore_env.site.layout import locate, slot_of
from autostore_env.site.orders import has_unfinished, known_orders
from autostore_env.site.pauses import is_paused
from autostore_env.site.state import FETCH_KNOWN, FETCH_WANTED, NO_ERRAND, SERVE, State


@inline
def next_to_choose(state: State, b: int) -> int:
    """The idle robot with the lowest index that does not rest, if any stack is legal; else NOTHING."""
    row, robots = state.rows[b], state.robots[b]
    first = len(robots)
    for position in range(row.idle):
        index = natural(state.idle[b, position])
        if robots[index].rests_since != row.wakings:
            first = min(first, index)
    if first == len(robots):
        row.listed = False
        return NOTHING
    row.free = has_unfinished(state, b) and (not _lines_wait(state, b) or row.serving > 0)
    if not (row.listed and row.free):
        list_errands(state, b)
    return first if row.listed else NOTHING


@inline
def _lines_wait(state: State, b: int) -> bool:
    return bool(state.rows[b].untaken > 0 and not is_paused(state, b))


@inline
def take_errand(state: State, b: int, index: int, action: int) -> bool:
    """Carry out a legal action. Returns whether a job has started."""
    if action == len(state.cells):
        state.robots[b, index].rests_since = state.rows[b].wakings
        return False
    errand, state.rows[b].listed = state.errands[b, action], False
    port = errand.port if errand.kind == SERVE else NOTHING
    start_job(state, b, index, action, natural(errand.layer), port, natural(errand.line))
    return True


@inline
def list_errands(state: State, b: int) -> None:
    """Write each stack's errand, the weaker kinds first."""
    row, errands, heights = state.rows[b], state.errands[b], state.heights[b]
    open_kind = SERVE if _lines_wait(state, b) else FETCH_KNOWN
    for stack in range(len(errands)):
        errand = errands[stack]
        errand.kind, errand.port = NO_ERRAND, NOTHING
        if row.free:
            if errand.ranked_at != state.changes[b, stack]:
                _rank(state, b, stack)
            errand.kind, errand.layer = FETCH_WANTED, errand.favourite
    if row.free:
        opened = natural(row.opened)
        for later in range(opened, opened + known_orders(state, b)):
            for at in range(state.order_start[b, later], state.order_start[b, later + 1]):
                _offer(state, b, state.lines[b, natural(at)], FETCH_KNOWN, row.dropped + later, NOTHING, NOTHING)
    for port in range(state.ports.shape[1]):
        position = 0
        for turn in range(state.ports[b, port].orders):
            order = state.open_orders[b, port, turn]
            for _ in range(order.lines):
                line = state.open_lines[b, port, position]
                if line.robot == NOTHING:
                    _offer(state, b, line.bin, open_kind, order.index, port, position)
                position += 1
    any_legal = False
    for stack in range(len(errands)):
        errand = errands[stack]
        if errand.kind != SERVE and errand.layer == heights[stack]:
            errand.kind = NO_ERRAND
        errand.legal = errand.kind != NO_ERRAND and can_start(state, b, stack, natural(errand.layer))
        any_legal |= errand.legal
    row.listed = any_legal


@inline
def _offer(state: State, b: int, number: int, kind: int, order: int, port: int, line: int) -> None:
    """A line's bin becomes its stack's errand if it is of a stronger kind, or higher up, or for an older order."""
    stack, layer = locate(state, b, number)
    if layer > 0:
        errand = state.errands[b, stack]
        if kind > errand.kind or (kind == errand.kind and (layer, -order) > (errand.layer, -errand.order)):
            errand.kind, errand.layer, errand.order, errand.port, errand.line = kind, layer, order, port, line


@inline
def _rank(state: State, b: int, stack: int) -> None:
    """Find the layer of the stack's most wanted bin, the topmost of equals."""
    errand, most = state.errands[b, stack], -1.0
    errand.favourite, errand.ranked_at = 0, state.changes[b, stack]
    for layer in range(1, state.heights[b, stack] + 1):
        weight = state.demand[b, natural(state.grid[b, slot_of(state, b, stack, layer)])]
        if weight >= most:
            errand.favourite, most = layer, weight
