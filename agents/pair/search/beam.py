"""Beam search, ever wider. A pass that drops no state has seen every plan, and so proves the best one."""

from collections.abc import Iterator

import numpy as np

from autostore_env.agents.pair.base import play_rows
from autostore_env.agents.pair.bay.layout import Bay, mix, read_bay, stack_hash
from autostore_env.agents.pair.planning.deadlines import check_time
from autostore_env.agents.pair.planning.incumbent import Incumbent
from autostore_env.agents.pair.planning.lower_bounds import lower_bounds, new_scratch
from autostore_env.agents.pair.search.rollouts import Rollouts
from autostore_env.kernels.arrays import NOTHING, TIE_SECONDS, Array
from autostore_env.kernels.compiling import kernel
from autostore_env.pair import accessors as pair
from autostore_env.pair.accessors import State

BEAM_BYTES, BEAM_ROWS = 2**25, 2**15
CHUNK_BYTES, CHUNK_ROWS = 2**21, 512
WIDENING = 3


class Beam:
    """A level holds the states after equally many decisions. Its *paths* are those decisions, one row a state."""

    def __init__(self, best: Incumbent, rollouts: Rollouts) -> None:
        self._best, self._rollouts = best, rollouts
        self._scratch, self._row_bytes = new_scratch(best.root), pair.row_bytes(best.root)
        self._merges = best.counts_moves and not best.shift
        self.widest = min(max(BEAM_BYTES // self._row_bytes, 1), BEAM_ROWS)

    def widen(self, width: int) -> None:
        """Search with `width` and then wider, until it is solved or memory allows no more."""
        best = self._best
        best.prove(float(self._bounds(best.root)[0]))
        while not best.solved:
            self.search(width)
            if width >= self.widest:
                return
            width *= WIDENING

    def search(self, width: int) -> None:
        """One pass. It proves the least score that a dropped state could have reached."""
        best, dropped, width = self._best, np.inf, min(width, self.widest)
        level, paths = best.root, np.zeros((1, 0), np.int64)
        while not best.solved:
            edges, bounds = self._sift(level, paths, np.argwhere(pair.legal_masks(level)))
            if len(edges) > width:
                scores = self._roll_out(level, paths, edges)
                # The truth lies between a rollout and the bound on moves.
                ranks = np.lexsort((bounds, scores + bounds if self._merges else scores))
                ranks = ranks[bounds[ranks] < best.score - TIE_SECONDS]
                dropped = min(dropped, bounds[ranks[width:]].min(initial=np.inf))
                edges = edges[ranks[:width]]
            if not len(edges):
                break
            level, paths = _children(level, edges), np.column_stack([paths[edges[:, 0]], edges[:, 1]])
        best.prove(min(dropped, best.score))

    def _sift(self, level: State, paths: Array, edges: Array) -> tuple[Array, Array]:
        """Of the edges (row, stack), those to distinct, unfinished states that could win, with their bounds."""
        studies = []
        for chunk, children in self._chunks(level, edges):
            bounds, prints = self._bounds(children), np.zeros(len(chunk), np.uint64)
            if self._merges:
                write_fingerprints(children, self._scratch.bay, prints)
            ended = np.flatnonzero(pair.done_rows(children))
            if len(ended):
                nothing_more = np.zeros((len(ended), 0), np.int64)
                self._offer(self._best.scores(children, ended), paths, chunk[ended], nothing_more)
                bounds[ended] = np.inf
            studies.append((bounds, prints))
        bounds, prints = map(np.concatenate, zip(*studies, strict=True))
        kept = np.flatnonzero(bounds < self._best.score - TIE_SECONDS)
        if self._merges:
            kept = kept[np.unique(prints[kept], return_index=True)[1]]
        return edges[kept], bounds[kept]

    def _roll_out(self, level: State, paths: Array, edges: Array) -> Array:
        """The score that the base reaches after each edge."""
        scores = []
        for chunk, children in self._chunks(level, edges):
            actions = self._rollouts.finish(children)
            scores.append(self._best.scores(children, np.arange(len(chunk))))
            self._offer(scores[-1], paths, chunk, actions)
        return np.concatenate(scores)

    def _offer(self, scores: Array, paths: Array, edges: Array, rests: Array) -> None:
        least = scores.argmin()
        if scores[least] < self._best.score - TIE_SECONDS:
            (row, stack), rest = edges[least].tolist(), rests[least]
            self._best.offer([*paths[row].tolist(), stack, *rest[rest != NOTHING].tolist()])

    def _chunks(self, level: State, edges: Array) -> Iterator[tuple[Array, State]]:
        """The edges and the states they lead to, in parts that fit the processor's cache."""
        size = min(max(CHUNK_BYTES // self._row_bytes, 1), CHUNK_ROWS)
        for first in range(0, len(edges), size):
            check_time(self._best.deadline)
            chunk = edges[first : first + size]
            yield chunk, _children(level, chunk)

    def _bounds(self, state: State) -> Array:
        """For each row, a lower bound on its score."""
        if not self._best.shift:
            return lower_bounds(state, self._scratch)
        return np.full(pair.row_count(state), -np.inf) if self._best.future_weight else pair.objectives(state)


def _children(level: State, edges: Array) -> State:
    children = pair.take_rows(level, edges[:, 0])
    play_rows(children, np.arange(len(edges)), edges[:, 1])
    return children


@kernel
def write_fingerprints(state: State, bay: Bay, prints: Array) -> None:
    """uint64: equal for rows that differ only in where their stacks stand, or in which bins are not needed."""
    for b in range(len(prints)):
        status, held = pair.status_of(state, b), pair.stacks_of(state, b).held
        read_bay(state, b, bay)
        total = mix(mix(mix(np.uint64(0), status.digging), status.served), status.relocations)
        total = mix(total, bay.counts[0].load_turn)
        for stack in range(len(held)):
            total += stack_hash(bay, stack, held[stack])
        prints[b] = total
