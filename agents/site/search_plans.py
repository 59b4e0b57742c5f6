"""A plan for a site, which can still be followed after a change has shifted the robots' timing.

A step is therefore not "the n-th decision". It names a job and a bin, and says on top of which bin that one goes. Or
it says which bin a robot serves next. Fetching and resting are left to `foresight`.
"""

from typing import NamedTuple

import numpy as np

from autostore_env.kernels.arrays import NOTHING, Array, record
from autostore_env.kernels.compiling import fixed_types, inline, kernel
from autostore_env.site import accessors as site
from autostore_env.site.accessors import State

MOST_STEPS = 2_048
"""`foresight` makes the decisions beyond these."""
BUCKETS = 4 * MOST_STEPS
STEP = record(order="i8", target="i4", load="i4", stack="i4", onto="i4", next="i4")
"""In a restack, `load` is minus the number of parked bins and `onto` the one to lift. `next` is in the same bucket.

In the choice of a job, `order` stands for the robot, `target` is its place, and `onto` the bin to serve."""
UNPLANNED = -2
"""The `onto` of a fetch or a rest."""


class Plan(NamedTuple):
    steps: Array
    """STEP (MOST_STEPS,), in the sequence in which they were played."""
    length: Array
    """int64 (1,)."""
    first: Array
    """int32 (BUCKETS,): a hash table of the steps."""


def new_plan() -> Plan:
    return Plan(np.zeros(MOST_STEPS, STEP), np.zeros(1, np.int64), np.full(BUCKETS, NOTHING, np.int32))


@inline
def _question(state: State, b: int) -> tuple[int, int, int]:
    asked = site.decision_of(state, b)
    if asked.choosing_job:
        return -2 - asked.robot, asked.place, asked.load
    return site.order_of_job(state, b), asked.target, -len(asked.parked) if asked.restacking else asked.load


@inline
def _bucket(order: int, target: int, load: int) -> int:
    return (int(order) * 613 + int(target) * 131 + int(load)) & (BUCKETS - 1)


@inline
def chosen_bin(state: State, b: int, stack: int) -> int:
    """The `onto` of a legal action."""
    if site.decision_of(state, b).choosing_job:
        serves = stack != site.rest_action(state) and site.errand_of(state, b, stack).kind == site.SERVE
        return site.errand_of(state, b, stack).target if serves else UNPLANNED
    return site.top_bin(state, b, stack) if site.stacks_of(state, b).heights[stack] else NOTHING


@inline
def write_step(state: State, b: int, stack: int, steps: Array, at: int) -> None:
    step = steps[at]
    step.order, step.target, step.load = _question(state, b)
    step.stack, step.onto = stack, chosen_bin(state, b, stack)


@inline
def planned_stack(state: State, b: int, plan: Plan) -> int:
    """NOTHING where the plan has no step for this decision, or its stack is illegal or has another top by now."""
    order, target, load = _question(state, b)
    at = plan.first[_bucket(order, target, load)]
    while at != NOTHING:
        step = plan.steps[at]
        if step.load == load and step.target == target and step.order == order and step.onto != UNPLANNED:
            stack: int = step.stack
            return stack if site.is_legal(state, b, stack) and chosen_bin(state, b, stack) == step.onto else NOTHING
        at = step.next
    return NOTHING


@inline
def replace_steps(plan: Plan, steps: Array, start: int, end: int) -> None:
    """Keep the plan's steps before `start`, and let those of `steps` from there to `end` follow."""
    plan.first[:] = NOTHING
    plan.length[0] = min(end, MOST_STEPS)
    for at in range(plan.length[0]):
        if at >= start:
            plan.steps[at] = steps[at]
        step = plan.steps[at]
        bucket = _bucket(step.order, step.target, step.load)
        step.next, plan.first[bucket] = plan.first[bucket], at


@fixed_types
@kernel
def next_stack(state: State, plan: Plan) -> int:
    """`planned_stack` of a simulator's row."""
    return planned_stack(state, 0, plan)
