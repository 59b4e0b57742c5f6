"""A bound on the order's end from the linear relaxation of `Blocks`, solved by column generation.

Any mix of the paths is at most the longest one. With a price for each block's bins, each stack then chooses
alone what it takes from block after block. The bound is computed here from those weights and prices, so it
holds whatever the LP solver's tolerances are.
"""

from dataclasses import dataclass

import highspy
import numpy as np

from autostore_env.agents.milp.solvers import new_highs, run_highs
from autostore_env.agents.pair.oracle.order_problem import Blocks
from autostore_env.agents.pair.planning.deadlines import seconds_until
from autostore_env.kernels.arrays import Array

MOST_ROUNDS = 200
CONVERGED_SECONDS = 1e-7


@dataclass(frozen=True)
class Pricing:
    blocks: Blocks
    weights: Array
    """float64 (paths,), adding up to 1."""
    prices: Array
    """float64 (blocks,)."""

    def step(self, block: int, bins: int) -> Array:
        """float64 (stacks, loads): the priced cost of taking `bins` of a block on top of each load."""
        blocks = self.blocks
        seconds = bins * blocks.drives[block, :, None] + blocks.hoists[:, bins:] - blocks.hoists[:, :-bins]
        fits = blocks.is_open[block, :, None] & (np.arange(bins, blocks.hoists.shape[1]) <= blocks.rooms[:, None])
        return np.where(fits, self.weights @ blocks.on_path[:, block] * seconds - bins * self.prices[block], np.inf)

    def sizes(self, block: int) -> range:
        return range(1, min(self.blocks.counts[block] + 1, self.blocks.hoists.shape[1]))

    def to_go(self) -> tuple[Array, Array]:
        """Each stack's least priced cost from each block and load on, and how many bins it then takes."""
        count = len(self.blocks.counts)
        costs = np.zeros((count + 1, *self.blocks.hoists.shape))
        taken = np.zeros(costs.shape, np.int64)
        for block in reversed(range(count)):
            costs[block] = costs[block + 1]
            for bins in self.sizes(block):
                cost = self.step(block, bins) + costs[block + 1, :, bins:]
                taken[block, :, :-bins][cost < costs[block, :, :-bins]] = bins
                np.minimum(costs[block, :, :-bins], cost, out=costs[block, :, :-bins])
        return costs, taken

    def bound(self, to_go: Array) -> float:
        return float(self.weights @ self.blocks.fixed_seconds + self.prices @ self.blocks.counts + to_go[0, :, 0].sum())

    def slot_bounds(self) -> Array:
        """float64 (blocks, stacks, most room): a bound on every plan in which that block fills that slot."""
        to_go, _ = self.to_go()
        so_far = np.full(to_go.shape[1:], np.inf)
        so_far[:, 0] = self.bound(to_go) - to_go[0, :, 0]
        bounds = np.full(to_go[1:, :, 1:].shape, np.inf)
        for block in range(len(bounds)):
            before = so_far.copy()
            for bins in self.sizes(block):
                cost = before[:, :-bins] + self.step(block, bins)
                np.minimum(so_far[:, bins:], cost, out=so_far[:, bins:])
                cost += to_go[block + 1, :, bins:]
                for above in range(bins):
                    slots = bounds[block, :, above : above + cost.shape[1]]
                    np.minimum(slots, cost, out=slots)
        return bounds


def relax(blocks: Blocks, plan: list[int], deadline: float) -> tuple[float, Pricing | None]:
    """The best bound found in time, and its prices. `plan` is any legal one."""
    count, paths, stacks = len(blocks.counts), len(blocks.fixed_seconds), len(blocks.rooms)
    master = new_highs()
    lower = np.concatenate([blocks.counts, blocks.fixed_seconds, np.full(stacks, -np.inf)])
    upper = np.concatenate([blocks.counts, np.full(paths, np.inf), np.ones(stacks)])
    master.addRows(len(lower), lower, upper, 0, [], [], [])
    master.addCol(1.0, 0.0, np.inf, paths, np.arange(count, count + paths), np.ones(paths))
    takes = blocks.takes(plan)
    wanted, bound, best = np.flatnonzero(takes.any(axis=1)), -np.inf, None
    for _ in range(MOST_ROUNDS):
        if not len(wanted) or not seconds_until(deadline):
            break
        columns = np.hstack([takes, -blocks.seconds(takes) @ blocks.on_path.T])
        for stack in wanted:
            rows = np.flatnonzero(columns[stack])
            values = np.append(columns[stack, rows], 1.0)
            master.addCol(0.0, 0.0, np.inf, len(values), np.append(rows, count + paths + stack), values)
        if run_highs(master) != highspy.HighsModelStatus.kOptimal:
            break
        prices, weights, rents = np.split(np.array(master.getSolution().row_dual), [count, count + paths])
        pricing = Pricing(blocks, weights.clip(0) / weights.clip(0).sum(), prices)
        to_go, taken = pricing.to_go()
        if pricing.bound(to_go) > bound:
            bound, best = pricing.bound(to_go), pricing
        loads = np.zeros(stacks, np.int64)
        for block in range(count):
            takes[:, block] = taken[block, np.arange(stacks), loads]
            loads += takes[:, block]
        wanted = np.flatnonzero(to_go[0, :, 0] < rents - CONVERGED_SECONDS)
    return bound, best
