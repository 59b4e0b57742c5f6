"""Routes of up to three legs: when one is free, and booking it.

A route is booked whole, so a robot that has set off never has to brake for another.
"""

from typing import NamedTuple

from autostore_env.kernels.arrays import NOTHING
from autostore_env.kernels.compiling import inline, inner
from autostore_env.kernels.simd import natural
from autostore_env.site.motion.records import FOREVER, Roads
from autostore_env.site.motion.track import least_ticks, offset

SIDESTEPS = (1, -1, 2, -2, 3, -3)
"""A route of three legs begins or ends with a leg of so many cells."""


class Route(NamedTuple):
    """Signed numbers of cells: along `axis`, across it, and along it again. Any may be 0."""

    axis: int
    first: int
    second: int
    third: int


@inline
def _held(roads: Roads, axis: int, cells: int, passed: int) -> tuple[int, int]:
    """From when to when, after the departure, a leg of so many cells holds the one that is `passed` cells along.

    That is from passing the centre before it to passing the one after it, with a tick for rounding at each end.
    """
    whole, rises = roads.legs[axis, cells], roads.rises[axis]
    before, after = max(passed - 1, 0), min(passed + 1, cells)
    enter = rises[before] if 2 * before <= cells else whole - rises[natural(cells - before)]
    leave = rises[natural(after)] if 2 * after <= cells else whole - rises[natural(cells - after)]
    return max(enter - 1, 0), min(leave + 1, whole)


@inline
def _leg_of(roads: Roads, route: Route, turn: int) -> tuple[int, int, int]:
    """Its axis, its number of cells, and the step from one of its spots to the next."""
    cells = route.first if turn == 0 else route.second if turn == 1 else route.third
    axis = natural(route.axis ^ (turn & 1))
    return axis, natural(abs(cells)), (1 if axis else roads.road.stride) * (1 if cells > 0 else -1)


@inline
def _first_departure(roads: Roads, index: int, route: Route) -> int:
    mover, axis = roads.movers[index], route.axis if route.first else 1 - route.axis
    turning = mover.axis != NOTHING and mover.axis != axis
    depart: int = max(roads.row.clock, mover.ready + turning * roads.road.turn_ticks)
    return depart


@inner
def survey(roads: Roads, index: int, route: Route, deadline: int) -> tuple[int, int]:
    """The earliest departure at which a route is free, and its cost; or FOREVER twice if it ends after `deadline`.

    The cost is the time of arrival, plus an allowance for each stack on the way at which another robot has work.
    """
    spots, turn_ticks = roads.spots, roads.road.turn_ticks
    allowance = roads.legs[0, 1] // 2 if len(roads.robots) > 1 else 0
    start, depart = roads.movers[index].spot, _first_departure(roads, index, route)
    ticks = -turn_ticks
    for turn in range(3):
        axis, cells, _ = _leg_of(roads, route, turn)
        if cells:
            ticks += roads.legs[axis, cells] + turn_ticks
    while depart + ticks < deadline:
        here, time, delay, crossed, entered = start, depart, 0, 0, 0
        for turn in range(3):
            axis, cells, step = _leg_of(roads, route, turn)
            if cells == 0:
                continue
            for passed in range(int(here == start), cells + 1):
                spot = spots[natural(here + passed * step)]
                crossed += spot.ground >= 0 and passed < cells and roads.busy[natural(spot.ground)]
                if spot.until > time:
                    enter, leave = _held(roads, axis, cells, passed)
                    if time + enter < spot.until and time + leave + (passed == cells) * turn_ticks >= spot.since:
                        if spot.until == FOREVER:
                            return FOREVER, FOREVER
                        delay = spot.until - time - enter
                        break
            if delay:
                break
            entered = time + _held(roads, axis, cells, cells)[0]
            here, time = here + cells * step, time + roads.legs[axis, cells] + turn_ticks
        if delay == 0:
            if spots[natural(here)].until == FOREVER:
                break
            delay = spots[natural(here)].until - entered  # It stays there, so it can't slip in before another.
        if delay <= 0:
            return depart, depart + ticks + crossed * allowance
        depart += delay
    return FOREVER, FOREVER


@inner
def book(roads: Roads, index: int, route: Route, depart: int) -> None:
    """`depart` is from `survey`."""
    row, road, spots, mover = roads.row, roads.road, roads.spots, roads.movers[index]
    mover.moving += _first_departure(roads, index, route) - max(row.clock, mover.ready)
    start, time = mover.spot, depart
    spots[start].holder = NOTHING
    for turn in range(3):
        axis, cells, step = _leg_of(roads, route, turn)
        if cells == 0:
            continue
        here, ticks = mover.spot, roads.legs[axis, cells]
        for passed in range(cells + 1):
            spot, (enter, leave) = spots[natural(here + passed * step)], _held(roads, axis, cells, passed)
            if here == start and passed == 0:
                spot.until = time + leave
            else:
                spot.since = time + enter if spot.until <= row.clock else min(spot.since, time + enter)
                spot.until = max(spot.until, time + leave)
        mover.spot, mover.axis, mover.ready = here + cells * step, axis, time + ticks
        _note_leg(roads, index, here, time, cells)
        time += ticks + road.turn_ticks
    mover.moving += mover.ready - depart
    spots[mover.spot].until, spots[mover.spot].holder = FOREVER, index


@inline
def _note_leg(roads: Roads, index: int, start: int, depart: int, cells: int) -> None:
    row, road, mover = roads.row, roads.road, roads.movers[index]
    row.work_ticks += mover.ready - depart
    roads.robots[index].work_ticks += mover.ready - depart
    row.cells_along_x += cells * (1 - mover.axis)
    row.cells_along_y += cells * mover.axis
    if road.legs < len(roads.trail):
        leg = roads.trail[road.legs]
        leg.robot, leg.start, leg.end, leg.depart, leg.arrive = index, start, mover.spot, depart, mover.ready
    road.legs += 1


@inner
def drive_to(roads: Roads, index: int, goal: int) -> bool:
    """Book the cheapest route to a spot that no robot holds, if any route is free."""
    mover = roads.movers[index]
    along_x, along_y = offset(roads.road, mover.spot, goal)
    unhindered = max(roads.row.clock, mover.ready) + least_ticks(roads, along_x, along_y)
    best, best_depart, least = Route(0, 0, 0, 0), 0, natural(FOREVER)
    for choice in range(2 + 4 * len(SIDESTEPS)):
        # A third leg takes longer than this much waiting. It also keeps a lone robot to the time of `travel`.
        if choice == 2 and least <= unhindered + roads.road.turn_ticks + roads.legs[1, 1]:
            break
        axis = choice & 1
        along, across = (along_y, along_x) if axis else (along_x, along_y)
        first = along
        if choice >= 2:
            sidestep = SIDESTEPS[(choice - 2) >> 2]
            first = sidestep if choice & 2 else along - sidestep
            if across == 0 or first == 0 or first == along:
                continue
            if abs(first) >= roads.legs.shape[1] or abs(along - first) >= roads.legs.shape[1]:
                continue
        elif along == 0:
            continue
        route = Route(axis, first, across, along - first)
        depart, cost = survey(roads, index, route, least)
        if cost < least:
            best, best_depart, least = route, depart, cost
    if least < FOREVER:
        book(roads, index, best, best_depart)
    return least < FOREVER


@inline
def drive_straight(roads: Roads, index: int, direction: int, cells: int) -> None:
    """Over spots that no robot holds. Every booking of those ends, so a departure is always found."""
    route = Route(direction & 1, cells * (1 - (direction & 2)), 0, 0)
    book(roads, index, route, survey(roads, index, route, natural(FOREVER))[0])
