"""Robots that wait for a route, and whose turn it is."""

from typing import Any

from autostore_env.kernels.arrays import NOTHING
from autostore_env.kernels.compiling import inline, inner
from autostore_env.kernels.simd import natural
from autostore_env.site.motion.making_way import creep_on, is_worked_on, queue_up, vacate
from autostore_env.site.motion.records import PORT_GROUND, Roads
from autostore_env.site.motion.routes import drive_to
from autostore_env.site.motion.track import least_ticks, offset, roads_of, spot_at
from autostore_env.site.state import State

PATIENCE = 32
"""The oldest request may fail so often for each robot of the fleet. Then no other is served until it is."""
ROBOTS_PER_SKIP = 16
"""Retries follow each event, and a larger fleet has more events while nothing changes near a given robot."""


@inline
def request(state: State, b: int, index: int, cell: tuple[int, int]) -> bool:
    """Ask for a drive. Returns whether it is booked; else `next_booked` will name the robot."""
    roads = roads_of(state, b)
    return _request(roads, index, spot_at(roads.road, cell[0], cell[1]))


@inline
def next_booked(state: State, b: int) -> int:
    """Try the waiting robots, the oldest request first. Returns the first whose drive is booked, or NOTHING."""
    roads = roads_of(state, b)
    return _next_booked(roads)


@inner
def _request(roads: Roads, index: int, goal: int) -> bool:
    road, mover = roads.road, roads.movers[index]
    mover.goal, mover.behind, mover.skips, mover.asked = goal, NOTHING, 0, roads.row.clock
    mover.moving = max(mover.ready - max(roads.row.clock, mover.departs), 0)
    wanted = False
    for position in range(road.waiting):
        wanted |= roads.movers[natural(roads.waiting[position])].goal == goal
    if not wanted and not _out_of_patience(roads) and _steer(roads, index):
        return True
    roads.waiting[road.waiting] = index
    road.waiting += 1
    return False


@inner
def _next_booked(roads: Roads) -> int:
    road, waiting = roads.road, roads.waiting
    oldest_only = roads.row.timers == 0 or _out_of_patience(roads)
    for position in range(1 if oldest_only else road.waiting):
        index = natural(waiting[position])
        mover = roads.movers[index]
        if is_worked_on(roads, mover.goal):
            if mover.behind != roads.spots[mover.goal].holder and not _sits_out(mover) and not queue_up(roads, index):
                mover.skips = len(roads.robots) // ROBOTS_PER_SKIP
            continue
        mover.behind = NOTHING
        if oldest_only or not (_sits_out(mover) or _another_is_sooner(roads, index)):
            if _steer(roads, index):
                road.stalls *= position > 0
                road.waiting -= 1
                for later in range(position, road.waiting):
                    waiting[later] = waiting[later + 1]
                return index
            mover.skips = len(roads.robots) // ROBOTS_PER_SKIP
        road.stalls += position == 0
    return NOTHING


@inline
def _sits_out(mover: Any) -> bool:
    if mover.skips == 0:
        return False
    mover.skips -= 1
    return True


@inline
def _out_of_patience(roads: Roads) -> bool:
    return bool(roads.road.stalls > PATIENCE * len(roads.robots))


@inner
def _steer(roads: Roads, index: int) -> bool:
    """Book a robot's way to its goal, as far as working robots allow. Each round brings it nearer, so this ends."""
    mover = roads.movers[index]
    while mover.spot != mover.goal:
        if roads.spots[mover.goal].holder != NOTHING and not vacate(roads, index, natural(mover.goal)):
            return False
        if not drive_to(roads, index, natural(mover.goal)) and not creep_on(roads, index):
            return False
    mover.goal, mover.behind, mover.working = NOTHING, NOTHING, True
    return True


@inline
def _another_is_sooner(roads: Roads, index: int) -> bool:
    """A port takes the robot that can reach it first."""
    goal = roads.movers[index].goal
    if roads.spots[goal].ground == PORT_GROUND:
        own = _soonest(roads, index)
        for position in range(roads.road.waiting):
            other = natural(roads.waiting[position])
            if roads.movers[other].goal == goal and _soonest(roads, other) < own:
                return True
    return False


@inline
def _soonest(roads: Roads, index: int) -> int:
    mover = roads.movers[index]
    ticks: int = max(roads.row.clock, mover.ready) + least_ticks(roads, *offset(roads.road, mover.spot, mover.goal))
    return ticks
