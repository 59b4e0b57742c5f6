"""Branch and bound over the simulator's own rows: exact under every rule, but quick only on small cases."""

from typing import NamedTuple

import numpy as np

from autostore_env.agents.pair.planning.lower_bounds import Scratch, lower_bound, lower_bounds, new_scratch
from autostore_env.kernels.arrays import TIE_SECONDS, Array
from autostore_env.kernels.compiling import inline, kernel
from autostore_env.pair import accessors as pair
from autostore_env.pair.accessors import State
from autostore_env.pair.simulator import Simulator, core_state

MOST_BYTES = 2**27


class _Tree(NamedTuple):
    """A depth-first search that can be paused. Row `depth` of the state stands at that depth's decision."""

    bounds: Array
    """float64 (depths, stacks): of each child that is still to be tried, else infinite."""
    path: Array
    """int64 (depths,)."""
    at: Array
    """int64 (2,): the depth, and whether its children have been listed."""
    plan: Array
    """int64 (depths,): the best one found."""
    best: Array
    """float64 (2,): the objective to beat, and the length of `plan`."""


class BranchAndBound:
    bound: float
    """Proved so far."""

    def __init__(self, simulator: Simulator) -> None:
        state = core_state(simulator)
        self._moves = simulator.rules.objective == "moves"
        # Each target has fewer than `height` blockers when its turn comes, and one return.
        depths = len(simulator.targets) * simulator.warehouse.height + 2
        self._fits = depths * pair.row_bytes(state) <= MOST_BYTES
        self._state = pair.take_rows(state, np.zeros(depths if self._fits else 1, np.int64))
        self._scratch = new_scratch(state)
        depths, whole = pair.row_count(self._state), np.int64
        bounds = np.zeros((depths, pair.stack_count(state)))
        self._tree = _Tree(bounds, np.zeros(depths, whole), np.zeros(2, whole), np.zeros(depths, whole), np.zeros(2))
        self.bound = float(lower_bounds(state, self._scratch)[0])

    def search(self, to_beat: float, steps: int) -> list[int] | None:
        """Go on for so many simulator steps. Returns a plan below `to_beat`, which must never rise, if it finds one."""
        tree, found = self._tree, None
        while self._fits and steps > 0 and self.bound < to_beat:
            # Moves are whole numbers, so trying each in turn is quick, and raises the bound on the way.
            tree.best[:] = min(to_beat, self.bound + 1) if self._moves else to_beat, 0
            steps = _descend(self._state, tree, self._scratch, steps)
            if tree.best[1]:
                to_beat, found = float(tree.best[0]), tree.plan[: int(tree.best[1])].tolist()
            if tree.at[0] < 0:
                self.bound, tree.at[:] = float(tree.best[0]), 0
        return found


@kernel
def _descend(state: State, tree: _Tree, scratch: Scratch, steps: int) -> int:
    """Search until the steps are used up, or the depth falls below 0. Returns the steps left."""
    depth, listed = tree.at[0], tree.at[1]
    while depth >= 0 and steps > 0:
        bounds = tree.bounds[depth]
        if not listed:
            for stack in range(len(bounds)):
                bounds[stack] = np.inf
                if pair.is_legal(state, depth, stack) and not _has_twin(state, depth, stack):
                    pair.rewind_row(state, depth, depth + 1)
                    pair.play(state, depth + 1, stack)
                    bounds[stack] = lower_bound(state, depth + 1, scratch)
                    steps -= 1
        best, listed = 0, 1
        for stack in range(len(bounds)):
            if bounds[stack] < bounds[best]:
                best = stack
        if bounds[best] >= tree.best[0] - TIE_SECONDS:
            depth -= 1
            continue
        bounds[best], tree.path[depth] = np.inf, best
        pair.rewind_row(state, depth, depth + 1)
        pair.play(state, depth + 1, best)
        steps -= 1
        if pair.status_of(state, depth + 1).done:
            tree.best[0], tree.best[1] = pair.objective(state, depth + 1), depth + 1
            for decision in range(depth + 1):
                tree.plan[decision] = tree.path[decision]
        else:
            depth, listed = depth + 1, 0
    tree.at[0], tree.at[1] = depth, listed
    return steps


@inline
def _has_twin(state: State, b: int, stack: int) -> bool:
    """Where only moves count, stacks of one height and without targets are interchangeable."""
    heights, pending, held = pair.stacks_of(state, b)[:3]
    if pending[stack] or not pair.status_of(state, b).counts_moves:
        return False
    for other in range(stack):
        if heights[other] == heights[stack] and held[other] == held[stack] and not pending[other]:
            return True
    return False
