"""A quick rule for a bay: min-max, which first tidies where it may lift from any stack."""

from autostore_env.agents.pair.bay.layout import (
    Bay,
    is_cleared,
    make_move,
    room,
    soonest_turn,
    take_back,
    target_stack,
    top_turn,
)
from autostore_env.kernels.arrays import NOTHING, Array
from autostore_env.kernels.compiling import inline, inner


@inner
def play_out(bay: Bay, path: Array, depth: int, enough: int) -> int:
    """Write the rule's moves into `path` from `depth` on, and leave the bay as it was.

    Returns the length of the whole plan; or, as soon as that is sure to reach `enough`, a number that does.
    """
    length = depth
    while not is_cleared(bay) and length + bay.counts[0].blocking < enough:
        move = path[length]
        move.source = _tidy_source(bay)
        move.stack = min_max_stack(bay, top_turn(bay, move.source), move.source)
        make_move(bay, path, length)
        length += 1
    least: int = length + bay.counts[0].blocking
    for index in range(length - 1, depth - 1, -1):
        take_back(bay, path, index)
    return least


@inline
def min_max_stack(bay: Bay, turn: int, source: int) -> int:
    """Where min-max sends a bin from `source`, or NOTHING where no other stack has room."""
    never = bay.counts[0].never
    best, least = NOTHING, 2 * never + 1
    for stack in range(len(bay.heights)):
        soonest = soonest_turn(bay, stack)
        rank = soonest if soonest >= turn else 2 * never - soonest
        if rank < least and stack != source and room(bay, stack) > 0:
            best, least = stack, rank
    return best


@inline
def _tidy_source(bay: Bay) -> int:
    """The stack to lift from. It is the next target's, unless a move from another helps the bin on top of that."""
    dug = target_stack(bay)
    if bay.counts[0].side_lifts == 0:
        return dug
    turn = top_turn(bay, dug)
    stack = min_max_stack(bay, turn, dug)
    source = _makes_way(bay, turn, dug) if soonest_turn(bay, stack) < turn else _fits_beneath(bay, turn, stack)
    return dug if source == NOTHING else source


@inline
def _fits_beneath(bay: Bay, turn: int, stack: int) -> int:
    """The stack with the latest blocking bin that can lie on `stack`, beneath a bin of `turn`, and block nothing."""
    best, latest = NOTHING, turn
    if room(bay, stack) > 1:
        for source in range(len(bay.heights)):
            top = top_turn(bay, source)
            if bay.heights[source] and max(latest, soonest_turn(bay, source)) < top <= soonest_turn(bay, stack):
                best, latest = source, top
    return best


@inline
def _makes_way(bay: Bay, turn: int, dug: int) -> int:
    """The stack with the latest top bin that alone keeps a bin of `turn` off it, and can go where it blocks nothing."""
    best, latest = NOTHING, NOTHING
    for source in range(len(bay.heights)):
        top, height = top_turn(bay, source), bay.heights[source]
        if source != dug and height and latest < top and bay.soonest[source, height - 1] >= turn:
            stack = min_max_stack(bay, top, source)
            if stack != NOTHING and soonest_turn(bay, stack) >= top:
                best, latest = source, top
    return best
