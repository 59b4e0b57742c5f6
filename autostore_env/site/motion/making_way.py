"""What a robot does where it finds no whole route: it moves others aside, creeps on, or queues for its port."""

from autostore_env.kernels.arrays import NOTHING
from autostore_env.kernels.compiling import inline, inner
from autostore_env.kernels.simd import natural
from autostore_env.site.motion.records import FOREVER, PORT_GROUND, WALL, Roads
from autostore_env.site.motion.routes import drive_straight, drive_to
from autostore_env.site.motion.track import (
    cell_at,
    cells_between,
    heading,
    least_ticks,
    nearest_stack_index,
    offset,
    spot_at,
)

QUEUE_REACH, QUEUE_TRIES = 3, 4
"""Robots queue within so many cells of their port, on one of so many best spots."""


@inline
def is_worked_on(roads: Roads, spot: int) -> bool:
    holder = roads.spots[spot].holder
    return bool(holder != NOTHING and roads.movers[holder].working)


@inner
def vacate(roads: Roads, index: int, wanted: int) -> bool:
    """For robot `index`, shift the chain of robots from a spot to the nearest free one, each by one cell.

    Only working robots can make this fail: no single cell cuts the track, and one is free.
    """
    road, spots, own = roads.road, roads.spots, roads.movers[index].spot
    if is_worked_on(roads, wanted):
        return False
    spots[wanted].entered_by, spots[0].queue = 0, wanted
    done, found, free, least = 0, 1, NOTHING, FOREVER
    while done < found and free == NOTHING:
        here = spots[done].queue
        done += 1
        for direction in range(4):
            there = here + heading(road, direction)
            if spots[there].entered_by != NOTHING or spots[there].ground == WALL or there == own:
                continue
            if not is_worked_on(roads, there):
                spots[there].entered_by, spots[found].queue = direction, there
                found += 1
                if spots[there].holder == NOTHING and _nuisance(roads, index, there) < least:
                    free, least = there, _nuisance(roads, index, there)
    while free != NOTHING and free != wanted:
        direction, target = natural(spots[free].entered_by), free
        free -= heading(road, direction)
        moved = natural(spots[free].holder)
        drive_straight(roads, moved, direction, natural(1))
        roads.movers[moved].behind = NOTHING
        if roads.movers[moved].goal == NOTHING:
            roads.robots[moved].place = nearest_stack_index(road, target)
    for position in range(found):
        spots[spots[position].queue].entered_by = NOTHING
    return free != NOTHING


@inline
def _nuisance(roads: Roads, index: int, spot: int) -> int:
    """How much a robot that is moved there would be in the way, of robot `index` and of the others."""
    mover, ground = roads.movers[index], roads.spots[spot].ground
    (own_x, own_y), (goal_x, goal_y) = offset(roads.road, spot, mover.spot), offset(roads.road, spot, mover.goal)
    in_line = (own_x == 0 or own_y == 0) + (goal_x == 0 or goal_y == 0)
    on_the_way = own_x * goal_x <= 0 and own_y * goal_y <= 0
    has_work = ground >= 0 and roads.busy[natural(ground)]
    return int(in_line + 2 * on_the_way + 3 * has_work + 6 * (ground == PORT_GROUND))


@inner
def creep_on(roads: Roads, index: int) -> bool:
    """Book one leg that brings a robot nearer to its goal, and if need be clear its first cell."""
    mover, spots = roads.movers[index], roads.spots
    left = cells_between(roads, mover.spot, mover.goal)
    best, longest = NOTHING, 0
    for direction in range(4):
        step, cells = heading(roads.road, direction), 0
        while _is_nearer(roads, mover.spot + (cells + 1) * step, mover.goal, left - cells):
            if spots[mover.spot + (cells + 1) * step].holder != NOTHING:
                break
            cells += 1
        if cells > longest:
            best, longest = direction, cells
    for direction in range(4):
        there = mover.spot + heading(roads.road, direction)
        if longest == 0 and _is_nearer(roads, there, mover.goal, left) and vacate(roads, index, there):
            best, longest = direction, 1
    if longest:
        drive_straight(roads, index, best, longest)
    return longest > 0


@inline
def _is_nearer(roads: Roads, spot: int, goal: int, cells: int) -> bool:
    return bool(roads.spots[spot].ground != WALL and cells_between(roads, spot, goal) < cells)


@inner
def queue_up(roads: Roads, index: int) -> bool:
    """Drive to where the port is soonest reached once its present pick ends, but keep off stacks and its way out.

    Returns False where no route leads there yet.
    """
    road, spots, mover = roads.road, roads.spots, roads.movers[index]
    holder = spots[mover.goal].holder
    opens = roads.movers[holder].ready + roads.row.pick_ticks
    own, (port_x, port_y) = natural(mover.spot), cell_at(road, mover.goal)
    tried, last_x = (-1, 0), road.first_x + road.spots // road.stride - 1
    for _ in range(QUEUE_TRIES):
        best = _queue_cost(roads, index, own, opens), own
        for x in range(max(port_x - QUEUE_REACH, road.first_x), min(port_x + QUEUE_REACH, last_x) + 1):
            reach = QUEUE_REACH - abs(x - port_x)
            for y in range(max(port_y - reach, road.first_y), min(port_y + reach + 1, road.first_y + road.stride)):
                spot = spot_at(road, x, y)
                if spots[spot].until != FOREVER:
                    option = _queue_cost(roads, index, spot, opens), spot
                    if tried < option and option < best:
                        best = option
        if best[1] == own or drive_to(roads, index, best[1]):
            mover.behind = holder
            return True
        tried = best
    if road.has_walls and cells_between(roads, own, mover.goal) > 2 * QUEUE_REACH:
        creep_on(roads, index)
    return False


@inline
def _queue_cost(roads: Roads, index: int, spot: int, opens: int) -> int:
    road, spots, mover = roads.road, roads.spots, roads.movers[index]
    ground, (along_x, along_y) = spots[spot].ground, offset(road, spot, mover.goal)
    there = least_ticks(roads, *offset(road, mover.spot, spot))
    # The way out is along x, unless stacks adjoin the port only along y.
    beside_x = spots[mover.goal - road.stride].ground >= 0 or spots[mover.goal + road.stride].ground >= 0
    beside_y = spots[mover.goal - 1].ground >= 0 or spots[mover.goal + 1].ground >= 0
    way_out = along_x == 0 if beside_y and not beside_x else along_y == 0
    has_work = ground >= 0 and roads.busy[natural(ground)]
    nuisance = (ground >= 0) + 8 * has_work + 4 * way_out + 32 * (ground == PORT_GROUND)
    leaves = max(max(roads.row.clock, mover.ready) + there, opens)
    cost: int = leaves + least_ticks(roads, along_x, along_y) + there // 16 + nuisance * roads.legs[0, 1] // 2
    return cost
