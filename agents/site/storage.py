"""The storage strategies of the warehouse literature. They dig and restack as `put-back`, and differ in the return."""

import numpy as np

from autostore_env.agents.site.plain import PutBack
from autostore_env.kernels.arrays import NOTHING, TIE_SECONDS, Array
from autostore_env.kernels.compiling import fixed_types, inline, kernel
from autostore_env.site import accessors as site
from autostore_env.site.accessors import State

CLASS_BORDERS = (0.2, 0.5)
"""The shares of the bins in class A, and in A and B together. The zones take the same shares of the stacks."""
SAME_ZONE_SECONDS = 0.001
"""Stacks that only rounding sets apart from a zone's farthest belong to it too."""


class Dedicated(PutBack):
    """A bin returns to the stack in which it began the run, or else to the legal stack nearest to that."""

    def choose(self, state: State, rows: Array) -> Array:
        stacks = super().choose(state, rows)
        _return_home(state, rows, stacks)
        return stacks


class ClassBased(PutBack):
    """A bin of demand class A, B or C returns to the nearest legal stack in that class's zone, A lying by the ports.

    Where that zone has none, it takes one of the zones next to it, or else the last.
    """

    def choose(self, state: State, rows: Array) -> Array:
        stacks = super().choose(state, rows)
        _return_to_zone(state, rows, np.empty((2, site.stack_count(state))), stacks)
        return stacks


@fixed_types
@kernel
def _return_home(state: State, rows: Array, stacks: Array) -> None:
    for position, b in enumerate(rows):
        asked, (heights, busy, _) = site.decision_of(state, b), site.stacks_of(state, b)
        if asked.returning:
            home = site.first_stack(state, b, asked.load)
            has_room = heights[home] < asked.height and not busy[home]
            stacks[position] = home if has_room else site.nearest_holding(state, b, home, 0, asked.height - 1)


@fixed_types
@kernel
def _return_to_zone(state: State, rows: Array, scratch: Array, stacks: Array) -> None:
    drive, to_ports = scratch[0], scratch[1]
    for position, b in enumerate(rows):
        asked, (heights, busy, _) = site.decision_of(state, b), site.stacks_of(state, b)
        if not asked.returning:
            continue
        site.write_travel(state, b, asked.place, drive)
        for stack in range(len(heights)):
            to_ports[stack] = site.port_seconds(state, b, stack) if site.has_stack(state, b, stack) else np.inf
        end_of_a, end_of_b = _zone_end(to_ports, CLASS_BORDERS[0]), _zone_end(to_ports, CLASS_BORDERS[1])
        higher = site.share_in_higher_demand(state, b, asked.load)
        wanted = int(higher >= CLASS_BORDERS[0]) + int(higher >= CLASS_BORDERS[1])
        best, least_apart, least = NOTHING, len(CLASS_BORDERS) + 1, np.inf
        for stack in range(len(heights)):
            if heights[stack] < asked.height and not busy[stack]:
                apart = abs(int(to_ports[stack] > end_of_a) + int(to_ports[stack] > end_of_b) - wanted)
                seconds = drive[stack] + site.hoist_seconds(state, b, heights[stack] + 1)
                if apart < least_apart or (apart == least_apart and seconds < least - TIE_SECONDS):
                    best, least_apart, least = stack, apart, seconds
        stacks[position] = best


@inline
def _zone_end(values: Array, share: float) -> float:
    """The least bound that at least `share` of the finite values keep to, by bisection: a kernel can't sort."""
    low, high, finite = -1.0, 0.0, 0
    for value in values:
        if value < np.inf:
            high, finite = max(high, value), finite + 1
    while high - low > 1e-7 * (1 + high):
        middle, count = (low + high) / 2, 0
        for index in range(len(values)):
            count += values[index] <= middle
        if count >= share * finite:
            high = middle
        else:
            low = middle
    return high + SAME_ZONE_SECONDS
