"""A bay, and moves on it that can be taken back.

A bin's *turn* is the number of pending targets that leave before it. All other bins share the turn `never`. A bin is
*blocking* where one with an earlier turn lies anywhere beneath it.
"""

from typing import NamedTuple

import numpy as np

from autostore_env.kernels.arrays import NOTHING, Array, record
from autostore_env.kernels.compiling import inline, inner, kernel
from autostore_env.kernels.simd import natural
from autostore_env.pair import accessors as pair
from autostore_env.pair.accessors import State

COUNTS = record(
    height="i8",
    next_turn="i8",
    never="i8",
    blocking="i8",
    held_from="i8",  # the stack of the bin that the digger held when the bay was read, or NOTHING
    load_turn="i8",  # that bin's
    side_lifts="i8",  # as in `accessors.Status`, but 0 under `source="target"`
    most_side_lifts="i8",
)
MOVE = record(source="i8", stack="i8", next_turn="i8", side_lifts="i8")
"""From where to where; and two of the counts from before it, to take it back."""
SLOT_STEPS_A_BATCH = 1_000_000


class Bay(NamedTuple):
    counts: Array
    """COUNTS (1,)."""
    heights: Array
    turns: Array
    """int32 (stacks, height + 1), by layer."""
    soonest: Array
    """int32 (stacks, height + 1): the first turn among so many of a stack's lowest bins."""
    stack_of: Array
    """By turn: where that target lies, or last lay."""
    turn_of: Array
    """By bin: scratch space."""
    left: Array
    """By stack: scratch space."""


def new_bay(state: State) -> Bay:
    """Room for any row that follows from the first row of `state`."""
    status, stacks = pair.status_of(state, 0), pair.stack_count(state)
    turns, soonest = np.zeros((2, stacks, status.height + 1), np.int32)
    heights, left = np.zeros((2, stacks), np.int64)
    stack_of, turn_of = np.zeros(status.targets_left + 1, np.int64), np.zeros(turns.size, np.int32)
    return Bay(np.zeros(1, COUNTS), heights, turns, soonest, stack_of, turn_of, left)


def start_bay(state: State) -> Bay:
    """The bay of the first row. A bin in the gripper is back on its stack, and must be the first to move."""
    bay = new_bay(state)
    _read_and_put_back(state, bay)
    return bay


def moves_a_batch(bay: Bay) -> int:
    """How many take some milliseconds. A search reads the clock between such batches."""
    return max(SLOT_STEPS_A_BATCH // bay.turns.size, 1)


@kernel
def _read_and_put_back(state: State, bay: Bay) -> None:
    read_bay(state, 0, bay)
    counts = bay.counts[0]
    if counts.held_from != NOTHING:
        push(bay, counts.held_from, counts.load_turn)
        counts.side_lifts += counts.held_from != target_stack(bay)


@inner
def read_bay(state: State, b: int, bay: Bay) -> None:
    """Fill the bay with what the stacks of row `b` hold."""
    status, counts, digger = pair.status_of(state, b), bay.counts[0], pair.agv_of(state, b, pair.DIGGER)
    counts.height, counts.next_turn, counts.never, counts.blocking = status.height, 0, status.targets_left, 0
    counts.side_lifts = status.side_lifts if status.any_source else 0
    counts.most_side_lifts = status.most_side_lifts if status.any_source else 0
    for turn in range(status.targets_left):
        bay.turn_of[pair.target_at(state, b, turn)] = turn
    counts.held_from = digger.place if status.digging else NOTHING
    counts.load_turn = bay.turn_of[digger.load] if digger.load_pending else counts.never
    for stack, height in enumerate(pair.stacks_of(state, b).heights):
        bay.heights[stack], bay.soonest[stack, 0] = 0, counts.never
        for layer in range(1, height + 1):
            if pair.holds_target(state, b, stack, layer):
                push(bay, stack, bay.turn_of[pair.bin_at(state, b, stack, layer)])
            else:
                push(bay, stack, counts.never)


@inline
def top_turn(bay: Bay, stack: int) -> int:
    turn: int = bay.turns[natural(stack), natural(bay.heights[natural(stack)])]
    return turn


@inline
def soonest_turn(bay: Bay, stack: int) -> int:
    """Of all its bins. It is `never` for an empty stack."""
    turn: int = bay.soonest[natural(stack), natural(bay.heights[natural(stack)])]
    return turn


@inline
def room(bay: Bay, stack: int) -> int:
    slots: int = bay.counts[0].height - bay.heights[natural(stack)]
    return slots


@inline
def target_stack(bay: Bay) -> int:
    stack: int = bay.stack_of[natural(bay.counts[0].next_turn)]
    return stack


@inline
def is_cleared(bay: Bay) -> bool:
    return bool(bay.counts[0].next_turn == bay.counts[0].never)


@inline
def push(bay: Bay, stack: int, turn: int) -> None:
    below, layer = soonest_turn(bay, stack), natural(bay.heights[natural(stack)]) + 1
    bay.heights[natural(stack)], bay.stack_of[natural(turn)] = layer, stack
    bay.turns[natural(stack), layer], bay.soonest[natural(stack), layer] = turn, min(below, turn)
    bay.counts[0].blocking += turn > below


@inline
def pop(bay: Bay, stack: int) -> int:
    turn = top_turn(bay, stack)
    bay.counts[0].blocking -= turn > soonest_turn(bay, stack)
    bay.heights[natural(stack)] -= 1
    return turn


@inline
def make_move(bay: Bay, moves: Array, index: int) -> None:
    """Play that one of `moves`, and let the targets vanish whose turn has come."""
    counts, move = bay.counts[0], moves[natural(index)]
    move.next_turn, move.side_lifts = counts.next_turn, counts.side_lifts
    counts.side_lifts -= move.source != target_stack(bay)
    push(bay, move.stack, pop(bay, move.source))
    while not is_cleared(bay) and top_turn(bay, target_stack(bay)) == counts.next_turn:
        pop(bay, target_stack(bay))
        counts.next_turn += 1
        counts.side_lifts = counts.most_side_lifts


@inline
def take_back(bay: Bay, moves: Array, index: int) -> None:
    """Undo `make_move`."""
    counts, move = bay.counts[0], moves[natural(index)]
    while counts.next_turn > move.next_turn:
        counts.next_turn -= 1
        push(bay, target_stack(bay), counts.next_turn)
    push(bay, move.source, pop(bay, move.stack))
    counts.side_lifts = move.side_lifts


@inline
def bay_hash(bay: Bay) -> np.uint64:
    """The same for bays that differ only in where their stacks stand."""
    key = np.uint64(0)
    for stack in range(len(bay.heights)):
        key += stack_hash(bay, stack, 0)
    return key


@inline
def stack_hash(bay: Bay, stack: int, mark: int) -> np.uint64:
    """Of a stack's turns and a mark."""
    word = mix(np.uint64(0), mark)
    for layer in range(1, bay.heights[stack] + 1):
        word = mix(word, bay.turns[stack, layer])
    return word


@inline
def mix(word: np.uint64, value: int) -> np.uint64:
    word = (word + np.uint64(value) + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
    word = (word ^ word >> np.uint64(32)) * np.uint64(0xD6E8FEB86659FD93)
    return word ^ word >> np.uint64(32)
