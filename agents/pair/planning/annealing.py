"""Simulated annealing on whole plans. Each variant is played on a copy of the state, so it works under every rule."""

import math
from typing import NamedTuple

import numpy as np

from autostore_env.agents.pair.foresight.potential import OVER_A_SHIFT, layout_seconds
from autostore_env.agents.pair.heuristics import greedy_stack
from autostore_env.agents.pair.planning.changes import START, STEP, Draft, new_draft, vary
from autostore_env.agents.pair.planning.deadlines import seconds_until
from autostore_env.agents.pair.planning.incumbent import Incumbent
from autostore_env.kernels.arrays import NOTHING, TIE_SECONDS, Array
from autostore_env.kernels.compiling import inline, kernel
from autostore_env.kernels.rng import draw_uniform
from autostore_env.pair import accessors as pair
from autostore_env.pair.accessors import State

Heats = tuple[float, float]
"""The first and the last temperature, as shares of the mean cost of a decision."""
HEATS = {"relocation": (0.1, 0.006), "order": (0.07, 0.004), "shift": (0.03, 0.002)}
"""Tuned on validation instances, as are the tries."""
TRIES = {"relocation": (0, 32, 0, 256, 2048), "order": (0, 0, 0, 0, 16, 0, 0, 0, 0, 128), "shift": (0,)}
"""Changes tried for one variant, in turn; 0 is one blind change. The better their estimate fits, the more."""
MOST_TRIES_A_DECISION = 16
ROLLOUTS_TO_SETTLE = 4
"""Times the stacks and the squared decisions: more than that are wasted on a small case."""
BATCH_SECONDS, FEWEST_BATCHES = 0.002, 20
"""Between batches the temperature falls and the clock is read."""
PRESENT, TRIED, BEST = range(3)
PLAYED = 1
"""The row of the state in which variants are played."""


class Walk(NamedTuple):
    """The present plan, the variant that was last tried, and the best one."""

    plans: Array
    """STEP (3, capacity)."""
    lengths: Array
    scores: Array
    tops: Array
    """The stacks' heights at the end of the present plan."""
    draft: Draft


def new_walk(plan: list[int], stacks: int, random: np.random.Generator) -> Walk:
    """The first rollout plays `plan` as it is, and so learns its bins and its score."""
    plans = np.zeros((3, 2 * len(plan) + 32), STEP)
    plans["bin"], plans["stack"][PRESENT, : len(plan)] = NOTHING, plan
    draft = new_draft(plans.shape[1], stacks, random)
    return Walk(plans, np.full(3, len(plan)), np.full(3, np.inf), np.zeros(stacks, np.int32), draft)


def anneal(
    best: Incumbent,
    plan: list[int],
    seconds: float,
    random: np.random.Generator,
    heats: Heats | None = None,
) -> None:
    """Vary a whole legal plan with as many rollouts as usually take `seconds`, and offer the best to `best`.

    So the result depends on `random` alone. Only on a slow or busy machine does the deadline hurry the cooling.
    Only the set-downs are varied: under `source="any"`, each variant lifts from the next target's stack.
    """
    plan = best.set_downs(plan)
    state, task = pair.take_rows(best.root, np.zeros(2, np.int64)), best.simulator.rules.task
    walk, (hottest, coldest) = new_walk(plan, pair.stack_count(state), random), heats or HEATS[task]
    tries = np.minimum((0,) if best.counts_moves else TRIES[task], MOST_TRIES_A_DECISION * len(plan))
    take_steps(state, walk, tries[:1], 1, 0.0, best.future_weight, OVER_A_SHIFT)
    decision_cost = np.ptp(pair.objectives(state)) / len(plan)
    # Roughly what one rollout takes, as fitted on an AMD EPYC core.
    slot_nanoseconds = 9.0 if best.future_weight else 0.6
    each = 1e-9 * (1000 + 150 * len(plan) + 170 * tries.mean() + slot_nanoseconds * best.simulator.warehouse.slots)
    rollouts = min(seconds / each, ROLLOUTS_TO_SETTLE * len(walk.tops) * len(plan) ** 2)
    batch = math.ceil(min(BATCH_SECONDS / each, rollouts / FEWEST_BATCHES))
    done, progress, hurry_seconds = 0, 0.0, seconds_until(best.deadline) / 2
    while progress < 1 and not best.settled:
        temperature = decision_cost * hottest * (coldest / hottest) ** progress
        take_steps(state, walk, np.roll(tries, -done), batch, temperature, best.future_weight, OVER_A_SHIFT)
        if walk.scores[BEST] < best.score - TIE_SECONDS:
            steps = walk.plans[BEST, : walk.lengths[BEST]]
            best.offer(best.actions(steps["origin"], steps["stack"]))
        done, left = done + batch, seconds_until(best.deadline)
        progress = max(done / rollouts, 1 - left / hurry_seconds if left < hurry_seconds else 0)


@kernel
def take_steps(
    state: State, walk: Walk, tries: Array, rollouts: int, temperature: float, future_weight: float, table: Array
) -> None:
    """Play variants of the present plan. One that scores `temperature` more replaces it with the chance 1/e."""
    plans, lengths, scores, tops, draft = walk
    for rollout in range(rollouts):
        plan, varies = plans[PRESENT, : lengths[PRESENT]], scores[PRESENT] < np.inf
        for step in range(len(plan)):
            draft.stacks[step] = plan[step].stack
        for stack in range(len(tops)):
            draft.tops[stack] = tops[stack]
        estimate = vary(state, plan, draft, tries[rollout % len(tries)], temperature) if varies else 0.0
        pair.rewind_row(state, START, PLAYED)
        lengths[TRIED] = _follow(state, PLAYED, plan, draft, plans[TRIED])
        scores[TRIED] = pair.objective(state, PLAYED) if pair.status_of(state, PLAYED).done else np.inf
        if future_weight:
            scores[TRIED] += future_weight * layout_seconds(state, PLAYED, table)
        if scores[TRIED] < scores[BEST] - TIE_SECONDS:
            _keep(walk, BEST)
        # What the estimate foresaw has passed the test once already.
        if scores[TRIED] - max(estimate, 0.0) <= scores[PRESENT] - temperature * math.log(draw_uniform(draft.chance)):
            _keep(walk, PRESENT)
            for stack, height in enumerate(pair.stacks_of(state, PLAYED).heights):
                tops[stack] = height


@inline
def _keep(walk: Walk, slot: int) -> None:
    walk.lengths[slot], walk.scores[slot] = walk.lengths[TRIED], walk.scores[TRIED]
    for step in range(walk.lengths[TRIED]):
        walk.plans[slot, step] = walk.plans[TRIED, step]


@inline
def _follow(state: State, b: int, plan: Array, draft: Draft, played: Array) -> int:
    """Send each bin to its step's stack, and write the steps to `played`. Returns their number.

    Where a bin has no step, or an illegal one, it goes where `greedy` would put it. If it can, it keeps off pending
    targets, and off the stacks that the plan fills.
    """
    length = expected = 0
    while length < len(played) and not pair.status_of(state, b).done:
        status, agv, now = pair.status_of(state, b), pair.agv_of(state, b, pair.decider(state, b)), played[length]
        if status.lifting:
            stack = pair.target_stack(state, b)
        else:
            now.order, now.bin, now.origin, now.onward = status.order, agv.load, agv.place, pair.next_stack(state, b)
            step = _step_of(plan, now.order, now.bin, expected)
            stack = NOTHING
            if step != NOTHING:
                stack, expected = draft.stacks[step], step + 1
            if stack == NOTHING or not pair.is_legal(state, b, stack):
                for other, pending in enumerate(pair.stacks_of(state, b).pending):
                    draft.shunned[other] = pending > 0 or draft.tops[other] >= status.height
                stack = greedy_stack(state, b, draft.shunned)
            now.stack, length = stack, length + 1
        pair.play(state, b, stack)
    return length


@inline
def _step_of(plan: Array, order: int, number: int, expected: int) -> int:
    """The first step for a bin, from `expected` on and then from the start, or NOTHING."""
    step = expected
    for _ in range(len(plan)):
        step = step if step < len(plan) else 0
        if (plan[step].bin == number and plan[step].order == order) or plan[step].bin == NOTHING:
            return step
        step += 1
    return NOTHING
