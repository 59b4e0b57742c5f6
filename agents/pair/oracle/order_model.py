"""`Blocks` as a MILP, on the slots that a plan below a given time could use."""

from collections import defaultdict
from typing import Any

import numpy as np
import pulp

from autostore_env.agents.milp.model import AT_LEAST, AT_MOST, EXACTLY, Program, is_chosen
from autostore_env.agents.pair.oracle.relaxation import Pricing
from autostore_env.kernels.arrays import NOTHING, Array

IDLE_WEIGHT = 1e-6


class OrderModel(Program):
    """Every plan that ends before `limit` has a solution here that ends no later.

    `put[stack][slot][block]` says that a bin of that block fills that slot. A block on no weighted path, such as a
    return while the carrier has time to spare, could go almost anywhere. So it gets variables only where it would
    raise a stack for a later bin, and may otherwise be left out at its least possible cost.
    """

    def __init__(self, pricing: Pricing, slot_bounds: Array, limit: float, deadline: float) -> None:
        super().__init__("order", deadline)
        self._blocks = blocks = pricing.blocks
        idle = pricing.weights @ blocks.on_path < IDLE_WEIGHT
        usable, wanted = slot_bounds <= limit, np.zeros(slot_bounds.shape[1:], np.bool_)
        for block in reversed(range(len(idle))):
            if idle[block]:
                usable[block] &= wanted if blocks.counts[block] == 1 else wanted.any(axis=1, keepdims=True)
            wanted[:, :-1] |= usable[block, :, 1:]
        hoists = np.diff(blocks.hoists, axis=1)
        self._put: dict[int, dict[int, dict[int, Any]]] = defaultdict(lambda: defaultdict(dict))
        costs: list[list[tuple[Any, float]]] = [[] for _ in idle]
        for block, stack, slot in np.argwhere(usable).tolist():
            put = self._put[stack][slot][block] = self.lp.add_variable(f"put_{block}_{stack}_{slot}", cat=pulp.LpBinary)
            costs[block].append((put, float(blocks.drives[block, stack] + hoists[stack, slot])))
        for stack, slots in self._put.items():
            self._stack_up(stack, slots)
        cheapest = np.where(np.arange(hoists.shape[1]) < blocks.rooms[:, None], hoists, np.inf).min(axis=1)
        spent = [self.lp.add_variable(f"spent_{block}", 0) for block in range(len(idle))]
        for block, terms in enumerate(costs):
            if idle[block]:
                least = float((blocks.drives[block] + cheapest)[blocks.is_open[block]].min())
                terms.append((self.lp.add_variable(f"left_out_{block}", 0), least))
            self.require(f"placed_{block}", [(each, 1) for each, _ in terms], EXACTLY, int(blocks.counts[block]))
            self.require(f"cost_{block}", [*terms, (spent[block], -1)], EXACTLY, 0)
        end = self.lp.add_variable("end", 0)
        for path, on_path in enumerate(blocks.on_path):
            terms = [(spent[block], -1) for block in np.flatnonzero(on_path)]
            self.require(f"path_{path}", [(end, 1), *terms], AT_LEAST, float(blocks.fixed_seconds[path]))
        self.lp.setObjective(pulp.LpAffineExpression(end))

    def _stack_up(self, stack: int, slots: dict[int, dict[int, Any]]) -> None:
        def up_to(block: int, slot: int, sign: int) -> list[tuple[Any, float]]:
            return [(each, sign) for other, each in slots.get(slot, {}).items() if other <= block]

        for slot, puts in slots.items():
            # A binary of its own, since whether a slot is filled is what is worth branching on.
            filled = self.lp.add_variable(f"filled_{stack}_{slot}", cat=pulp.LpBinary)
            self.require(f"slot_{stack}_{slot}", [*((each, 1) for each in puts.values()), (filled, -1)], EXACTLY, 0)
            if slot == 0:
                continue
            for block in puts:
                count, name = int(self._blocks.counts[block]), f"{block}_{stack}_{slot}"
                if count > 1:
                    self.require(f"below_{name}", up_to(block, slot, 1) + up_to(block, slot - 1, -1), AT_MOST, 0)
                if count <= slot:
                    earlier = up_to(block - 1, slot - count, -1)
                    self.require(f"earlier_{name}", up_to(block, slot, 1) + earlier, AT_MOST, 0)

    def read_plan(self) -> list[int]:
        """With NOTHING for the bins that were left out."""
        chosen: list[list[int]] = [[] for _ in self._blocks.counts]
        for stack, slots in self._put.items():
            for puts in slots.values():
                for block, variable in puts.items():
                    if is_chosen(variable):
                        chosen[block].append(stack)
        counts = self._blocks.counts.tolist()
        return [
            stack for each, count in zip(chosen, counts, strict=True) for stack in (each + [NOTHING] * count)[:count]
        ]
