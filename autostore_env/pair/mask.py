"""The legal stacks: which may take the bin, by the rule `closed`, and which may be lifted from."""

import numpy as np

from autostore_env.kernels.arrays import NOTHING, TIE_SECONDS, Array
from autostore_env.kernels.compiling import inline, inner, kernel
from autostore_env.pair.layout import target_stack
from autostore_env.pair.physics import travel
from autostore_env.pair.state import CARRIER, CLOSED_NONE, CLOSED_ORDER, DIG, DIGGER, DONE, RETURN, SOURCE, State


@inline
def decider(state: State, b: int) -> int:
    """The AGV whose decision it is."""
    return CARRIER if state.rows[b].phase == RETURN else DIGGER


@inline
def _is_open(has_room: bool, pending: bool, held: bool, digging: bool, closed: int) -> bool:
    # No branches, so that a whole mask compiles to vector instructions.
    shut = (pending & (closed != CLOSED_NONE)) | (held & digging & (closed == CLOSED_ORDER))
    return has_room & (not shut)


@inline
def allows(state: State, b: int, stack: int, closed: int) -> bool:
    """Whether the rule `closed`, not widened, lets the present bin go to `stack`."""
    row = state.rows[b]
    digging = row.phase == DIG
    if digging and stack == state.agvs[b, DIGGER].place:
        return False
    has_room = state.heights[b, stack] < row.height
    return _is_open(has_room, state.pending[b, stack] > 0, state.held[b, stack], digging, closed)


@inline
def is_source(state: State, b: int, stack: int) -> bool:
    """Whether the digger may lift the top bin of `stack`. That of the next target's stack it always may."""
    row, heights = state.rows[b], state.heights[b]
    if heights[stack] == 0 or (row.side_lifts == 0 and stack != target_stack(state, b)):
        return False
    for other in range(len(heights)):  # noqa: SIM110 (a kernel has no generators)
        if other != stack and heights[other] < row.height:
            return True
    return False


@inline
def is_legal(state: State, b: int, stack: int) -> bool:
    if state.rows[b].phase == SOURCE:
        return is_source(state, b, stack)
    return allows(state, b, stack, state.rows[b].closed_now)


@inline
def widen(state: State, b: int, closed: int) -> int:
    """The first rule from `closed` on that leaves a legal stack."""
    for rule in range(closed, CLOSED_NONE):
        for stack in range(len(state.cells)):
            if allows(state, b, stack, rule):
                return rule
    return CLOSED_NONE


@inline
def write_mask(state: State, b: int, closed: int, mask: Array) -> None:
    """Set `mask` to `allows` or `is_source` for every stack, or to all ones after the end."""
    row = state.rows[b]
    if row.phase == DONE:
        mask[:] = 1
        return
    if row.phase == SOURCE:
        for stack in range(len(mask)):
            mask[stack] = is_source(state, b, stack)
        return
    heights, pending, held = state.heights[b], state.pending[b], state.held[b]
    height, digging = row.height, row.phase == DIG
    for stack in range(len(mask)):
        mask[stack] = _is_open(heights[stack] < height, pending[stack] > 0, held[stack], digging, closed)
    if digging:
        mask[state.agvs[b, DIGGER].place] = 0


@inner
def nearest_legal(state: State, b: int) -> int:
    """What is played in place of an illegal action."""
    place = state.agvs[b, decider(state, b)].place
    best, least = NOTHING, np.inf
    for stack in range(len(state.cells)):
        seconds = travel(state, b, place, stack)
        if seconds < least - TIE_SECONDS and is_legal(state, b, stack):
            best, least = stack, seconds
    return best


@kernel
def masks_under(state: State, rows: Array, closed: int, masks: Array) -> None:
    """Write the masks of `rows` under the stricter of `closed` and each row's own rule."""
    for position in range(len(rows)):
        b = rows[position]
        write_mask(state, b, widen(state, b, min(closed, state.rows[b].closed)), masks[position])
