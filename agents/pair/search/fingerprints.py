"""Which rows of a single order are alike where only moves count."""

import numpy as np

from autostore_env.agents.pair.planning.lower_bounds import Scratch, load_turn, mark_turns, turn_at
from autostore_env.kernels.arrays import Array
from autostore_env.kernels.compiling import inline, kernel
from autostore_env.pair import accessors as pair
from autostore_env.pair.accessors import State


@kernel
def write_fingerprints(state: State, scratch: Scratch, prints: Array) -> None:
    """uint64: equal for rows that differ only in where their stacks stand, or in which bins are not needed."""
    for b in range(len(prints)):
        status, stacks = pair.status_of(state, b), pair.stacks_of(state, b)
        mark_turns(state, b, scratch.turns)
        total = _mix(_mix(_mix(np.uint64(0), status.digging), status.served), status.relocations)
        total = _mix(total, load_turn(state, b, scratch.turns))
        for stack in range(len(stacks.heights)):
            word = np.uint64(1 << 40 if stacks.held[stack] else 1 << 41)
            for layer in range(1, stacks.heights[stack] + 1):
                word = _mix(word, turn_at(state, b, scratch.turns, stack, layer))
            total += _mix(word, 0)
        prints[b] = total


@inline
def _mix(word: np.uint64, value: int) -> np.uint64:
    word = (word + np.uint64(value) + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
    word = (word ^ word >> np.uint64(32)) * np.uint64(0xD6E8FEB86659FD93)
    return word ^ word >> np.uint64(32)
