"""What one search is about: where it starts, how plans are scored, the best plan so far, and when to stop."""

import math

import numpy as np

from autostore_env.agents.batch_agent import FIRST_ROW
from autostore_env.agents.pair.foresight.potential import future_seconds
from autostore_env.agents.pair.planning.deadlines import seconds_until
from autostore_env.kernels.arrays import TIE_SECONDS, Array
from autostore_env.pair import accessors as pair
from autostore_env.pair.accessors import State
from autostore_env.pair.simulator import Simulator, core_state

LATER_ORDERS = 5
"""The most known orders that a plan covers after the present one."""
PROVED_WITHIN_SECONDS = 1e-5


class Incumbent:
    """A plan covers the rest of the present order and, in a shift, the next known ones. Lower scores are better."""

    def __init__(self, simulator: Simulator, deadline: float, gap: float = 0.0) -> None:
        self.simulator, self.deadline, self._gap, self._start = simulator, deadline, gap, simulator.clone()
        rules, self.root = simulator.rules, core_state(self._start)
        self.shift, self.counts_moves = rules.task == "shift", rules.objective == "moves"
        later = int(pair.status_of(self.root, 0).later_orders)
        self.orders = 1 + min(later, LATER_ORDERS) if self.shift else 1
        pair.end_after(self.root, self.orders)
        # Fewer known orders than the lookahead allows mean that the shift ends with them.
        open_ended = self.shift and (later == rules.lookahead or later > LATER_ORDERS)
        move_seconds = 2 * float(simulator.hoist_seconds[1:-1].mean())
        per_second = 1 / move_seconds if self.counts_moves else 1.0
        self.future_weight = per_second if open_ended else 0.0
        """A score is the objective, plus this times what the last layout will cost unknown orders."""
        self.plan: list[int] = []
        self.score, self.bound = math.inf, -math.inf

    def scores(self, state: State, rows: Array) -> Array:
        """Of finished rows."""
        future = self.future_weight * future_seconds(state, rows) if self.future_weight else 0.0
        return np.add(pair.objectives(state)[rows], future)

    def actions(self, sources: Array, stacks: Array) -> list[int]:
        """The plan that takes a bin from each source to its stack. The first may be in the gripper already."""
        if self.simulator.rules.source != "any":
            return list(map(int, stacks))
        actions = list(map(int, np.column_stack([sources, stacks]).ravel()))
        return actions if self.simulator.decision == "source" else actions[1:]

    def set_downs(self, plan: list[int]) -> list[int]:
        """A plan without the decisions `source`."""
        if self.simulator.rules.source != "any":
            return plan
        return plan[1::2] if self.simulator.decision == "source" else plan[::2]

    def offer(self, plan: list[int] | None) -> None:
        """Replay a legal plan, and keep it if it is whole and better."""
        if plan is not None:
            replay = self._start.clone()
            replay.play_all(plan)
            score = float(self.scores(core_state(replay), FIRST_ROW)[0])
            if replay.done and score < self.score - TIE_SECONDS:
                self.plan, self.score = plan, score

    def prove(self, bound: float | None) -> None:
        """Note that no plan scores less."""
        self.bound = max(self.bound, -math.inf if bound is None else bound)

    @property
    def solved(self) -> bool:
        return self.score * (1 - self._gap) <= self.bound + PROVED_WITHIN_SECONDS

    @property
    def settled(self) -> bool:
        """Solved, or out of time."""
        return self.solved or not seconds_until(self.deadline)
