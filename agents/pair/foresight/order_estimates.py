"""Rough estimates of how the present order will go on, for `foresight`, the policy's features and shaping."""

from autostore_env.kernels.compiling import inline, inner
from autostore_env.pair import accessors as pair
from autostore_env.pair.accessors import CARRIER, DIGGER, State

OUTLOOK_TARGETS = 12
"""Targets beyond these have little bearing on a decision, and orders may have thousands."""


@inline
def pace(state: State, b: int) -> tuple[int, float, float]:
    """The bins in the stacks; a unit of time, about 1 s in Company M's warehouse; and a usual set-down's time."""
    heights, bins = pair.stacks_of(state, b).heights, 0
    for stack in range(len(heights)):
        bins += heights[stack]
    diagonal = pair.step_seconds(state, b, 0) + pair.step_seconds(state, b, 1)
    unit = 1.2 * (diagonal + pair.hoist_seconds(state, b, 0) - pair.hoist_seconds(state, b, 1))
    return max(bins, 1), unit, pair.hoist_seconds(state, b, bins // len(heights) + 1) + 2 * diagonal


@inline
def blockers_of(state: State, b: int, stack: int, layer: int) -> int:
    """The bins between a target and the top, or the next pending target above it."""
    above = layer
    while 0 < above < pair.stacks_of(state, b).heights[stack] and not pair.holds_target(state, b, stack, above + 1):
        above += 1
    return above - layer


@inner
def order_ends(state: State, b: int, until: int, set_down: float) -> tuple[float, float]:
    """When the order's first `until` targets will be served: as the digger's work has it, and as the carrier's.

    The two AGVs are a flow shop, so the order ends at the later of the two.
    """
    status, digger = pair.status_of(state, b), pair.agv_of(state, b, DIGGER)
    place, dug = digger.place, digger.clock
    by_digger, by_carrier = 0.0, pair.agv_of(state, b, CARRIER).clock
    to_port, free_at = pair.stacks_of(state, b).to_port, pair.stacks_of(state, b).free_at
    for turn in range(min(until - status.served, status.targets_left)):
        stack, layer = pair.locate(state, b, pair.target_at(state, b, turn))
        blockers = blockers_of(state, b, stack, layer)
        if blockers:
            lifts = pair.hoist_seconds(state, b, layer + 1) + pair.hoist_seconds(state, b, layer + blockers)
            dug += pair.travel(state, b, place, stack) + blockers * lifts / 2 + blockers * set_down
            place, by_digger = stack, max(by_digger, dug - set_down)
        if status.has_carrier:
            by_carrier = max(by_carrier + to_port[stack], free_at[stack])
            delivery = pair.hoist_seconds(state, b, max(layer, 1)) + to_port[stack] + status.port_seconds + set_down
            by_carrier += delivery
            by_digger += delivery + (0.0 if blockers else to_port[stack])
    return max(by_digger, dug), by_carrier
