"""Letting the base agent play on copies."""

import numpy as np

from autostore_env.agents.pair.base import PairAgent, play_rows
from autostore_env.agents.pair.planning.deadlines import check_time, seconds_until
from autostore_env.agents.pair.planning.incumbent import Incumbent
from autostore_env.agents.protocol import Agent
from autostore_env.agents.seeing import observation_for
from autostore_env.errors import located
from autostore_env.kernels.arrays import NOTHING, Array
from autostore_env.pair import accessors as pair
from autostore_env.pair.accessors import State
from autostore_env.pair.simulator import Simulator, core_state


class Rollouts:
    """A `PairAgent` plays all rows at once. Any other agent plays them in turn, and is reset before each."""

    def __init__(self, best: Incumbent, base: Agent, seed: int) -> None:
        self._best, self._base, self._seed = best, base, seed

    def start(self) -> None:
        """Make the base's own plan the one to beat. Its present order is played out whatever the time."""
        best, clone = self._best, self._fresh_clone()
        present = clone.order_index
        while not clone.done and clone.order_index < present + (best.orders if seconds_until(best.deadline) else 1):
            self._step(clone)
        best.plan = clone.actions
        check_time(best.deadline)
        best.offer(best.plan)

    def finish(self, state: State) -> Array:
        """Play every row to its end. Returns their actions, shape (rows, steps), padded with NOTHING."""
        count, rows = pair.row_count(state), np.flatnonzero(~pair.done_rows(state))
        if not isinstance(self._base, PairAgent):
            plans = {b: self._finish_row(state, b) for b in rows.tolist()}
            actions = np.full((count, max(map(len, plans.values()), default=0)), NOTHING)
            for b, plan in plans.items():
                actions[b, : len(plan)] = plan
            return actions
        steps: list[Array] = []
        while len(rows):
            check_time(self._best.deadline)
            stacks, step = self._base.choose(state, rows), np.full(count, NOTHING)
            with located("the base agent"):
                going = play_rows(state, rows, stacks)
            step[rows], rows = stacks, going
            steps.append(step)
        return np.array(steps, np.int64).reshape(-1, count).T

    def _finish_row(self, state: State, b: int) -> list[int]:
        clone = self._fresh_clone()
        pair.copy_row(state, b, core_state(clone), 0)
        while not clone.done:
            check_time(self._best.deadline)
            self._step(clone)
        pair.copy_row(core_state(clone), 0, state, b)
        return clone.actions

    def _fresh_clone(self) -> Simulator:
        if hasattr(self._base, "reset"):
            self._base.reset(self._seed)
        return self._best.simulator.clone()

    def _step(self, clone: Simulator) -> None:
        with located("the base agent"):
            if isinstance(self._base, PairAgent):
                clone.play(self._base.act(None, clone))
            else:
                clone.play(self._base.act(observation_for(self._base, clone), clone.clone()))
