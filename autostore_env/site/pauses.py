"""The times in which the ports are closed."""

from autostore_env.kernels.compiling import inline
from autostore_env.kernels.simd import natural
from autostore_env.site.state import NEVER, State


@inline
def is_paused(state: State, b: int) -> bool:
    return bool(state.rows[b].turns_passed & 1)


@inline
def next_turn(state: State, b: int) -> int:
    """When the next pause starts or this one ends, or NEVER."""
    row = state.rows[b]
    return state.pauses[b, natural(row.turns_passed)] if row.turns_passed < row.turns else NEVER


@inline
def pass_turns(state: State, b: int) -> None:
    """After the clock has moved."""
    row = state.rows[b]
    while next_turn(state, b) <= row.clock:
        row.turns_passed += 1
        row.wakings += 1
        row.reopened = row.clock
