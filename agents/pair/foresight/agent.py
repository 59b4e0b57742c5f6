"""The best hand-written rule that we have."""

import numpy as np

from autostore_env.agents.options import AgentOptions
from autostore_env.agents.pair.base import Placer
from autostore_env.agents.pair.foresight.constants import PLAN_WEIGHT, table_for
from autostore_env.agents.pair.foresight.dig_plan import REGRET
from autostore_env.agents.pair.foresight.scores import SCORE, score_stacks
from autostore_env.agents.pair.foresight.shortlist import Shortlist, fill_shortlist, new_shortlist
from autostore_env.kernels.arrays import Array
from autostore_env.kernels.compiling import inline, kernel
from autostore_env.pair import accessors as pair
from autostore_env.pair.accessors import State

PLANNED_STACKS = 12


class Foresight(Placer):
    """The stack with the least score. On a single order, where only time counts, it also plans each dig."""

    def __init__(self, task: str = "relocation", options: AgentOptions | None = None) -> None:
        """Each row is played with the constants of its own task, whichever `task` is."""
        self.over_a_shift, self.for_one_order = table_for("shift"), table_for("order")

    def place(self, state: State, rows: Array, allowed: Array | None) -> Array:
        stacks = np.empty_like(rows)
        _choose(
            state, rows, self.over_a_shift, self.for_one_order, new_shortlist(state, PLANNED_STACKS, allowed), stacks
        )
        return stacks


@kernel
def _choose(
    state: State, rows: Array, over_a_shift: Array, for_one_order: Array, shortlist: Shortlist, stacks: Array
) -> None:
    for position, b in enumerate(rows):
        if pair.status_of(state, b).is_shift:
            score_stacks(state, b, over_a_shift, shortlist.sheet)
            stacks[position] = _least(shortlist.sheet[SCORE])
        else:
            situation, count, _ = fill_shortlist(state, b, for_one_order, shortlist)
            if situation.left_here > 1:
                for index in range(count):
                    shortlist.scores[index] += PLAN_WEIGHT * shortlist.plan.offers[index, REGRET]
            stacks[position] = shortlist.stacks[_least(shortlist.scores)]


@inline
def _least(scores: Array) -> int:
    best, least = 0, np.inf
    for index in range(len(scores)):
        if scores[index] < least:
            best, least = index, scores[index]
    return best
