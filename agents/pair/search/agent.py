"""Which search suits which case."""

from contextlib import suppress
from dataclasses import replace
from math import inf, log

import numpy as np

from autostore_env.agents.options import AgentOptions
from autostore_env.agents.pair.bay.solving import compile_bays, is_bay, solve_bay
from autostore_env.agents.pair.planning.annealing import anneal
from autostore_env.agents.pair.planning.deadlines import OutOfTime, deadline_after
from autostore_env.agents.pair.planning.incumbent import Incumbent
from autostore_env.agents.pair.planning.planner import Planner, is_first_decision
from autostore_env.agents.pair.search.beam import Beam
from autostore_env.agents.pair.search.rollouts import Rollouts
from autostore_env.agents.protocol import checked_bound
from autostore_env.agents.registry import build_agent
from autostore_env.errors import located
from autostore_env.pair import accessors as pair
from autostore_env.pair.simulator import Simulator
from autostore_env.problem.instance import Instance
from autostore_env.problem.rules import OBJECTIVES, Rules
from autostore_env.problem.sight import sight_of

USUAL_SECONDS = 1.0
THINKING_SHARE = 0.95
"""The rest of the limit is for the last batch of rollouts."""
ANNEALING_SHARE = 0.5
"""Of the limit: the work that it does. What is left lets a slower machine give the same plan."""
ACT_SECONDS, ACT_SECONDS_A_BYTE = 1.5e-4, 5e-10
"""Kept back for each later call of `act`, which clones the state."""
PROOF_WEIGHT = 0.25
"""On a bay, most of the work goes into the plan."""
FEW_STACKS = 12
"""With so few, one change upsets the whole plan, and a beam often does better than annealing."""


class Search(Planner):
    """Improves the plan of `options.base` within `options.time_limit` for each order."""

    def __init__(self, task: str = "relocation", options: AgentOptions | None = None) -> None:
        options = options or AgentOptions()
        self._seconds = USUAL_SECONDS if options.time_limit is None else options.time_limit
        # A base that thinks must leave time for the search.
        for_base = replace(options, base=None, time_limit=self._seconds / 2)
        if options.base is None:
            self._bases = {
                "seconds": build_agent("ppo", task, for_base),
                "moves": build_agent("min-max", task, for_base),
            }
        else:
            with located("base"):
                base = build_agent(options.base, task, for_base)
            self._bases = dict.fromkeys(OBJECTIVES, base)
            self.sequence, self.closed = getattr(base, "sequence", None), getattr(base, "closed", None)
            self.sight = sight_of(base)
        _load_kernels(task)
        self.reset(0)

    def _plan(self, simulator: Simulator) -> list[int]:
        best = Incumbent(simulator.clone(), deadline_after(THINKING_SHARE * self._seconds))
        rollouts = Rollouts(best, self._bases[simulator.rules.objective], self._seed)
        with suppress(OutOfTime):
            rollouts.start()
            best.deadline -= len(best.plan) * (ACT_SECONDS + ACT_SECONDS_A_BYTE * pair.row_bytes(best.root))
            self._improve(best, rollouts)
        proven = is_first_decision(simulator) and np.isfinite(best.bound) and (best.counts_moves or best.solved)
        self.bound = checked_bound(float(best.bound), best.score) if proven else None
        return best.plan

    def _improve(self, best: Incumbent, rollouts: Rollouts) -> None:
        beam, choices = Beam(best, rollouts), int(best.simulator.action_mask().sum())
        if is_bay(best.simulator.rules):
            solve_bay(best, PROOF_WEIGHT)
        elif best.counts_moves and not best.shift:
            beam.widen(1)
        elif len(best.plan) * log(choices + 1) <= log(beam.widest):
            beam.widen(beam.widest)
        else:
            anneal(best, best.plan, ANNEALING_SHARE * self._seconds, np.random.default_rng(self._seed))
            if not best.shift and best.simulator.warehouse.stacks <= FEW_STACKS:
                beam.widen(1)


def _load_kernels(task: str) -> None:
    """Run each method once, so that none is compiled or loaded on the clock."""
    toy = Instance({"x": 3, "y": 1, "height": 4}, [[1, 3, 4], [2], []], [[1, 2, 3, 4]])
    best = Incumbent(Simulator(toy, Rules(task, "received", "none", "moves")).clone(), inf)
    rollouts = Rollouts(best, build_agent("min-max", task, AgentOptions()), 0)
    Beam(best, rollouts).widen(1)
    anneal(best, best.plan, 1e-4, np.random.default_rng(0))
    best.simulator.action_mask()
    if task == "relocation":
        compile_bays()
