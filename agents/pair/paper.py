"""The paper's method: the MILP for the digger, and a rule of thumb for the carrier."""

from collections import deque
from dataclasses import replace

import numpy as np

from autostore_env.agents.milp.dig_problem import DigProblem
from autostore_env.agents.milp.digging import compile_pruning, solve_digging, toy_simulator
from autostore_env.agents.milp.outline import NotCovered, Outline, refuse_any_source
from autostore_env.agents.milp.solvers import find_solver
from autostore_env.agents.options import AgentOptions
from autostore_env.agents.pair.heuristics import Greedy
from autostore_env.agents.pair.planning.deadlines import deadline_after, seconds_until
from autostore_env.agents.pair.planning.planner import Planner, is_first_decision
from autostore_env.kernels.arrays import Array
from autostore_env.pair import accessors as pair
from autostore_env.pair.simulator import Simulator, core_state

TIE_METRES = 1e-9


class Paper(Planner):
    """Keeps to `closed=order`, also where the env allows more. Its plan holds the digs alone.

    It has a bound only where the MILP is the whole task: relocation, in seconds, under `closed=order`.
    """

    closed = "order"
    _covered: bool
    """The MILP applies to this order."""
    _spoilt: bool
    """A return went to a stack that the plan needs, or onto a target, as it may on a crowded grid."""

    def __init__(self, task: str = "relocation", options: AgentOptions | None = None) -> None:
        self._options = options or AgentOptions()
        find_solver(self._options.solver)
        compile_pruning()
        greedy_action(toy_simulator())
        self.reset(0)

    def _plan(self, simulator: Simulator) -> list[int]:
        refuse_any_source(simulator.rules)
        self._seconds_left = self._options.time_limit
        return self._plan_digs(simulator)

    def _follow(self, simulator: Simulator) -> int:
        if self._spoilt:
            self._rest = deque(self._plan_digs(simulator))
        if simulator.decision == "return":
            return self._choose_return(simulator)
        return self._rest.popleft() if self._covered else greedy_action(simulator)

    def _plan_digs(self, simulator: Simulator) -> list[int]:
        deadline, rules = deadline_after(self._seconds_left), simulator.rules
        self._covered, self._spoilt, self.bound = False, False, None
        try:
            problem = DigProblem.of(Outline.of(simulator, "order"))
        except NotCovered:
            return []
        if self._options.gap and rules.task == "shift":
            # A gap is a share of this order's time, not of the shift's so far.
            problem = replace(problem, fixed_seconds=problem.fixed_seconds - simulator.digger.clock)
        digging = solve_digging(problem, self._options, deadline)
        if digging.stop == "interrupted":
            raise KeyboardInterrupt
        self._covered, self._seconds_left = True, seconds_until(deadline)
        whole_task = (rules.task, rules.closed, rules.objective) == ("relocation", "order", "seconds")
        if whole_task and is_first_decision(simulator):
            self.bound = digging.bound
        return list(map(int, digging.plan))

    def _choose_return(self, simulator: Simulator) -> int:
        legal = simulator.action_mask("order")
        spare = legal.copy()
        spare[list(self._rest)] = False
        stack = stack_on_the_way(simulator, spare if spare.any() else legal)
        buries_target = pair.stacks_of(core_state(simulator), 0).pending[stack] > 0
        self._spoilt = not spare[stack] or (self._covered and buries_target)
        return stack


def stack_on_the_way(simulator: Simulator, stacks: Array) -> int:
    """Of the mask `stacks`, the one with the fewest metres from the port by way of it to the next target."""
    warehouse, targets = simulator.warehouse, simulator.targets
    metres = warehouse.leg_metres(warehouse.stacks).sum(axis=1)
    if targets:
        metres += warehouse.leg_metres(simulator.locate(targets[0])[0]).sum(axis=1)
    shortest = stacks & (metres <= metres[stacks].min() + TIE_METRES)
    return int(np.argmax(np.where(shortest, simulator.heights, -1)))


def greedy_action(simulator: Simulator, wanted: Array | None = None) -> int:
    """`greedy` on the mask `wanted`, if any of it is legal. By default that is the mask of `closed=order`."""
    return Greedy().choose_among(core_state(simulator), simulator.action_mask("order") if wanted is None else wanted)
