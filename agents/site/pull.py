"""A stack's *pull*: about how many blockers of the running and the known digs would like each of its free slots.

Each dig shares its blockers out over the free slots around it, the more to a slot the nearer that is.
"""

from typing import NamedTuple

import numpy as np

from autostore_env.kernels.arrays import Array
from autostore_env.kernels.compiling import inline
from autostore_env.kernels.simd import LANES, add_products, natural
from autostore_env.site import accessors as site
from autostore_env.site.accessors import Decision, State

REACH = 3
"""In cells, along each axis."""
SIDE = 2 * REACH + 1
USED_ROOM, PARKING_ROOM = 4, 0.3
"""A stack's room counts up to the first. The second stands for the blockers that are parked instead."""


class Pull(NamedTuple):
    """The first two are by cell, with a margin of at least REACH all round."""

    blockers: Array
    room: Array
    nearness: Array
    """(SIDE, LANES), around a dig. Zeros fill each row up to one vector."""
    lanes: Array
    """Scratch space."""


def new_pull(state: State) -> Pull:
    length, width = site.grid_sides(state)
    blockers, room = np.zeros((2, length + 2 * REACH, width + LANES - 1), np.float32)
    return Pull(blockers, room, np.zeros((SIDE, LANES), np.float32), np.empty(LANES, np.float32))


@inline
def pull_of(state: State, b: int, stack: int, pull: Pull) -> float:
    x, y = site.cell(state, b, stack)
    return float(np.float64(pull.blockers[natural(x) + REACH, natural(y) + REACH]))


@inline
def write_pull(state: State, b: int, asked: Decision, bins: Array, turns: Array, pull: Pull) -> None:
    """A dig counts the less, the more of today's free slots will be gone before it. One of a single bin is left out."""
    now, (length, width) = site.progress_of(state, b), site.grid_sides(state)
    heights, busy, _ = site.stacks_of(state, b)
    pull.blockers[:], free = 0, 1
    for x in range(length):
        cells, own, taken = pull.room[x + REACH, REACH:], heights[x * width :], busy[x * width :]
        for y in range(width):
            room = min(asked.height - own[y], USED_ROOM) * (not taken[y])
            cells[y], free = room, free + room
    _write_nearness(state, b, pull.nearness)
    for robot in range(now.robots):
        blockers = site.blockers_to_place(state, b, robot) - (robot == asked.robot)
        if blockers > 0:
            _share_out(site.cell(state, b, site.job_of(state, b, robot).stack), float(blockers), pull)
    for line in range(len(bins)):
        stack, layer = site.locate(state, b, bins[line])
        if layer > 0 and layer < heights[stack] - 1:
            lines_first = now.untaken_lines / 2 if turns[line] == 0 else line
            _share_out(site.cell(state, b, stack), (heights[stack] - layer) / (1 + 2 * lines_first / free), pull)


@inline
def _write_nearness(state: State, b: int, nearness: Array) -> None:
    """It falls by the factor e with each drive there and back that is as long as one cell along both axes."""
    length, width = site.grid_sides(state)
    step = site.leg_seconds(state, b, 0, min(length - 1, 1)) + site.leg_seconds(state, b, 1, min(width - 1, 1))
    per_second = -2 / max(step, site.TICK_SECONDS)
    for cells in range(REACH + 1):
        along_x = np.exp(per_second * site.leg_seconds(state, b, 0, min(length - 1, cells)))
        along_y = np.exp(per_second * site.leg_seconds(state, b, 1, min(width - 1, cells)))
        nearness[REACH - cells, REACH] = nearness[REACH + cells, REACH] = along_x
        nearness[REACH, REACH - cells] = nearness[REACH, REACH + cells] = along_y
    bend = np.exp(per_second * site.turn_seconds(state, b))
    for x in range(SIDE):
        for y in range(SIDE):
            if x != REACH and y != REACH:
                nearness[x, y] = bend * nearness[x, REACH] * nearness[REACH, y]
    nearness[REACH, REACH] = 0


@inline
def _share_out(dug: tuple[int, int], blockers: float, pull: Pull) -> None:
    x, y, lanes, supply = natural(dug[0]), natural(dug[1]), pull.lanes, np.float32(PARKING_ROOM)
    for lane in range(LANES):
        lanes[lane] = 0
    for i in range(SIDE):
        add_products(lanes, pull.nearness[i], pull.room[x + i, y:])
    for lane in range(LANES):
        supply += lanes[lane]
    for lane in range(LANES):
        lanes[lane] = np.float32(blockers) / supply
    for i in range(SIDE):
        add_products(pull.blockers[x + i, y:], pull.nearness[i], lanes)
