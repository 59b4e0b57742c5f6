"""Fitting the estimate of a layout's cost to the site at hand, from `foresight`'s play of sampled orders.

A future is a chain of *blocks* of orders, each played until the robots are idle. The weights are those at which a
layout's estimate is, on average, the next block's cost plus the discounted estimate after it. This is least-squares
temporal-difference learning (Bradtke and Barto, 1996).
"""

import math

import numpy as np

from autostore_env.agents.site.foresight_constants import CONSTANTS, TUNED
from autostore_env.agents.site.search_layout import TERMS, add_terms
from autostore_env.agents.site.search_plans import new_plan
from autostore_env.agents.site.search_trials import ROOT, ROWS, TRIAL, Bench, sweep
from autostore_env.kernels.arrays import NOTHING, Array
from autostore_env.kernels.compiling import fixed_types, inline, kernel
from autostore_env.kernels.drawing import draw_orders
from autostore_env.site import accessors as site, copies
from autostore_env.site.accessors import State
from autostore_env.site.simulator import SiteSimulator, core_state

ORDER_SIZE, LATER_ORDERS = 3, 20
"""A block fills the ports with orders of this size, and has so many more."""
CHAIN_BLOCKS = 100
"""The next future starts from the true layout again."""
ROUND_BLOCKS, STRAYING_BLOCKS, STRAYING = 20, 3, 1.2
"""The last blocks of each round only vary the layout: `foresight` plays with log-normal noise on its constants."""
DISCOUNT_RATE = 2.0
"""A cost counts `exp(-this)` times as much after as many lines as the grid has bins."""
RIDGE, DOUBTED_BLOCKS = 20.0, 1_000
"""Both pull the weights towards 0 while there are few blocks."""
LUCK_TERMS = 6
"""How much harder a block's lines are than expected. These have a mean of 0, and take noise out of the fit."""


class Futures:
    def __init__(self, clone: SiteSimulator, seed: int) -> None:
        self.blocks, self._random = 0, np.random.default_rng(seed)
        self._orders = len(clone.ports) * clone.site.open_orders + LATER_ORDERS
        self._height, slots = clone.warehouse.height, clone.warehouse.slots
        self._bins = int(np.count_nonzero(copies.demand_by_bin(core_state(clone), 0)))
        self._size = min(ORDER_SIZE, self._bins)
        lines, starts = np.empty(self._orders * self._size, np.int32), np.zeros(self._orders + 1, np.int32)
        self._draws = (np.array([self._size], np.int64), lines, starts, np.empty(slots), np.zeros(slots, np.bool_))
        self._origin: Array | None = None
        self._moments = np.zeros((1 + TERMS + LUCK_TERMS, 1 + TERMS + LUCK_TERMS + TERMS + 1))
        """Sums over the blocks of (1, terms, luck) times (1, terms, luck, terms afterwards, cost)."""

    def play_block(self, clone: SiteSimulator, bench: Bench) -> float:
        """Returns the number of decisions."""
        decisions = self._start_chain(clone, bench) if self.blocks % CHAIN_BLOCKS == 0 else 0.0
        straying = self.blocks % ROUND_BLOCKS >= ROUND_BLOCKS - STRAYING_BLOCKS
        factors = self._random.lognormal(0, STRAYING, len(TUNED)) if straying else 1.0
        self._bench.constants[:] = (np.array(TUNED) * factors).view(CONSTANTS)
        before, luck = self._terms, self._luck
        decisions += self._play_out()
        cost = site.progress_of(self._state, TRIAL).on_jobs
        self._deal()
        self.blocks += 1
        if not straying:
            sample = np.concatenate([[1.0], before, luck, self._terms, [cost]])
            self._moments += np.outer(sample[: len(self._moments)], sample)
        return decisions

    def weights(self, unknown_orders: float) -> Array:
        """For a run in which so many orders are still to become known."""
        going_on = 1 - self._orders / (unknown_orders + self._orders)
        discount = going_on * math.exp(-DISCOUNT_RATE * self._orders * self._size / self._bins)
        count, terms = len(self._moments), slice(1, 1 + TERMS)
        system = self._moments[:, :count] + RIDGE * np.diag(np.arange(count) > 0)
        system[:, terms] -= discount * self._moments[:, count:-1]
        fitted: Array = np.linalg.lstsq(system, self._moments[:, -1], rcond=None)[0][terms]
        return fitted * going_on * self.blocks / (self.blocks + DOUBTED_BLOCKS)

    def _start_chain(self, clone: SiteSimulator, bench: Bench) -> float:
        self._bench = bench._replace(held_back=0, constants=np.array([TUNED], CONSTANTS), plan=new_plan())
        self._state = copies.repeated(core_state(clone), len(ROWS))
        decisions = self._play_out()
        self._state = copies.with_room(self._state, self._orders, self._size)
        self._deal()
        return decisions

    def _play_out(self) -> float:
        """A sweep with no plan and no budget is one rollout of `foresight`, and spares compiling another kernel."""
        self._bench.plan.first[:] = NOTHING
        return sweep(self._state, copies.memory_of(self._state), self._bench, 0.0, 0.0)

    def _deal(self) -> None:
        """Begin the next block on the layout that the last one left."""
        terms, self._luck = np.zeros(TERMS), np.zeros(LUCK_TERMS)
        demand = copies.demand_by_bin(self._state, TRIAL)
        _load_block(self._state, self._height, self._bench.generator, demand, self._draws, terms, self._luck)
        copies.begin(self._state, ROOT)
        # The terms are large and vary little, so their squares would lose digits.
        self._origin = terms if self._origin is None else self._origin
        self._terms = terms - self._origin


@fixed_types
@kernel
def _load_block(
    state: State, height: int, generator: Array, demand: Array, draws: tuple[Array, ...], terms: Array, luck: Array
) -> None:
    sizes, lines, starts, sums, taken = draws
    draw_orders(generator, demand, sizes, lines, starts, sums, taken)
    heights, bins = site.stacks_of(state, TRIAL).heights, 0
    for stack in range(len(heights)):
        bins += heights[stack]
    for stack in range(len(heights)):
        add_terms(state, TRIAL, stack, height, terms)
        for layer in range(1, heights[stack] + 1):
            number = site.bin_at(state, TRIAL, stack, layer)
            _add_luck(state, number, -demand[number] * len(lines) / bins, luck)
    for number in lines:
        _add_luck(state, number, 1.0, luck)
    copies.load_anew(state, TRIAL, ROOT, lines)


@inline
def _add_luck(state: State, number: int, times: float, luck: Array) -> None:
    (stack, layer), demand = site.locate(state, TRIAL, number), site.demand_of(state, TRIAL, number)
    depth, hot = site.stacks_of(state, TRIAL).heights[stack] - layer, demand / (demand + 3)
    terms = (
        1.0 * depth,
        1.0 * depth * depth,
        hot * depth,
        hot,
        1.0 * (depth == 0),
        site.port_seconds(state, TRIAL, stack),
    )
    for at in range(LUCK_TERMS):
        luck[at] += times * terms[at]
