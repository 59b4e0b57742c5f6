"""Routes of up to three legs: when one is free, and booking it.

A route is booked whole, so a robot that has set off never has to brake for another.
"""

from typing import Any, NamedTuple

from autostore_env.kernels.arrays import NOTHING
from autostore_env.kernels.compiling import inline, inner
from autostore_env.kernels.simd import natural
from autostore_env.site.motion.records import FOREVER, PORT_GROUND, Roads
from autostore_env.site.motion.track import heading, least_ticks, offset

LONGEST_SIDESTEP = 10
"""A route of three legs begins or ends with a leg of at most so many cells."""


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


@inline
def _duration(roads: Roads, route: Route) -> int:
    ticks: int = -roads.road.turn_ticks
    for turn in range(3):
        axis, cells, _ = _leg_of(roads, route, turn)
        if cells:
            ticks += roads.legs[axis, cells] + roads.road.turn_ticks
    return ticks


@inline
def _wait_for(spot: Any, enter: int, leave: int) -> int:
    """How much later a robot must come to miss the window that is in its way: 0 if none is, or FOREVER."""
    if enter < spot.earlier_until and leave >= spot.earlier_since:
        return int(spot.earlier_until - enter)
    if enter < spot.until and leave >= spot.since:
        return FOREVER if spot.until == FOREVER else int(spot.until - enter)
    return 0


@inline
def _add_window(spot: Any, enter: int, leave: int, now: int) -> None:
    """Of three windows that have not passed, the two that lie closest become one."""
    first, second, third = (spot.earlier_since, spot.earlier_until), (spot.since, spot.until), (enter, leave)
    if third < second:
        second, third = third, second
        if second < first:
            first, second = second, first
    if first[1] > now:
        if second[0] - first[1] <= third[0] - second[1]:
            second = first[0], second[1]
        else:
            second, third = first, (second[0], third[1])
    (spot.earlier_since, spot.earlier_until), (spot.since, spot.until) = second, third


@inner
def _survey(roads: Roads, index: int, route: Route, most: int) -> tuple[int, int]:
    """The earliest departure at which a route is free, and its cost. That is FOREVER if it arrives after `most`.

    The cost is the time of arrival, plus a little for each stack on the way at which a robot has work, since that robot
    can't stop there meanwhile. Time on a port counts twice, since the next robot waits for it.
    """
    spots, turn_ticks, has_company = roads.spots, roads.road.turn_ticks, len(roads.robots) > 1
    start, depart, ticks = (
        natural(roads.movers[index].spot),
        _first_departure(roads, index, route),
        _duration(roads, route),
    )
    while depart + ticks < most:
        here, time, delay, entered, extra = start, depart, 0, 0, 0
        for turn in range(3):
            axis, cells, step = _leg_of(roads, route, turn)
            if cells == 0:
                continue
            if here == start and spots[start].ground == PORT_GROUND:
                extra = depart + _held(roads, axis, cells, 0)[1] - roads.row.clock
            for passed in range(int(here == start), cells + 1):
                spot = spots[natural(here + passed * step)]
                if spot.ground >= 0 and passed < cells and roads.busy[natural(spot.ground)]:
                    extra += roads.legs[0, 1] // 4
                if spot.until > time:
                    enter, leave = _held(roads, axis, cells, passed)
                    delay = _wait_for(spot, time + enter, time + leave + (passed == cells) * turn_ticks)
                    if delay:
                        break
            if delay:
                break
            entered = time + _held(roads, axis, cells, cells)[0]
            here, time = here + cells * step, time + roads.legs[axis, cells] + turn_ticks
        if delay == FOREVER or (delay == 0 and spots[natural(here)].until == FOREVER):
            break
        if delay == 0:
            delay = spots[natural(here)].until - entered  # It stays there, so it can't slip in before another.
        if delay <= 0:
            return depart, depart + ticks + extra * has_company
        depart += delay
    return depart, FOREVER


@inner
def _book(roads: Roads, index: int, route: Route, depart: int) -> None:
    now, road, spots, mover = roads.row.clock, roads.road, roads.spots, roads.movers[index]
    mover.moving += _first_departure(roads, index, route) - max(now, mover.ready)
    start, time, entered = natural(mover.spot), depart, 0
    for turn in range(3):
        axis, cells, step = _leg_of(roads, route, turn)
        if cells == 0:
            continue
        here = natural(mover.spot)
        for passed in range(cells):
            spot, leave = spots[natural(here + passed * step)], time + _held(roads, axis, cells, passed)[1]
            if here == start and passed == 0:
                spot.holder, spot.until = NOTHING, leave
            else:
                _add_window(spot, entered, leave, now)
            entered = time + _held(roads, axis, cells, passed + 1)[0]
        mover.spot, mover.axis, mover.ready = here + cells * step, axis, time + roads.legs[axis, cells]
        _note_leg(roads, index, here, time, cells)
        time = mover.ready + road.turn_ticks
    mover.moving += mover.ready - depart
    mover.departs, goal = depart, spots[natural(mover.spot)]
    _add_window(goal, entered, natural(FOREVER), now)
    goal.holder = index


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
    soonest = max(roads.row.clock, mover.ready)
    best, best_depart, least = Route(0, 0, 0, 0), 0, natural(FOREVER)
    for axis in range(2):
        route = Route(1, along_y, along_x, 0) if axis else Route(0, along_x, along_y, 0)
        if route.first:
            depart, cost = _survey(roads, index, route, least)
            if cost < least:
                best, best_depart, least = route, depart, cost
    # A third leg takes longer than this much waiting. It also keeps a lone robot to the time of `travel`.
    if least > soonest + least_ticks(roads, along_x, along_y) + roads.road.turn_ticks + roads.legs[1, 1]:
        for choice in range(8):
            direction, at_goal = choice & 3, choice >> 2
            along, across = (along_y, along_x) if direction & 1 else (along_x, along_y)
            for cells in range(1, LONGEST_SIDESTEP + 1 if across else 0):
                spot = roads.spots[natural((goal if at_goal else mover.spot) + cells * heading(roads.road, direction))]
                if spot.until == FOREVER and spot.since <= soonest:
                    break
                first = cells * (1 - (direction & 2)) + at_goal * along
                route = Route(direction & 1, first, across, along - first)
                if first == 0 or first == along or soonest + _duration(roads, route) >= least:
                    break
                depart, cost = _survey(roads, index, route, least)
                if cost < least:
                    best, best_depart, least = route, depart, cost
    if least < FOREVER:
        _book(roads, index, best, best_depart)
    return least < FOREVER


@inner
def drive_straight(roads: Roads, index: int, direction: int, cells: int) -> None:
    """Over spots that no robot holds. Every booking of those ends, so a departure is always found."""
    route = Route(direction & 1, cells * (1 - (direction & 2)), 0, 0)
    _book(roads, index, route, _survey(roads, index, route, natural(FOREVER))[0])
