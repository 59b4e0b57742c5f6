"""Beam search on a bay, for good plans where a proof is out of reach. It ranks bays by the quick rule's result."""

from typing import Any

import numpy as np

from autostore_env.agents.pair.bay.bounds import fewest_moves
from autostore_env.agents.pair.bay.layout import (
    MOVE,
    Bay,
    bay_hash,
    make_move,
    moves_a_batch,
    room,
    start_bay,
    take_back,
    target_stack,
    top_turn,
)
from autostore_env.agents.pair.bay.tidying import min_max_stack, play_out
from autostore_env.agents.pair.planning.incumbent import Incumbent
from autostore_env.kernels.arrays import NOTHING, Array, record
from autostore_env.kernels.compiling import inline, kernel

CHILD = record(parent="i8", source="i8", stack="i8", moves="i8", bound="i8", key="u8")
"""A move from one of a level's bays; and for the bay that it leads to, the quick rule's result and a lower bound."""
MOST_CELLS = 2**21
"""Of a level's paths and children."""


class BayBeam:
    def __init__(self, best: Incumbent) -> None:
        """`best` must have a plan."""
        self._best, self._made, self._bay = best, best.simulator.relocations, start_bay(best.root)
        # The quick rule may take longer than the best plan, and its result still ranks a bay.
        self._path = np.zeros(2 * (int(best.score) - self._made) + 1, MOVE)
        self._options = 2 * len(self._bay.heights)
        self.widest = max(MOST_CELLS // (len(self._path) + self._options), 1)

    def search(self, width: int) -> int:
        """One pass, which keeps `width` bays after each move. Returns how many moves it tried."""
        paths, steps = np.zeros((1, 0, 2), np.int64), 0
        while len(paths) and not self._best.settled:
            children, tried = self._children(paths)
            children = children[np.lexsort((children["bound"], children["moves"] + children["bound"]))]
            children = children[np.sort(np.unique(children["key"], return_index=True)[1])[:width]]
            last_moves = np.column_stack([children["source"], children["stack"]])
            paths, steps = np.concatenate([paths[children["parent"]], last_moves[:, None]], axis=1), steps + tried
        return steps

    def _children(self, paths: Array) -> tuple[Array, int]:
        """Those that could still beat the best plan, and the moves that it took to rate them."""
        best, children, steps = self._best, np.zeros(len(paths) * self._options, CHILD), 0
        done = count = 0
        while done < len(children) and not best.settled:
            to_beat, batch = int(best.score) - self._made, moves_a_batch(self._bay)
            done, count, tried, length = _rate(self._bay, paths, self._path, children, done, count, to_beat, batch)
            if length != NOTHING:
                best.offer(best.actions(self._path[:length]["source"], self._path[:length]["stack"]))
            steps += tried
        children = children[:count]
        return children[children["bound"] < best.score - self._made], steps


@kernel
def _rate(
    bay: Bay, paths: Array, path: Array, children: Array, done: int, count: int, to_beat: int, batch: int
) -> tuple[int, int, int, int]:
    """Go on through the options of each path, and append to the `count` children, for about `batch` moves.

    Returns the new `done` and `count`, the moves tried, and NOTHING. It stops early at a plan below `to_beat`, which
    it leaves in `path`, and whose length then stands last.
    """
    depth, options, steps, length = paths.shape[1], 2 * len(bay.heights), 0, NOTHING
    while done < len(children) and steps < batch and length == NOTHING:
        parent = done // options
        for index in range(depth):
            move: Any = path[index]
            move.source, move.stack = paths[parent, index, 0], paths[parent, index, 1]
            make_move(bay, path, index)
        while done < (parent + 1) * options and steps < batch and length == NOTHING:
            source, stack = _option(bay, done % options, depth)
            done += 1
            if stack == NOTHING:
                continue
            move = path[depth]
            move.source, move.stack = source, stack
            make_move(bay, path, depth)
            child = children[count]
            child.bound, steps = depth + 1 + fewest_moves(bay, to_beat), steps + 1
            if child.bound < to_beat:
                child.parent, child.source, child.stack, child.key = parent, source, stack, bay_hash(bay)
                child.moves = play_out(bay, path, depth + 1, len(path))
                count, steps = count + 1, steps + child.moves - depth
                length = child.moves if child.moves < to_beat else NOTHING
            take_back(bay, path, depth)
        for index in range(depth - 1, -1, -1):
            take_back(bay, path, index)
    return done, count, steps, length


@inline
def _option(bay: Bay, option: int, depth: int) -> tuple[int, int]:
    """A move: from the next target's stack to each stack, and then from each stack to min-max's choice.

    Its second stack is NOTHING where there is no such move.
    """
    counts, stacks = bay.counts[0], len(bay.heights)
    held = depth == 0 and counts.held_from != NOTHING
    dug = counts.held_from if held else target_stack(bay)
    if option < stacks:
        return dug, option if option != dug and room(bay, option) > 0 else NOTHING
    source = option - stacks
    if held or counts.side_lifts == 0 or source == dug or bay.heights[source] == 0:
        return source, NOTHING
    return source, min_max_stack(bay, top_turn(bay, source), source)
