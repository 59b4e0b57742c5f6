"""Times between places, read from a row's tables."""

import numpy as np

from autostore_env.kernels.arrays import Array
from autostore_env.kernels.compiling import inline
from autostore_env.kernels.simd import natural
from autostore_env.site.state import TICKS_PER_SECOND, State


def to_ticks(seconds: Array | float) -> Array:
    ticks: Array = np.floor(np.multiply(seconds, TICKS_PER_SECOND) + 0.5).astype(np.int64)
    return ticks


@inline
def port_place(state: State, port: int) -> int:
    return len(state.cells) + port


@inline
def grid_sides(state: State) -> tuple[int, int]:
    """The stacks along x and along y."""
    return state.cells[-1, 0] + 1, state.cells[-1, 1] + 1


@inline
def cell(state: State, b: int, place: int) -> tuple[int, int]:
    if place >= len(state.cells):
        port = state.ports[b, natural(place - len(state.cells))]
        return port.x, port.y
    return state.cells[natural(place), 0], state.cells[natural(place), 1]


@inline
def travel(state: State, b: int, origin: int, place: int) -> int:
    """Ticks to drive from one place to another."""
    return travel_between(state, b, cell(state, b, origin), cell(state, b, place))


@inline
def travel_between(state: State, b: int, start: tuple[int, int], end: tuple[int, int]) -> int:
    legs = state.legs[b]
    ticks: int = legs[0, natural(abs(start[0] - end[0]))] + legs[1, natural(abs(start[1] - end[1]))]
    return ticks
