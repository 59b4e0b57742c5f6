"""The best way to spread the blockers of one dig over a few stacks, as if no other dig needed them.

A deep slot is dear but makes the next one there cheaper, and the last blocker needs no drive back. That is a small
knapsack, which a rule of thumb or a network only gets roughly right.
"""

from typing import NamedTuple

import numpy as np

from autostore_env.kernels.arrays import Array
from autostore_env.kernels.compiling import inline, inner

MOST_PLANNED = 16
"""Blockers before the last. A longer dig is planned as if it were this long."""
ROUND_TRIP, AS_LAST, ROOM, REGRET = range(4)


class DigPlan(NamedTuple):
    offers: Array
    """float64 (stacks, 4): the seconds of a first blocker there, and of the last; its room; and the result."""
    before: Array
    """float64 (stacks + 1, 2, blockers): the least time on the stacks before each, without and with the last."""
    after: Array
    """The same for the stacks from each on."""


def new_dig_plan(stacks: int) -> DigPlan:
    shape = (stacks + 1, 2, MOST_PLANNED + 1)
    return DigPlan(np.zeros((stacks, 4)), np.empty(shape), np.empty(shape))


@inner
def write_regrets(plan: DigPlan, stacks: int, blockers: int, per_layer: float, last_elsewhere: float) -> None:
    """For each offer, the seconds that the dig loses if the first of its `blockers` goes there."""
    offers, before, after = plan
    early, dearest = min(blockers - 1, MOST_PLANNED), 0.0
    for index in range(stacks):
        dearest = max(dearest, offers[index, ROUND_TRIP], offers[index, AS_LAST])
    # Blockers that don't fit go to some other stack, as dear as the dearest here.
    for count in range(early + 1):
        before[0, 0, count] = count * dearest
        before[0, 1, count] = count * dearest + min(last_elsewhere, dearest)
        after[stacks, 0, count], after[stacks, 1, count] = np.inf if count else 0.0, np.inf
    for index in range(stacks):
        _add_stack(before[index], offers[index], early, per_layer, before[index + 1])
        _add_stack(after[stacks - index], offers[stacks - 1 - index], early, per_layer, after[stacks - 1 - index])

    for index in range(stacks):
        offer, head, tail = offers[index], before[index], after[index + 1]
        least, spent = np.inf if early else offer[AS_LAST], 0.0
        for taken in range(1, min(int(offer[ROOM]), early) + 1):
            spent += offer[ROUND_TRIP] - (taken - 1) * per_layer
            last_here = offer[AS_LAST] - taken * per_layer if taken < offer[ROOM] else np.inf
            for count in range(early - taken + 1):
                rest = early - taken - count
                with_last = min(head[1, count] + tail[0, rest], head[0, count] + tail[1, rest])
                least = min(least, spent + min(with_last, head[0, count] + tail[0, rest] + last_here))
        offer[REGRET] = least - before[stacks, 1, early]


@inline
def _add_stack(known: Array, offer: Array, early: int, per_layer: float, extended: Array) -> None:
    for count in range(early + 1):
        without, with_last, spent = np.inf, np.inf, 0.0
        for taken in range(min(int(offer[ROOM]), count) + 1):
            last_here = offer[AS_LAST] - taken * per_layer if taken < offer[ROOM] else np.inf
            without = min(without, spent + known[0, count - taken])
            with_last = min(with_last, spent + min(known[1, count - taken], known[0, count - taken] + last_here))
            spent += offer[ROUND_TRIP] - taken * per_layer
        extended[0, count], extended[1, count] = without, with_last
