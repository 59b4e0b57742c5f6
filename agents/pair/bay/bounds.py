"""Lower bounds on the moves that clear a bay. Each blocking bin moves once; the bounds differ in what they add."""

from autostore_env.agents.pair.bay.layout import Bay
from autostore_env.kernels.compiling import inline, inner
from autostore_env.kernels.simd import natural


@inner
def fewest_moves(bay: Bay, enough: int) -> int:
    """No plan has fewer. It may stop counting at `enough`."""
    counts = bay.counts[0]
    for stack in range(len(bay.left)):
        bay.left[stack] = bay.heights[stack]
    wanted = enough - counts.blocking
    moves: int = counts.blocking + (
        _stuck_layers(bay, wanted) if counts.most_side_lifts else _second_moves(bay, wanted)
    )
    return moves


@inline
def must_block(bay: Bay, turn: int, source: int) -> bool:
    """Whether a bin of `turn` from `source` is blocking on every stack that can take it."""
    for stack in range(len(bay.left)):
        bay.left[stack] = bay.heights[stack]
    return turn > _latest_turn(bay, source)


@inline
def _latest_turn(bay: Bay, source: int) -> int:
    """The latest turn that a bin from `source` may have and still block nothing, with the stacks cut to `left`."""
    latest = -1
    for stack in range(len(bay.left)):
        if stack != source and bay.left[stack] < bay.counts[0].height:
            latest = max(latest, bay.soonest[stack, natural(bay.left[stack])])
    return latest


@inline
def _second_moves(bay: Bay, enough: int) -> int:
    """For the restricted problem: LB3, the third bound of Zhu, Qin, Lim and Zhang.

    Fetch the targets in turn, and let each blocker vanish. It moves a second time where every stack with room holds a
    bin that is needed sooner. Real stacks only hold more, so this holds under each `closed` rule.
    """
    left, moves = bay.left, 0
    for turn in range(bay.counts[0].next_turn, bay.counts[0].never):
        dug = bay.stack_of[turn]
        if moves >= enough:
            break
        if bay.soonest[dug, left[dug]] != turn:  # It has vanished as a blocker.
            continue
        latest = _latest_turn(bay, dug) if bay.turns[dug, left[dug]] != turn else turn
        while bay.turns[dug, left[dug]] != turn:
            moves += bay.turns[dug, left[dug]] > latest
            left[dug] -= 1
        left[dug] -= 1
    return moves


@inline
def _stuck_layers(bay: Bay, enough: int) -> int:
    """For the unrestricted problem: the layers of Lu, Zeng and Liu, found from the top down as by Jin and Tanaka.

    Take one bin of each stack, such that a bin beneath them leaves before any of them. Then one of them is the first
    to be moved, and the others are still in place. If it is not blocking, no count had that move. If it is, and can
    only land where it blocks again, it moves twice. A set of bins of which each is one or the other is *stuck*, and
    each of several such sets with no bin in common adds a move.
    """
    left, never, layers = bay.left, bay.counts[0].never, 0
    while layers < enough:
        first, latest = never, -1
        for stack in range(len(left)):
            if left[stack] <= 0:
                return layers
            soonest = bay.soonest[stack, left[stack]]
            first, latest = min(first, soonest), max(latest, soonest if left[stack] < bay.counts[0].height else -1)
        if first == never:
            break
        stuck = True
        for stack in range(len(left)):
            turn, soonest = bay.turns[stack, natural(left[stack])], bay.soonest[stack, natural(left[stack])]
            escapes = (turn == first) | ((soonest < turn) & (turn <= latest))
            left[stack] -= escapes
            stuck &= not escapes
        if stuck:
            layers += 1
            for stack in range(len(left)):
                left[stack] -= 1
    return layers
