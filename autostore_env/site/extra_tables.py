"""The tables of the observation that the plain site does without: `floor`, `status` and `errands`."""

from autostore_env.kernels.arrays import NOTHING, Array
from autostore_env.kernels.compiling import inline
from autostore_env.kernels.simd import natural
from autostore_env.site import columns
from autostore_env.site.layout import slot_of
from autostore_env.site.motion.track import robot_cell
from autostore_env.site.pauses import is_paused, next_turn
from autostore_env.site.physics import grid_sides, port_place, travel
from autostore_env.site.stack_table import F32, LONGEST, in_units, share, squash
from autostore_env.site.stages import JOB
from autostore_env.site.state import (
    FETCH_KNOWN,
    FETCH_WANTED,
    NEVER,
    NO_ERRAND,
    NO_STACK,
    NO_TRACK,
    SERVE,
    TICKS_PER_SECOND,
    State,
)

FLOOR_WIDTH, ERRAND_WIDTH = len(columns.SITE_FLOOR_COLUMNS), len(columns.SITE_ERRAND_COLUMNS)
CROWD = columns.SITE_FLOOR_COLUMNS.index("crowd")
HALF_PAUSE = columns.HALF_PAUSE_SECONDS * TICKS_PER_SECOND


@inline
def add_crowd(state: State, b: int, values: Array, first: int, stride: int) -> None:
    """Add to each stack's value a share for each robot near it, other than the deciding one, up to 1."""
    (length, width), reach, part = grid_sides(state), columns.CROWD_REACH, share(1, columns.CROWD_ROBOTS)
    for index in range(state.robots.shape[1]):
        if index != state.rows[b].decider:
            x, y = robot_cell(state, b, index)
            low, high = max(y - reach, 0), min(y + reach + 1, width)
            for i in range(max(x - reach, 0), min(x + reach + 1, length)):
                line = values[natural((i * width + low) * stride + first) :]
                for j in range(high - low):
                    line[natural(j * stride)] = min(line[natural(j * stride)] + part, F32(1))


@inline
def write_floor(state: State, b: int, table: Array) -> None:
    for at in range(len(table)):
        table[at] = 0
    if state.rows[b].has_gaps:
        floor = state.floor[b]
        for stack in range(len(floor)):
            table[stack * FLOOR_WIDTH] = floor[stack] >= NO_STACK
            table[stack * FLOOR_WIDTH + 1] = floor[stack] == NO_TRACK
    add_crowd(state, b, table, CROWD, FLOOR_WIDTH)


@inline
def write_status(state: State, b: int, out: Array) -> None:
    row, paused, turn = state.rows[b], is_paused(state, b), next_turn(state, b)
    until = F32(1) if turn == NEVER else squash(turn - row.clock, HALF_PAUSE)
    out[0], out[1], out[2], out[3] = row.phase == JOB, paused, until * (not paused), until * paused
    out[4], out[5] = row.traffic, row.half_life > 0


@inline
def write_errands(state: State, b: int, table: Array) -> None:
    """Errands are listed only when a job is to be chosen."""
    for at in range(len(table)):
        table[at] = 0
    if state.rows[b].phase != JOB:
        return
    for stack in range(len(state.cells)):
        errand, out = state.errands[b, stack], table[stack * ERRAND_WIDTH :]
        if errand.kind != NO_ERRAND:
            out[0], out[1], out[2] = errand.kind == SERVE, errand.kind == FETCH_KNOWN, errand.kind == FETCH_WANTED
            out[3] = share(state.heights[b, stack] - errand.layer, state.rows[b].height)
            out[4] = squash(state.demand[b, state.grid[b, slot_of(state, b, stack, errand.layer)]], 1)
            if errand.port != NOTHING:
                out[5] = share(errand.port + 1, state.ports.shape[1])
                out[6] = in_units(travel(state, b, stack, port_place(state, errand.port)), LONGEST)
