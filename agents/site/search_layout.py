"""An estimate of the robots' seconds that a layout will cost later, for a row whose robots are all idle."""

from typing import NamedTuple

import numpy as np

from autostore_env.agents.site.foresight import Scratch
from autostore_env.agents.site.foresight_constants import move_seconds
from autostore_env.kernels.arrays import NOTHING, Array
from autostore_env.kernels.compiling import inline
from autostore_env.site import accessors as site
from autostore_env.site.accessors import State

TERMS = 12
"""Of `add_terms`. The estimate is their weighted sum, and `search_futures.py` fits the weights."""
BLOCKER_MOVES, PORT_DRIVES, HOISTS = 2.25, 1.5, 2.0
"""What a known line will cost: for each bin above its own, and in drives to a port and hoists to its layer."""


class Estimate(NamedTuple):
    """The weights, and by stack its bins when it was last priced: two rollouts leave most stacks the same."""

    weights: Array
    terms: Array
    bins: Array
    heights: Array
    seconds: Array


def new_estimate(weights: Array, stacks: int, height: int) -> Estimate:
    bins = np.empty((stacks, height), np.int32)
    return Estimate(weights, np.empty(TERMS), bins, np.full(stacks, NOTHING, np.int64), np.empty(stacks))


@inline
def add_terms(state: State, b: int, stack: int, height: int, terms: Array) -> None:
    """A stack's part. A demand `w` counts as `w / (w + h)`, since a bin is moved by its first request."""
    bins, drive = site.stacks_of(state, b).heights[stack], site.port_seconds(state, b, stack)
    below = hot = 0.0
    for layer in range(1, bins + 1):
        demand, hoist = (
            site.demand_of(state, b, site.bin_at(state, b, stack, layer)),
            site.hoist_seconds(state, b, layer),
        )
        warm, hot = demand / (demand + 0.3), demand / (demand + 3)
        # Where wanted bins lie.
        terms[0] += hoist * warm
        terms[1] += hoist * hot
        terms[2] += drive * hot
        terms[3] += (bins - layer) * hot
        # Whether this bin must be dug off before it is wanted itself.
        terms[4] += below / (below + 0.5 + demand)
        terms[5] += below / (below + 0.8 + 72 * demand)
        terms[6] += hoist
        below += demand
    # Where the free slots are, and what a bin in them would bury.
    free, wanted = height - bins, below / (below + 8)
    terms[7] += free * drive
    terms[8] += free * below / (below + 1)
    terms[9] += (free > 0) * wanted
    terms[10] += wanted
    terms[11] += hot


@inline
def unknown_orders_seconds(state: State, b: int, estimate: Estimate) -> float:
    """Only the difference between two layouts has a meaning."""
    total, heights = 0.0, site.stacks_of(state, b).heights
    for stack in range(len(heights)):
        seen, same = estimate.bins[stack], heights[stack] == estimate.heights[stack]
        for at in range(heights[stack]):
            number = site.bin_at(state, b, stack, at + 1)
            same &= number == seen[at]
            seen[at] = number
        if not same:
            estimate.terms[:], estimate.heights[stack], estimate.seconds[stack] = 0.0, heights[stack], 0.0
            add_terms(state, b, stack, len(seen), estimate.terms)
            for term in range(TERMS):
                estimate.seconds[stack] += estimate.weights[term] * estimate.terms[term]
        total += estimate.seconds[stack]
    return total


@inline
def known_orders_seconds(state: State, b: int, scratch: Scratch) -> float:
    """For the lines that still wait. A blocker is dug off once, and counts for the first line below it."""
    bins, tops, heights, seconds = scratch.lines[0], scratch.urge, site.stacks_of(state, b).heights, 0.0
    for stack in range(len(tops)):
        tops[stack] = heights[stack]
    for line in range(site.list_waiting_lines(state, b, bins, scratch.lines[1])):
        stack, layer = site.locate(state, b, bins[line])
        seconds += PORT_DRIVES * site.port_seconds(state, b, stack) + HOISTS * site.hoist_seconds(state, b, layer)
        if layer <= tops[stack]:
            seconds += BLOCKER_MOVES * move_seconds(state, b) * (tops[stack] - layer)
            tops[stack] = layer - 1
    return seconds
