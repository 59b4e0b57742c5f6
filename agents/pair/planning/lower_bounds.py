"""Lower bounds for a single order that hold under every rule: the work that no plan avoids, at its cheapest."""

from typing import NamedTuple

import numpy as np

from autostore_env.agents.pair.bay.bounds import fewest_moves, must_block
from autostore_env.agents.pair.bay.layout import Bay, new_bay, read_bay
from autostore_env.kernels.arrays import Array
from autostore_env.kernels.compiling import inline, inner, kernel
from autostore_env.pair import accessors as pair
from autostore_env.pair.accessors import CARRIER, DIGGER, State

NO_LIMIT = 2**30


class Scratch(NamedTuple):
    bay: Bay
    hop_seconds: float
    """The shortest drive between two stacks."""
    home_seconds: float
    """The shortest drive between a stack and the port."""


def new_scratch(state: State) -> Scratch:
    hop = min(pair.step_seconds(state, 0, axis) for axis, side in enumerate(pair.grid_sides(state)) if side > 1)
    home = float(pair.stacks_of(state, 0).to_port[:-1].min())
    return Scratch(new_bay(state), hop, home)


def lower_bounds(state: State, scratch: Scratch) -> Array:
    """`lower_bound` of each row."""
    bounds = np.empty(pair.row_count(state))
    _write_bounds(state, scratch, bounds)
    return bounds


@kernel
def _write_bounds(state: State, scratch: Scratch, bounds: Array) -> None:
    for b in range(len(bounds)):
        bounds[b] = lower_bound(state, b, scratch)


@inner
def lower_bound(state: State, b: int, scratch: Scratch) -> float:
    """No way to finish row `b` has a lower objective."""
    status = pair.status_of(state, b)
    if status.done:
        return pair.objective(state, b)
    if not (status.counts_moves or status.any_source):
        return _fewest_seconds(state, b, scratch)
    read_bay(state, b, scratch.bay)
    if status.counts_moves:
        return _fewest_moves(state, b, scratch.bay)
    return _fewest_seconds_in_any_sequence(state, b, scratch)


@inline
def _fewest_seconds(state: State, b: int, scratch: Scratch) -> float:
    """Every bin is set down on the top layer, as near as can be, and never moves again."""
    status, left, port = pair.status_of(state, b), scratch.bay.left, pair.port(state)
    for stack, height in enumerate(pair.stacks_of(state, b).heights):
        left[stack] = height  # The bins that have not had to move yet.
    top_hoist = pair.hoist_seconds(state, b, status.height)
    digger_at, digger, _, _ = pair.agv_of(state, b, DIGGER)
    carrier_at, carrier, _, _ = pair.agv_of(state, b, CARRIER)
    digger_loaded, carrier_loaded, port_taken = status.digging, status.returning, status.port_taken
    for turn in range(status.targets_left):
        stack, layer = pair.locate(state, b, pair.target_at(state, b, turn))
        in_place, free = 0 < layer <= left[stack], pair.stacks_of(state, b).free_at[stack]
        if in_place:
            for above in range(left[stack], layer, -1):
                # A detour by way of another stack is never shorter than the direct drive.
                drive = pair.travel(state, b, digger_at, stack)
                if digger_loaded:
                    drive = top_hoist + (2 * scratch.hop_seconds if stack == digger_at else drive)
                digger = free = max(digger + drive, free) + pair.hoist_seconds(state, b, above)
                digger_at, digger_loaded = stack, True
            left[stack] = layer - 1
        if status.has_carrier:
            carrier += top_hoist * carrier_loaded
            if in_place:
                carrier = max(carrier + pair.travel(state, b, carrier_at, stack), free)
                carrier += pair.hoist_seconds(state, b, layer) + pair.travel(state, b, stack, port)
            else:
                carrier += top_hoist + scratch.home_seconds
            carrier += status.port_seconds
            carrier_at, carrier_loaded, port_taken = port, port_taken, True
    digger += (top_hoist + scratch.hop_seconds) * digger_loaded
    carrier += (top_hoist + scratch.home_seconds) * carrier_loaded
    return max(digger, carrier)


@inline
def _fewest_moves(state: State, b: int, bay: Bay) -> float:
    """The bin in the gripper counts once, and twice where it must land on a bin that is needed sooner."""
    status = pair.status_of(state, b)
    moves = status.relocations + fewest_moves(bay, NO_LIMIT)
    if status.digging:
        moves += 1 + must_block(bay, bay.counts[0].load_turn, bay.counts[0].held_from)
    return float(moves)


@inline
def _fewest_seconds_in_any_sequence(state: State, b: int, scratch: Scratch) -> float:
    """Under `source="any"`: each blocking bin is lifted, taken to the next stack, and set down on the top layer."""
    status, bay = pair.status_of(state, b), scratch.bay
    set_down = scratch.hop_seconds + pair.hoist_seconds(state, b, status.height)
    seconds = pair.objective(state, b) + set_down * status.digging
    for stack in range(len(bay.heights)):
        for layer in range(1, bay.heights[stack] + 1):
            if bay.turns[stack, layer] > bay.soonest[stack, layer]:
                seconds += pair.hoist_seconds(state, b, layer) + set_down
    return seconds
