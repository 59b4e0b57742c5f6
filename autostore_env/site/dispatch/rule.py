"""The fixed rule: which line is served next, and by which robot."""

from autostore_env.kernels.arrays import NOTHING
from autostore_env.kernels.compiling import inline
from autostore_env.kernels.simd import natural
from autostore_env.site.dispatch.jobs import can_start, start_job
from autostore_env.site.layout import locate
from autostore_env.site.motion.track import robot_cell
from autostore_env.site.pauses import is_paused
from autostore_env.site.physics import cell, travel_between
from autostore_env.site.state import NEVER, State


@inline
def serve_next_line(state: State, b: int) -> int:
    """Give the next line that can start to an idle robot. Returns that robot, or NOTHING."""
    row, ports = state.rows[b], state.ports[b]
    if row.idle == 0 or row.untaken == 0 or is_paused(state, b):
        return NOTHING
    chosen, first, fewest_bound = 0, NOTHING, NEVER
    for other in range(len(ports)):
        if ports[other].untaken and ports[other].bound < fewest_bound:
            found = _first_to_start(state, b, other)
            if found != NOTHING:
                chosen, first, fewest_bound = other, found, ports[other].bound
    if first == NOTHING:
        return NOTHING
    stack, layer = locate(state, b, state.open_lines[b, chosen, first].bin)
    index = _nearest_idle(state, b, stack)
    start_job(state, b, index, stack, layer, chosen, first)
    return index


@inline
def _first_to_start(state: State, b: int, port: int) -> int:
    """Of a port's open lines, the first that is untaken, in a stack that is not busy, and admitted."""
    lines = state.open_lines[b, port]
    for position in range(state.ports[b, port].lines):
        if lines[position].robot == NOTHING:
            stack, layer = locate(state, b, lines[position].bin)
            if layer > 0 and can_start(state, b, stack, layer):
                return position
    return NOTHING


@inline
def _nearest_idle(state: State, b: int, stack: int) -> int:
    row, goal = state.rows[b], cell(state, b, stack)
    best, least = 0, NEVER
    for position in range(row.idle):
        index = natural(state.idle[b, position])
        ticks = travel_between(state, b, robot_cell(state, b, index), goal)
        if ticks < least or (ticks == least and index < best):
            best, least = index, ticks
    return best
