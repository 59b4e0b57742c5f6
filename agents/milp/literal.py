"""The paper's model, objective (1) and constraints (2) to (8), written from its description of each."""

from collections import Counter
from typing import Any

import numpy as np
import pulp

from autostore_env.agents.milp.dig_problem import DigProblem
from autostore_env.agents.milp.model import AT_LEAST, AT_MOST, EXACTLY, Model, is_chosen
from autostore_env.agents.pair.planning.deadlines import check_time
from autostore_env.kernels.arrays import Array


class LiteralModel(Model):
    """`put[stack, layer][i]` says that blocker `i` goes to that slot. Every slot that is or gets free has one."""

    def __init__(self, problem: DigProblem, deadline: float) -> None:
        super().__init__("literal", problem, deadline)
        blockers = range(len(problem.groups))
        put: dict[tuple[int, int], list[Any]] = {}
        objective: list[tuple[Any, float]] = []
        for stack in np.flatnonzero(problem.rooms).tolist():
            floor, room = int(problem.floors[stack]), int(problem.rooms[stack])
            layers, drives = range(floor + 1, floor + room + 1), problem.drives[problem.groups, stack]
            closed, drives = np.flatnonzero(np.isinf(drives)).tolist(), np.nan_to_num(drives, posinf=0)
            for layer, hoist in zip(layers, np.diff(problem.hoists[stack, : room + 1]), strict=True):
                check_time(deadline)
                # (8) The variables are binary.
                slot = [self.lp.add_variable(f"put_{i}_{stack}_{layer}", cat=pulp.LpBinary) for i in blockers]
                put[stack, layer] = slot
                # (1) Driving to the slot, lowering the bin, and driving on to the next blocker unless it is the last.
                objective += zip(slot, (drives + hoist).tolist(), strict=True)
                # (3) A slot holds at most one bin.
                self.require(f"c3_{stack}_{layer}", [(each, 1) for each in slot], AT_MOST, 1)
                if layer > floor + 1:
                    self._stack_up(f"{stack}_{layer}", put[stack, layer - 1], slot)
            # (6) No stack grows above the height limit.
            self.require(f"c6_{stack}", [(each, 1) for layer in layers for each in put[stack, layer]], AT_MOST, room)
            if closed:
                # (7) No blocker goes to a stack that holds a target of the order.
                self.require(f"c7_{stack}", [(put[stack, layer][i], 1) for layer in layers for i in closed], EXACTLY, 0)
        for i in blockers:
            # (2) Each blocker goes to exactly one slot.
            self.require(f"c2_{i}", [(slot[i], 1) for slot in put.values()], EXACTLY, 1)
        self.minimise(objective)
        self._put = put

    def _stack_up(self, name: str, lower: list[Any], upper: list[Any]) -> None:
        # (4) No bin hangs in the air.
        self.require(f"c4_{name}", [*((each, 1) for each in upper), *((each, -1) for each in lower)], AT_MOST, 0)
        # (5) In one stack, the blocker that is dug first lies lower. Blocker i has the rank n - i, an empty slot 0.
        ranks = range(len(lower), 0, -1)
        terms = [*zip(lower, ranks, strict=True), *((each, -rank - 1) for each, rank in zip(upper, ranks, strict=True))]
        self.require(f"c5_{name}", terms, AT_LEAST, 0)

    def start_from(self, plan: Array) -> None:
        loads: Counter[int] = Counter()
        for slot in self._put.values():
            for variable in slot:
                variable.varValue = 0
        for i, stack in enumerate(plan.tolist()):
            loads[stack] += 1
            self._put[stack, int(self.problem.floors[stack]) + loads[stack]][i].varValue = 1

    def read_plan(self) -> Array | None:
        chosen = sorted(
            (i, stack) for (stack, _), slot in self._put.items() for i, each in enumerate(slot) if is_chosen(each)
        )
        complete = [i for i, _ in chosen] == list(range(len(self.problem.groups)))
        return np.array([stack for _, stack in chosen], np.int64) if complete else None
