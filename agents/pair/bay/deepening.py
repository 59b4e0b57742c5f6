"""Iterative deepening, after Zhu, Qin, Lim and Zhang: the fewest moves that clear a bay, with a proof.

Each pass goes depth first through the plans of at most `bound` moves, and drops a branch whose lower bound is above
that. A pass that finds none raises `bound` by one. From each new bay on the way, a quick rule plays to the end, so
a good plan is known long before the proof.
"""

from typing import NamedTuple

import numpy as np

from autostore_env.agents.pair.bay.bounds import fewest_moves
from autostore_env.agents.pair.bay.layout import (
    MOVE,
    Bay,
    bay_hash,
    make_move,
    moves_a_batch,
    room,
    soonest_turn,
    start_bay,
    take_back,
    target_stack,
    top_turn,
)
from autostore_env.agents.pair.bay.tidying import play_out
from autostore_env.agents.pair.planning.incumbent import Incumbent
from autostore_env.agents.pair.planning.lower_bounds import lower_bounds, new_scratch
from autostore_env.kernels.arrays import NOTHING, Array, record
from autostore_env.kernels.compiling import inline, kernel

VISITS = 2**20
VISIT = record(key="u8", moves="i4", side_lifts="i4")
"""A bay that has been searched, and with how many moves and side lifts to spare."""
PROGRESS = record(
    depth="i8",
    bound="i8",
    best="i8",  # the moves to beat, which are those of `plan` once one is found
)


class _Tree(NamedTuple):
    """A depth-first search that can be paused. Its moves are counted from where it starts."""

    progress: Array
    """PROGRESS (1,)."""
    path: Array
    """MOVE: those that led to the bay, and at `depth` the last one that was tried from it."""
    plan: Array
    visits: Array


class Deepening:
    """For the relocation task with the objective `moves` and `closed="none"`, from any decision on."""

    def __init__(self, best: Incumbent) -> None:
        """`best` must have a plan."""
        self._best, self._made = best, best.simulator.relocations
        path, plan = np.zeros((2, int(best.score) - self._made + 1), MOVE)
        self._bay, self._tree = start_bay(best.root), _Tree(np.zeros(1, PROGRESS), path, plan, np.zeros(VISITS, VISIT))
        best.prove(float(lower_bounds(best.root, new_scratch(best.root))[0]))
        self._tree.progress[0].bound, path[0].source = best.bound - self._made, NOTHING

    def search(self, steps: int) -> None:
        """Go on for about so many moves, and tell `best` each better plan and bound."""
        best, progress = self._best, self._tree.progress[0]
        batch = moves_a_batch(self._bay)
        while steps > 0 and not best.settled:
            progress.best = to_beat = int(best.score) - self._made
            _descend(self._bay, self._tree, min(steps, batch))
            if progress.best < to_beat:
                moves = self._tree.plan[: progress.best]
                best.offer(best.actions(moves["source"], moves["stack"]))
            best.prove(self._made + int(progress.bound))
            steps -= batch


@kernel
def _descend(bay: Bay, tree: _Tree, steps: int) -> None:
    progress, path = tree.progress[0], tree.path
    while steps > 0 and progress.bound < progress.best:
        depth = progress.depth
        spare = progress.bound - depth - 1
        steps -= 1
        if _next_move(bay, path, depth, spare):
            make_move(bay, path, depth)
            if fewest_moves(bay, spare + 1) <= spare and _is_new(bay, tree.visits, spare):
                steps -= _probe(bay, tree, depth + 1)
                progress.depth, path[depth + 1].source = depth + 1, NOTHING
            else:
                take_back(bay, path, depth)
        elif depth > 0:
            progress.depth = depth - 1
            take_back(bay, path, depth - 1)
        else:
            progress.bound, path[0].source = progress.bound + 1, NOTHING


@inline
def _next_move(bay: Bay, path: Array, depth: int, spare: int) -> bool:
    """Advance `path[depth]` to the next legal move that leaves at most `spare` blocking bins. False after the last."""
    move, counts, stacks = path[depth], bay.counts[0], len(bay.heights)
    only_source = counts.held_from if depth == 0 else NOTHING
    if only_source == NOTHING and counts.side_lifts == 0:
        only_source = target_stack(bay)
    if move.source == NOTHING:
        move.source, move.stack = max(only_source, 0), NOTHING
    for source in range(move.source, stacks if only_source == NOTHING else only_source + 1):
        if bay.heights[source] > 0:
            turn = top_turn(bay, source)
            others = counts.blocking - (turn > soonest_turn(bay, source))
            for stack in range(move.stack + 1, stacks):
                if stack != source and room(bay, stack) > 0 and others + (turn > soonest_turn(bay, stack)) <= spare:
                    move.source, move.stack = source, stack
                    return True
        move.stack = NOTHING
    return False


@inline
def _is_new(bay: Bay, visits: Array, spare: int) -> bool:
    """Note a visit, unless this bay, or one with its stacks in another order, has had one with as much to spare.

    That drops circles, detours, and the same moves in another sequence.
    """
    key, side_lifts = bay_hash(bay), bay.counts[0].side_lifts
    visit = visits[key % np.uint64(VISITS)]
    if visit.key == key and visit.moves >= spare and visit.side_lifts >= side_lifts:
        return False
    visit.key, visit.moves, visit.side_lifts = key, spare, side_lifts
    return True


@inline
def _probe(bay: Bay, tree: _Tree, depth: int) -> int:
    """Keep the quick rule's plan if it is the best. Returns about how many moves that took."""
    progress = tree.progress[0]
    length = play_out(bay, tree.path, depth, progress.best)
    if length < progress.best:
        progress.best = length
        for index in range(length):
            tree.plan[index] = tree.path[index]
    return (length - depth) // 2
