"""`search` for a site: when it thinks, for how long, and what it counts as better."""

import math
from typing import Any

import numpy as np

from autostore_env.agents.options import AgentOptions
from autostore_env.agents.protocol import narrower_mask
from autostore_env.agents.registry import warmed_up
from autostore_env.agents.site.foresight import Foresight, new_scratch
from autostore_env.agents.site.search_futures import Futures
from autostore_env.agents.site.search_layout import TERMS, new_estimate
from autostore_env.agents.site.search_plans import new_plan, next_stack
from autostore_env.agents.site.search_trials import ROWS, TALLY, Bench, Score, sweep
from autostore_env.engine.protocol import Observation
from autostore_env.errors import InputError, show
from autostore_env.kernels.arrays import NOTHING
from autostore_env.kernels.rng import new_generator
from autostore_env.site import accessors as site, copies
from autostore_env.site.simulator import SiteSimulator, core_state

USUAL_SECONDS = 0.02
WAITING_ORDERS = 2
"""A plan covers the open orders and so many more. Longer ones were no better, since the robots' timing is chaotic."""
FUTURES_SHARE, SWEEPS_SHARE = 0.3, 0.3
"""Of the limit: the work that each does. The clock is never read, so the rest is a margin for slower machines."""
MOST_BLOCKS, MOST_SWEEPS = 50_000, 100
"""In a run, and for one plan."""
TRAFFIC_FACTOR, JOBS_FACTOR = 3.0, 2.0
"""How much longer a decision takes to play with traffic, and where the agent chooses the jobs."""
SCORES = {"seconds": Score(robot_time=1.0), "work": Score(work=1.0), "lead_time": Score(robot_time=1.0, lead=1.0)}
FINAL_SCORES = {"seconds": Score(clock=1.0), "work": Score(work=1.0), "lead_time": Score(lead=1.0)}
"""For a plan that reaches the run's end."""


class Search:
    """Improves on `foresight` with about `options.time_limit` for each order."""

    def __init__(self, task: str = "site", options: AgentOptions | None = None) -> None:
        options = options or AgentOptions()
        if options.base not in (None, "foresight"):
            raise InputError(f"on a site, search improves foresight and takes no other base, got {show(options.base)}")
        self._base, self._seconds = Foresight(), 1e-9
        self._in_rollouts = self._base.constants.copy()
        self._in_rollouts["tidy_cost"] = 1e9  # A rollout runs out of orders, and the idle robots would start tidying.
        warmed_up(self, task)
        self._seconds = USUAL_SECONDS if options.time_limit is None else options.time_limit

    def reset(self, seed: int) -> None:
        self._seed, self._generator, self._plan = seed, new_generator(seed), new_plan()
        self._futures: Futures | None = None
        self._setting: tuple[object, ...] = ()
        self._planned_orders, self._clock = 0, 0.0
        self._for_futures = self._for_sweeps = 0.0
        """Seconds in hand. They fall below 0 where one rollout takes longer than an order brings."""

    def act(self, observation: Observation | None, simulator: Any) -> int:
        state = core_state(simulator)
        if simulator.done:
            return 0
        now, setting = site.progress_of(state, 0), (simulator.warehouse, simulator.site, simulator.rules)
        if setting != self._setting or now.clock < self._clock:  # The caller started anew without `reset`.
            self.reset(self._seed)
        self._setting, self._clock = setting, now.clock
        orders = int(now.opened_orders + min(now.waiting_orders, WAITING_ORDERS))
        if orders > self._planned_orders and self._seconds:
            most = len(simulator.ports) * simulator.site.open_orders + WAITING_ORDERS
            self._think(simulator.clone(), self._seconds * min(orders - self._planned_orders, most))
            self._planned_orders = orders
        stack, allowed = next_stack(state, self._plan), narrower_mask(observation, simulator)
        if stack == NOTHING or (allowed is not None and not allowed[stack]):
            return self._base.act(observation, simulator)
        return stack

    def _think(self, clone: SiteSimulator, seconds: float) -> None:
        root, grid = core_state(clone), clone.warehouse
        now = site.progress_of(root, 0)
        unknown = math.inf if now.run_orders < 0 else int(now.run_orders - now.opened_orders - now.waiting_orders)
        held_back = max(int(now.waiting_orders) - WAITING_ORDERS, 0)
        bench = Bench(
            (SCORES if unknown or held_back else FINAL_SCORES)[clone.rules.objective],
            new_estimate(np.zeros(TERMS), grid.stacks, grid.height), held_back,
            self._in_rollouts, new_scratch(root),
            self._plan, np.empty_like(self._plan.steps), np.zeros(len(ROWS), TALLY), self._generator,
        )  # fmt: skip
        # Roughly what each takes on an AMD EPYC core.
        decision = 3e-7 + 2.5e-9 * grid.stacks + 1e-8 * int(now.waiting_orders)
        decision *= (TRAFFIC_FACTOR if now.traffic else 1) * (JOBS_FACTOR if now.chooses_jobs else 1)
        trial, block = 2e-6 + 2e-9 * grid.slots, 1e-4 + 3e-8 * grid.slots

        futures = self._futures = self._futures or Futures(clone, self._seed)
        self._for_futures = min(self._for_futures, 0.0) + FUTURES_SHARE * seconds
        while self._for_futures > 0 and futures.blocks < MOST_BLOCKS:
            self._for_futures -= block + decision * futures.play_block(clone, bench)
        bench = bench._replace(estimate=new_estimate(futures.weights(unknown), grid.stacks, grid.height))

        state = copies.repeated(root, len(ROWS), held_back)
        memory = copies.memory_of(state)
        self._for_sweeps = min(self._for_sweeps, 0.0) + SWEEPS_SHARE * seconds + max(self._for_futures, 0.0)
        for _ in range(MOST_SWEEPS):
            if self._for_sweeps > 0:
                self._for_sweeps -= decision * sweep(
                    state, memory, bench, self._for_sweeps / decision, trial / decision
                )
