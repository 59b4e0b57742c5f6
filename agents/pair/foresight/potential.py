"""What a layout will cost later orders: a sum over its bins, so one set-down's share is known at once."""

import numpy as np

from autostore_env.agents.pair.foresight.constants import Constants, constants_for, table_for
from autostore_env.agents.pair.foresight.order_estimates import pace
from autostore_env.kernels.arrays import Array
from autostore_env.kernels.compiling import inline, inner, kernel
from autostore_env.pair import accessors as pair
from autostore_env.pair.accessors import State

OVER_A_SHIFT = table_for("shift")


@inline
def burden(
    weights: Constants, share: float, below: float, due: float, due_below: float,
    hoist: float, to_port: float, room: float, unit: float, set_down: float,
) -> float:  # fmt: skip
    """Later seconds owed to one bin in one slot, with `room` free slots above it.

    `share` is its share of the requests and `below` that of the bins under it. `due` and `due_below` are from
    `mark_due`.
    """
    rarity = 1 / weights.horizon
    buried = weights.burying * below / (below + weights.own_request * share + rarity) * (1 - weights.known_excuse * due)
    buried += weights.known_burying * due_below * (due_below > due)
    wanted = share / (share + rarity) + weights.known_fetch * due
    heat_after, heat_before = (below + share) / (below + share + rarity), below / (below + rarity)
    shape = weights.hot_room * (heat_after * room - heat_before * (room + 1)) + weights.evenness * (1 - room / 8) ** 2
    return (
        buried * (hoist + weights.digging * set_down)
        + wanted * (weights.fetch_hoist * hoist + weights.fetch_drive * to_port)
        + weights.port_pull * to_port
        - weights.hole * hoist
        + shape * unit
    )


@inline
def mark_due(state: State, b: int, weights: Constants, load: int, due: Array) -> float:
    """For each stack, how soon a known later order wants one of its bins: 1 for the next, 0 for none.

    Returns the same for the bin `load`.
    """
    load_due = 0.0
    due[:] = 0.0
    for ahead in range(pair.status_of(state, b).later_orders, 0, -1):
        soon = weights.known_decay ** (ahead - 1)
        for line in range(pair.later_order_size(state, b, ahead)):
            number = pair.later_bin(state, b, ahead, line)
            stack, layer = pair.locate(state, b, number)
            if layer > 0:
                due[stack] = soon
            elif number == load:
                load_due = soon
    return load_due


def future_seconds(state: State, rows: Array) -> Array:
    """Up to a constant, the time that each row's layout will cost the orders that nobody knows yet."""
    seconds = np.empty(len(rows))
    _write_seconds(state, rows, OVER_A_SHIFT, seconds)
    return seconds


@kernel
def _write_seconds(state: State, rows: Array, table: Array, seconds: Array) -> None:
    for position, b in enumerate(rows):
        seconds[position] = layout_seconds(state, b, table)


@inner
def layout_seconds(state: State, b: int, table: Array) -> float:
    """`future_seconds` of one row."""
    status, stacks, weights = pair.status_of(state, b), pair.stacks_of(state, b), constants_for(state, b, table)
    (bins, unit, set_down), seconds = pace(state, b), 0.0
    if not status.is_shift:
        return seconds
    for stack in range(len(stacks.heights)):
        below, to_port = 0.0, stacks.to_port[stack]
        for layer in range(1, stacks.heights[stack] + 1):
            share = pair.demand_of(state, b, pair.bin_at(state, b, stack, layer)) / bins
            hoist, room = pair.hoist_seconds(state, b, layer), float(status.height - layer)
            seconds += burden(weights, share, below, 0.0, 0.0, hoist, to_port, room, unit, set_down)
            below += share
    return seconds
