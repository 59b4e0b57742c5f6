"""Improving a site's plan: change one decision, play the orders out, and keep the change if it pays."""

import math
from typing import NamedTuple, cast

import numpy as np

from autostore_env.agents.site.foresight import Scratch, price_actions
from autostore_env.agents.site.foresight_constants import move_seconds
from autostore_env.agents.site.search_layout import Estimate, known_orders_seconds, unknown_orders_seconds
from autostore_env.agents.site.search_plans import (
    MOST_STEPS,
    UNPLANNED,
    Plan,
    chosen_bin,
    planned_stack,
    replace_steps,
    write_step,
)
from autostore_env.kernels.arrays import NOTHING, Array, record
from autostore_env.kernels.compiling import fixed_types, inline, inner, kernel
from autostore_env.kernels.rng import draw_uniform
from autostore_env.site import accessors as site, copies
from autostore_env.site.accessors import State
from autostore_env.site.copies import Memory

ROOT, CURSOR, TRIAL = ROWS = cast(list[int], np.arange(3))
"""The copies: the present, the plan played up to the decision to change, and the rollout from there.

For each of Python's own integers, Numba would compile a function anew."""
TALLY = record(steps="i8", idle_seconds="f8")
"""By copy: the decisions since the present, and the robots' idle time until the last order opened."""
NOISE_MOVES, PROMISING_MOVES = 1.5, 0.75
"""A change is tried if, with noise of this scale on its price, it is at most so much dearer than the cheapest stack."""
DOUBTFUL_MOVES = 4.5
"""No dearer stack is tried or kept. A step gets so dear when an order becomes known for a bin that it would bury."""
FOLLOWING_SHARE = 0.5
"""Of the trials, so many keep to the plan after their change. In the others `foresight` decides anew."""


class Score(NamedTuple):
    """The weight of each total of a rollout, beside 1 for the estimates."""

    clock: float = 0.0
    lead: float = 0.0
    work: float = 0.0
    robot_time: float = 0.0
    """On jobs, and idle while an order waits to open."""


class Bench(NamedTuple):
    """All that a sweep works with, beside the copies."""

    score: Score
    estimate: Estimate
    held_back: int
    """Known orders that are seen, but not played."""
    constants: Array
    """`foresight`'s."""
    scratch: Scratch
    plan: Plan
    steps: Array
    """The trial's."""
    tallies: Array
    generator: Array


@inner
def _price(state: State, b: int, bench: Bench) -> int:
    copies.reveal(state, b, bench.held_back)
    cheapest = price_actions(state, b, bench.constants[0], bench.scratch)
    copies.reveal(state, b, -bench.held_back)
    return cheapest


@inner
def _play(state: State, b: int, stack: int, bench: Bench) -> None:
    tally = bench.tallies[b]
    if tally.steps < MOST_STEPS:
        write_step(state, b, stack, bench.steps, tally.steps)
    tally.steps += 1
    copies.play(state, b, stack)
    now = site.progress_of(state, b)
    if now.waiting_orders:
        tally.idle_seconds = now.robots * now.clock - now.on_jobs


@inline
def _trial(state: State, memory: Memory, stack: int, follow: bool, bench: Bench) -> float:
    """Play `stack` at the cursor, unless it is NOTHING, and on to the end. Returns the score."""
    copies.copy_row(memory, CURSOR, TRIAL)
    bench.tallies[TRIAL], prices = bench.tallies[CURSOR], bench.scratch.prices
    while site.is_deciding(state, TRIAL):
        if stack == NOTHING:
            stack = _price(state, TRIAL, bench)
            planned = planned_stack(state, TRIAL, bench.plan) if follow else NOTHING
            if planned != NOTHING and prices[planned] <= prices[stack] + DOUBTFUL_MOVES * move_seconds(state, TRIAL):
                stack = planned
        _play(state, TRIAL, stack, bench)
        stack = NOTHING
    end, by = site.progress_of(state, TRIAL), bench.score
    seconds: float = by.robot_time * (end.on_jobs + bench.tallies[TRIAL].idle_seconds) + by.work * end.work
    seconds += by.clock * end.clock + by.lead * copies.lead_seconds(state, TRIAL)
    copies.reveal(state, TRIAL, bench.held_back)
    seconds += known_orders_seconds(state, TRIAL, bench.scratch)
    return seconds + unknown_orders_seconds(state, TRIAL, bench.estimate)


@inline
def _change(state: State, planned: int, bench: Bench) -> int:
    """A promising other stack for the cursor's decision, or NOTHING."""
    prices, move = bench.scratch.prices, move_seconds(state, CURSOR)
    cheapest = prices[_price(state, CURSOR, bench)]
    best, least = NOTHING, cheapest + PROMISING_MOVES * move
    for stack in range(len(prices)):
        if stack != planned and prices[stack] <= cheapest + DOUBTFUL_MOVES * move:
            if chosen_bin(state, CURSOR, stack) == UNPLANNED:
                continue
            price = prices[stack] + NOISE_MOVES * move * math.log(-math.log(draw_uniform(bench.generator)))
            if price < least:
                best, least = stack, price
    return best


@fixed_types
@kernel
def sweep(state: State, memory: Memory, bench: Bench, budget: float, trial_cost: float) -> float:
    """Play the plan out, and then try a change at each of its decisions in turn, until `budget` is spent.

    Returns what it spent: 1 for a decision, and `trial_cost` more for a rollout.
    """
    plan, cursor, trial = bench.plan, bench.tallies[CURSOR], bench.tallies[TRIAL]
    copies.copy_row(memory, ROOT, CURSOR)
    cursor.steps, cursor.idle_seconds = 0, 0.0
    best, spent, stack = np.inf, 0.0, NOTHING
    while True:
        first = best == np.inf
        if first or stack != NOTHING:
            score = _trial(state, memory, stack, first or draw_uniform(bench.generator) < FOLLOWING_SHARE, bench)
            spent += trial_cost + trial.steps - cursor.steps
            if score < best:
                best = score
                replace_steps(plan, bench.steps, cursor.steps, trial.steps)
        if not first:
            _play(state, CURSOR, np.int64(plan.steps[cursor.steps].stack), bench)  # type: ignore[arg-type]
            spent += 1
        if spent >= budget or cursor.steps >= plan.length[0]:
            return spent
        stack = _change(state, plan.steps[cursor.steps].stack, bench)
