"""Rules out choices that no optimal plan makes, so that the solver gets a small model.

Give each group a price for placing one of its blockers, and drop the rule that all must be placed. Each stack
then takes the bins that pay best, alone, and the total is a lower bound (a Lagrangian relaxation). A choice that
would raise this bound above a known plan's time is in no optimal plan.
"""

from dataclasses import dataclass
from time import perf_counter
from typing import NamedTuple, Self

import numpy as np

from autostore_env.agents.milp.dig_problem import DigProblem
from autostore_env.kernels.arrays import Array
from autostore_env.kernels.compiling import inline, inner, kernel

ROUNDS, STEPS_A_ROUND = 16, 20
STEP_DECAY = 0.7
"""Of the step length, from one round to the next."""
MOMENTUM = 0.7
SLACK_SECONDS = 1e-7
"""Keeps rounding errors from ruling out a tie."""


@dataclass(frozen=True)
class Choices:
    """What a model may use."""

    sends: Array
    """bool (groups, stacks): the group may send bins to the stack."""
    loads: Array
    """bool (stacks, height + 1): the stack may take exactly so many."""

    @classmethod
    def all_of(cls, problem: DigProblem) -> Self:
        sends = np.isfinite(problem.drives)
        most = np.minimum(problem.rooms, problem.counts @ sends)
        return cls(sends, np.arange(problem.hoists.shape[1]) <= most[:, None])


class _Tables(NamedTuple):
    """The problem for the stacks still in question, stack first, and scratch space."""

    drives: Array
    hoists: Array
    rooms: Array
    counts: Array
    picks: Array
    """int64 (height,): the groups that one stack takes, best first."""
    costs: Array
    """float64 (height + 1,): its priced cost for each load."""
    spare: Array
    """int64 (groups,)."""


def prune(problem: DigProblem, plan: Array, deadline: float) -> tuple[Array, float, Choices]:
    """A plan at least as good as `plan`, a lower bound, and the choices that an optimal plan can make."""
    stacks = np.flatnonzero(np.isfinite(problem.drives).any(axis=0))
    groups, height = len(problem.counts), problem.hoists.shape[1] - 1
    scratch = np.zeros(height, np.int64), np.zeros(height + 1), np.zeros(groups, np.int64)
    rooms = np.minimum(problem.rooms, len(plan))
    seconds = problem.seconds(plan) - problem.fixed_seconds
    prices = (problem.drives[:, stacks] + problem.hoists[stacks, rooms[stacks]] / rooms[stacks]).min(axis=1)
    best_prices, direction, bound = prices.copy(), np.zeros(groups), -np.inf
    for done in range(ROUNDS):
        drives = np.ascontiguousarray(problem.drives[:, stacks].T)
        tables = _Tables(drives, problem.hoists[stacks], rooms[stacks], problem.counts, *scratch)
        pace = STEP_DECAY**done
        bound = _climb(tables, prices, best_prices, direction, np.zeros(groups), bound, seconds, pace)
        sent = np.zeros(drives.shape, np.int64)
        if _place(tables, prices, sent, np.zeros(len(stacks), np.int64), problem.counts.copy()):
            loads = np.zeros_like(rooms)
            loads[stacks] = sent.sum(axis=1)
            other = problem.plan_for(loads)
            if (other_seconds := problem.seconds(other) - problem.fixed_seconds) < seconds - SLACK_SECONDS:
                plan, seconds = other, other_seconds
        send_extra, load_extra = np.full(drives.shape, np.inf), np.full((len(stacks), height + 1), np.inf)
        _price_choices(tables, best_prices, send_extra, load_extra)
        slack = seconds - bound + SLACK_SECONDS
        keep = (load_extra[:, 1:] <= slack).any(axis=1)
        stacks = stacks[keep]
        if slack <= 2 * SLACK_SECONDS or perf_counter() > deadline:
            break
    choices = Choices(np.zeros(problem.drives.shape, np.bool_), np.zeros(problem.hoists.shape, np.bool_))
    choices.loads[:, 0] = True
    choices.sends[:, stacks], choices.loads[stacks] = (send_extra[keep] <= slack).T, load_extra[keep] <= slack
    return plan, problem.fixed_seconds + bound, choices


@inline
def _fill(tables: _Tables, stack: int, prices: Array, counts: Array) -> int:
    """Fill `picks` and `costs` for one stack from `counts` blockers. Returns the largest possible load."""
    drives, spare = tables.drives[stack], tables.spare
    for group in range(len(counts)):
        spare[group] = counts[group]
    load, total = 0, 0.0
    tables.costs[0] = 0.0
    while load < tables.rooms[stack]:
        best, least = -1, np.inf
        for group in range(len(counts)):
            if drives[group] - prices[group] < least and spare[group] > 0:
                best, least = group, drives[group] - prices[group]
        if best < 0:
            break
        for _ in range(min(spare[best], tables.rooms[stack] - load)):
            tables.picks[load] = best
            load, total = load + 1, total + least
            tables.costs[load] = total + tables.hoists[stack, load]
        spare[best] = 0
    return load


@inline
def _best_load(tables: _Tables, most: int) -> int:
    best = 0
    for load in range(1, most + 1):
        if tables.costs[load] < tables.costs[best]:
            best = load
    return best


@kernel
def _climb(
    tables: _Tables, prices: Array, best_prices: Array, direction: Array, unplaced: Array,
    bound: float, seconds: float, pace: float,
) -> float:  # fmt: skip
    """Raise the prices of groups that are left over, and lower the others. Returns the best bound so far."""
    counts = tables.counts
    for _ in range(STEPS_A_ROUND):
        value = 0.0
        for group in range(len(counts)):
            unplaced[group] = counts[group]
            value += prices[group] * counts[group]
        for stack in range(len(tables.rooms)):
            load = _best_load(tables, _fill(tables, stack, prices, counts))
            value += tables.costs[load]
            for group in tables.picks[:load]:
                unplaced[group] -= 1
        if value > bound:
            bound = value
            for group in range(len(counts)):
                best_prices[group] = prices[group]
        length = 1e-9
        for group in range(len(counts)):
            direction[group] = MOMENTUM * direction[group] + unplaced[group]
            length += max(direction[group] ** 2, unplaced[group] ** 2) / counts[group]
        for group in range(len(counts)):
            prices[group] += pace * (seconds - value) / length * direction[group] / counts[group]
    return bound


@kernel
def _price_choices(tables: _Tables, prices: Array, send_extra: Array, load_extra: Array) -> None:
    """How much each choice adds to the bound, at least."""
    for stack in range(len(tables.rooms)):
        most = _fill(tables, stack, prices, tables.counts)
        least, others = tables.costs[_best_load(tables, most)], np.inf
        for load in range(most + 1):
            load_extra[stack, load] = tables.costs[load] - least
            if load:
                last = tables.picks[load - 1]
                others = min(others, load_extra[stack, load] - (tables.drives[stack, last] - prices[last]))
        for group in range(len(prices)):
            send_extra[stack, group] = others + tables.drives[stack, group] - prices[group]


@kernel
def _place(tables: _Tables, prices: Array, sent: Array, loads: Array, left: Array) -> bool:
    """A plan from the prices: fill the stack that pays best, until no blocker is left. False at a dead end."""
    while left.sum() > 0:
        best, best_load, least = -1, 0, np.inf
        for stack in range(len(loads)):
            if loads[stack] == 0:
                for load in range(1, _fill(tables, stack, prices, left) + 1):
                    if tables.costs[load] / load < least:
                        best, best_load, least = stack, load, tables.costs[load] / load
        if best < 0:
            return False
        _fill(tables, best, prices, left)
        loads[best] = best_load
        for group in tables.picks[:best_load]:
            sent[best, group] += 1
            left[group] -= 1
    while _shift_bins(tables, sent, loads):
        pass
    return True


@inner
def _shift_bins(tables: _Tables, sent: Array, loads: Array) -> bool:
    """Move bins of one group to another stack wherever that saves time. False where nothing did."""
    drives, hoists, improved = tables.drives, tables.hoists, False
    for stack in range(len(loads)):
        for group in range(sent.shape[1]):
            if sent[stack, group] == 0:
                continue
            for other in range(len(loads)):
                for bins in range(min(sent[stack, group], tables.rooms[other] - loads[other]), 0, -1):
                    change = bins * (drives[other, group] - drives[stack, group])
                    change += hoists[other, loads[other] + bins] - hoists[other, loads[other]]
                    change += hoists[stack, loads[stack] - bins] - hoists[stack, loads[stack]]
                    if other != stack and change < -SLACK_SECONDS * (1 + hoists[stack, loads[stack]]):
                        sent[stack, group] -= bins
                        sent[other, group] += bins
                        loads[stack] -= bins
                        loads[other] += bins
                        improved = True
                        break
    return improved
