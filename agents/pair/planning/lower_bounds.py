"""Lower bounds for a single order that hold under every rule: the work that no plan avoids, at its cheapest."""

from typing import NamedTuple

import numpy as np

from autostore_env.kernels.arrays import Array
from autostore_env.kernels.compiling import inline, inner, kernel
from autostore_env.pair import accessors as pair
from autostore_env.pair.accessors import CARRIER, DIGGER, State

NEVER = 2**30
"""The turn of a bin that is no pending target."""


class Scratch(NamedTuple):
    left: Array
    """int64 (stacks,): the bins that have not had to move yet."""
    turns: Array
    """int64, by bin: how many pending targets come before it. Meaningless for other bins."""
    soonest: Array
    """int64 (stacks, height + 1): the first turn among so many of a stack's lowest bins."""
    hop_seconds: float
    """The shortest drive between two stacks."""
    home_seconds: float
    """The shortest drive between a stack and the port."""


def new_scratch(state: State) -> Scratch:
    soonest = np.full((pair.stack_count(state), pair.status_of(state, 0).height + 1), NEVER)
    hop = min(pair.step_seconds(state, 0, axis) for axis, side in enumerate(pair.grid_sides(state)) if side > 1)
    home = float(pair.stacks_of(state, 0).to_port[:-1].min())
    return Scratch(np.zeros(len(soonest), np.int64), np.zeros(soonest.size, np.int64), soonest, hop, home)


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
    for stack, height in enumerate(pair.stacks_of(state, b).heights):
        scratch.left[stack] = height
    return _fewest_moves(state, b, scratch) if status.counts_moves else _fewest_seconds(state, b, scratch)


@inline
def _fewest_seconds(state: State, b: int, scratch: Scratch) -> float:
    """Every bin is set down on the top layer, as near as can be, and never moves again."""
    status, left, port = pair.status_of(state, b), scratch.left, pair.port(state)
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
def _fewest_moves(state: State, b: int, scratch: Scratch) -> float:
    """LB3, the third bound of Zhu, Qin, Lim and Zhang for the block relocation problem.

    Fetch the targets in turn, and let each blocker vanish. It counts once, and twice where every stack with room
    holds a bin that is needed sooner. Real stacks only hold more, so this holds under each `closed` rule.
    """
    status, pending = pair.status_of(state, b), pair.stacks_of(state, b).pending
    left, turns, soonest, moves = scratch.left, scratch.turns, scratch.soonest, status.relocations
    mark_turns(state, b, turns)
    for stack in range(len(left)):
        for layer in range(1, left[stack] + 1 if pending[stack] else 0):
            soonest[stack, layer] = min(soonest[stack, layer - 1], turn_at(state, b, turns, stack, layer))
    for turn in range(status.targets_left):
        dug, layer = pair.locate(state, b, pair.target_at(state, b, turn))
        if not 0 < layer <= left[dug]:
            continue
        in_hand, latest = turn == 0 and status.digging, -1
        for stack in range(len(left) if in_hand or layer < left[dug] else 0):
            if stack != dug and left[stack] < status.height:
                latest = max(latest, soonest[stack, left[stack]] if pending[stack] else NEVER)
                if latest == NEVER:
                    break
        if in_hand:
            moves += 1 + (load_turn(state, b, turns) > latest)
        for above in range(left[dug], layer, -1):
            moves += 1 + (turn_at(state, b, turns, dug, above) > latest)
        left[dug] = layer - 1
    return float(moves)


@inline
def mark_turns(state: State, b: int, turns: Array) -> None:
    for turn in range(pair.status_of(state, b).targets_left):
        turns[pair.target_at(state, b, turn)] = turn


@inline
def turn_at(state: State, b: int, turns: Array, stack: int, layer: int) -> int:
    return turns[pair.bin_at(state, b, stack, layer)] if pair.holds_target(state, b, stack, layer) else NEVER


@inline
def load_turn(state: State, b: int, turns: Array) -> int:
    digger = pair.agv_of(state, b, DIGGER)
    return turns[digger.load] if digger.load_pending else NEVER
