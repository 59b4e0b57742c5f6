"""Random changes to a plan, each with a quick estimate of what it costs.

The estimate adds up drives and hoists, and knows nothing of waits, second digs or later orders. It only picks the
variants that are worth a rollout.
"""

import math
from typing import NamedTuple

import numpy as np

from autostore_env.kernels.arrays import NOTHING, Array, record
from autostore_env.kernels.compiling import inline, inner
from autostore_env.kernels.rng import draw_below, draw_uniform
from autostore_env.pair import accessors as pair
from autostore_env.pair.accessors import State

STEP = record(order="i4", bin="i4", origin="i4", onward="i4", stack="i4")
"""One decision of a plan. It names its bin, since a change can add, drop or reorder later decisions."""
START = 0
"""The row of the state where plans start."""
NEAR_STEPS, BLIND_TRIES, MOST_EDITS = 12, 8, 32


class Draft(NamedTuple):
    """A variant of a plan, while it is being made."""

    stacks: Array
    """int32, by step."""
    tops: Array
    """int32, by stack: its height at the end."""
    shunned: Array
    """bool, by stack: scratch space."""
    edits: Array
    """int32 (MOST_EDITS, 2): a change, as steps and their new stacks."""
    chance: Array


def new_draft(steps: int, stacks: int, random: np.random.Generator) -> Draft:
    edits, chance = np.zeros((MOST_EDITS, 2), np.int32), random.integers(1, 2**63, 2, np.uint64)
    return Draft(np.zeros(steps, np.int32), np.zeros(stacks, np.int32), np.zeros(stacks, np.bool_), edits, chance)


@inner
def vary(state: State, plan: Array, draft: Draft, tries: int, temperature: float) -> float:
    """Try so many changes, and keep those whose estimate passes Metropolis's test. Returns their estimate.

    With `tries` at 0, make one change blindly, whatever its estimate.
    """
    total, blind = 0.0, tries == 0
    height, held = pair.status_of(state, START).height, pair.stacks_of(state, START).held
    for _ in range(BLIND_TRIES if blind else tries):
        count = _draw_change(state, plan, draft, blind)
        seconds, fits = 0.0, True
        for edit in range(count):
            seconds += _exchange(state, plan, draft, edit)
        for edit in range(count):
            stack = draft.stacks[draft.edits[edit, 0]]
            fits &= draft.tops[stack] <= height and not held[stack]
        if blind:
            if count:
                break
        elif fits and (seconds <= 0 or seconds < -temperature * math.log(draw_uniform(draft.chance))):
            total += seconds
        else:
            for edit in range(count - 1, -1, -1):
                _send(draft, draft.edits[edit, 0], draft.edits[edit, 1])
    return total


@inline
def _exchange(state: State, plan: Array, draft: Draft, edit: int) -> float:
    """Make an edit, leave the old stack in its place for undoing it, and return its estimate."""
    step, new = draft.edits[edit, 0], draft.edits[edit, 1]
    old = draft.edits[edit, 1] = draft.stacks[step]
    layers_down = draft.tops[old] - draft.tops[new] - (old != new)
    _send(draft, step, new)
    origin, onward = plan[step].origin, plan[step].onward
    seconds: float = layers_down * pair.layer_seconds(state, START)
    return seconds + _drive_seconds(state, origin, new, onward) - _drive_seconds(state, origin, old, onward)


@inline
def _send(draft: Draft, step: int, stack: int) -> None:
    draft.tops[draft.stacks[step]] -= 1
    draft.tops[stack] += 1
    draft.stacks[step] = stack


@inline
def _drive_seconds(state: State, origin: int, stack: int, onward: int) -> float:
    there = pair.travel(state, START, origin, stack)
    return there if onward == NOTHING else there + pair.travel(state, START, stack, onward)


@inline
def _draw_change(state: State, plan: Array, draft: Draft, blind: bool) -> int:
    """Write a change to `draft.edits`, and return how many edits it has."""
    chance, stacks, steps = draft.chance, draft.stacks, len(plan)
    one = draw_below(chance, steps)
    if plan[one].order > 0:  # Only the present order is played as planned, so it gets more of the tries.
        one = draw_below(chance, one + 1)
    other = _draw_near(chance, one, NEAR_STEPS << 2 * draw_below(chance, 2), steps)
    old, kind = stacks[one], draw_below(chance, 8)
    if kind < 2:  # Two bins trade stacks.
        alike = plan[one].origin == plan[other].origin and plan[one].onward == plan[other].onward
        if old == stacks[other] or plan[one].order != plan[other].order or (alike and not blind):
            return 0
        return _edit(draft, _edit(draft, 0, one, stacks[other]), other, old)
    new = stacks[other] if draw_below(chance, 3 if blind else 8) == 0 else _draw_stack(state, plan, draft, one, blind)
    room = min(pair.status_of(state, START).height - draft.tops[new], MOST_EDITS)
    if new == old:
        return 0
    count = _edit(draft, 0, one, new)
    if kind == 2 and plan[one].order == plan[other].order:  # A second bin takes the place of the first.
        return _edit(draft, count, other, old)
    if kind < 5:
        return count
    # Deep slots pay only once they are filled, so all bins of a stack or two, or a run of bins, go together.
    second = stacks[other] if kind == 6 else old
    for step in range(max(one - 4 * NEAR_STEPS, 0), min(one + 4 * NEAR_STEPS, steps)):
        follows = step > one if kind == 7 else stacks[step] == old or stacks[step] == second
        if follows and count < room and step != one and plan[step].order == plan[one].order:
            count = _edit(draft, count, step, new)
    return count


@inline
def _edit(draft: Draft, count: int, step: int, stack: int) -> int:
    draft.edits[count, 0], draft.edits[count, 1] = step, stack
    return count + 1


@inline
def _draw_stack(state: State, plan: Array, draft: Draft, one: int, blind: bool) -> int:
    """Another stack for a step: the quickest of a few near by, or one that has been dug before."""
    chance, origin, old = draft.chance, plan[one].origin, draft.stacks[one]
    if blind and draw_below(chance, 8) == 0:
        dug: int = plan[draw_below(chance, one + 1)].origin
        if dug != origin and dug != pair.port(state):
            return dug
    along_x, along_y = pair.grid_sides(state)
    x, y = pair.cell(state, START, old if origin == pair.port(state) or draw_below(chance, 2) else origin)
    reach, rivals = 2 << draw_below(chance, 3), 1 << draw_below(chance, 3)
    best, least = old, np.inf
    for _ in range(4 * rivals):
        stack = _draw_near(chance, x, reach, along_x) * along_y + _draw_near(chance, y, reach, along_y)
        top = min(draft.tops[stack], pair.stacks_of(state, START).heights[stack]) if blind else draft.tops[stack]
        if stack != old and stack != origin and top < pair.status_of(state, START).height:
            seconds = _drive_seconds(state, origin, stack, plan[one].onward)
            seconds += pair.hoist_seconds(state, START, max(top, 0) + 1) / 2
            if seconds < least:
                best, least = stack, seconds
            rivals -= 1
            if rivals == 0:
                break
    return int(best)


@inline
def _draw_near(chance: Array, centre: int, reach: int, count: int) -> int:
    first = max(centre - reach, 0)
    return first + draw_below(chance, min(centre + reach + 1, count) - first)
