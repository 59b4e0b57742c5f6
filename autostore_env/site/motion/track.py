"""Laying out a site's track, and finding one's way on it."""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from autostore_env.kernels.arrays import NOTHING, Array
from autostore_env.kernels.compiling import inline, inner, spliced
from autostore_env.kernels.simd import natural
from autostore_env.problem.site import Site
from autostore_env.problem.warehouse import Warehouse
from autostore_env.site.motion.records import BARE, FOREVER, PORT_GROUND, ROAD, WALL, Roads
from autostore_env.site.physics import cell, to_ticks
from autostore_env.site.state import State


class TrackTables(NamedTuple):
    road: Array
    ground: Array
    """By spot."""
    starts: Array
    """The spot of each robot: the free one nearest to its port."""
    rises: Array


@lru_cache(maxsize=8)
def track_tables(warehouse: Warehouse, site: Site) -> TrackTables:
    track = site.track(warehouse)
    first, shape = np.array([track.xs[0] - 1, track.ys[0] - 1]), (len(track.xs) + 2, len(track.ys) + 2)
    ground = np.full(shape, WALL, np.int32)
    ground[1:-1, 1:-1] = BARE
    stacks = np.flatnonzero(site.has_stack(warehouse))
    ground[stacks // warehouse.y - first[0], stacks % warehouse.y - first[1]] = stacks
    for cells, kind in ((site.no_track, WALL), (site.ports, PORT_GROUND)):
        ground[tuple((np.array(cells, np.int64).reshape(-1, 2) - first).T)] = kind

    spots, cells = np.flatnonzero(ground != WALL), np.argwhere(ground != WALL) + first
    by_distance = [
        iter(spots[np.abs(cells - port).sum(axis=1).argsort(kind="stable")[: site.robots]].tolist())
        for port in site.ports[: site.robots]
    ]
    starts: dict[int, None] = {}
    for index in range(site.robots):
        starts[next(spot for spot in by_distance[index % len(site.ports)] if spot not in starts)] = None

    road = np.zeros(1, ROAD).view(np.recarray)
    road.first_x, road.first_y, road.stride, road.spots = *first, shape[1], ground.size
    road.grid_x, road.grid_y, road.has_walls = warehouse.x, warehouse.y, bool(site.no_track)
    road.turn_ticks = to_ticks(site.turn_seconds)
    metres = np.array([[warehouse.bin_length], [warehouse.bin_width]]) * np.arange(max(shape))
    rises = to_ticks(warehouse.leg_seconds(2 * metres) / 2)  # Braking takes as long as speeding up.
    return TrackTables(road, ground.ravel(), np.array(list(starts)), rises)


def cells_of(road: Any, spots: Array) -> list[tuple[int, int]]:
    xs, ys = np.divmod(spots, road.stride)
    return list(zip((xs + road.first_x).tolist(), (ys + road.first_y).tolist(), strict=True))


def traffic_key(state: State, b: int) -> Array:
    """All of traffic that bears on what happens next, with times counted from now."""
    now, road, movers = state.rows[b].clock, state.road[b, 0], state.movers[b]
    spots = state.spots[b, : road.spots]
    booked = np.flatnonzero((spots["until"] > now) & (spots["ground"] != WALL))
    times = np.concatenate([spots[name][booked] for name in ("earlier_since", "earlier_until", "since", "until")])
    windows = (booked, np.where(times == FOREVER, NOTHING, times.clip(now) - now))
    ready = (movers["ready"] - now).clip(-road.turn_ticks)
    robots = (ready, *(movers[name] for name in ("spot", "axis", "goal", "behind", "skips", "working")))
    return np.concatenate([*windows, *robots, state.waiting[b, : road.waiting], [road.stalls]], dtype=np.int64)


@spliced
def roads_of(state: State, b: int) -> Roads:
    return Roads(
        state.rows[b], state.road[b, 0], state.spots[b], state.movers[b], state.waiting[b],
        state.robots[b], state.busy[b], state.legs[b], state.rises[b], state.trail[b],
    )  # fmt: skip


@inline
def spot_at(road: Any, x: int, y: int) -> int:
    return natural((x - road.first_x) * road.stride + y - road.first_y)


@inline
def cell_at(road: Any, spot: int) -> tuple[int, int]:
    x = int(np.int64(np.uint32(spot) // np.uint32(road.stride)))
    return x + road.first_x, spot - x * road.stride + road.first_y


@inline
def offset(road: Any, start: int, end: int) -> tuple[int, int]:
    """The cells from one spot to another, along x and along y."""
    (from_x, from_y), (to_x, to_y) = cell_at(road, start), cell_at(road, end)
    return to_x - from_x, to_y - from_y


@inline
def heading(road: Any, direction: int) -> int:
    """From a spot to the next in one of the directions 0 to 3. Its axis is `direction & 1`."""
    step: int = (1 if direction & 1 else road.stride) * (1 - (direction & 2))
    return step


@inline
def least_ticks(roads: Roads, along_x: int, along_y: int) -> int:
    """Of a drive that meets nothing."""
    turn = roads.road.turn_ticks if along_x != 0 and along_y != 0 else 0
    ticks: int = roads.legs[0, natural(abs(along_x))] + roads.legs[1, natural(abs(along_y))] + turn
    return ticks


@inline
def nearest_stack_index(road: Any, spot: int) -> int:
    """That of the grid's cell that is nearest to a spot."""
    x, y = cell_at(road, spot)
    index: int = min(max(x, 0), road.grid_x - 1) * road.grid_y + min(max(y, 0), road.grid_y - 1)
    return index


@inline
def cells_between(roads: Roads, spot: int, goal: int) -> int:
    """The length of the shortest way around the walls."""
    if not roads.road.has_walls:
        along_x, along_y = offset(roads.road, spot, goal)
        return abs(along_x) + abs(along_y)
    if roads.road.mapped != goal:
        _map_distances(roads, goal)
    return int(roads.spots[spot].distance)


@inner
def _map_distances(roads: Roads, goal: int) -> None:
    road, spots = roads.road, roads.spots
    for spot in range(road.spots):
        spots[spot].distance = NOTHING
    road.mapped, spots[goal].distance, spots[0].queue = goal, 0, goal
    done, found = 0, 1
    while done < found:
        here = spots[done].queue
        done += 1
        for direction in range(4):
            there = here + heading(road, direction)
            if spots[there].distance == NOTHING and spots[there].ground != WALL:
                spots[there].distance, spots[found].queue = spots[here].distance + 1, there
                found += 1


@inline
def clear_track(state: State, b: int) -> None:
    """At a run's start."""
    road, spots = state.road[b, 0], state.spots[b]
    road.waiting = road.stalls = road.legs = 0
    road.mapped = NOTHING
    for index in range(road.spots):
        spot = spots[index]
        spot.since = spot.earlier_since = spot.earlier_until = 0
        spot.holder = spot.entered_by = NOTHING
        spot.until = FOREVER if spot.ground == WALL else 0
    for index in range(state.robots.shape[1]):
        mover = state.movers[b, index]
        mover.spot, mover.working = mover.start, False
        mover.ready = mover.departs = mover.skips = 0
        mover.axis = mover.goal = mover.behind = NOTHING
        spots[mover.spot].until, spots[mover.spot].holder = FOREVER, index


@inline
def robot_cell(state: State, b: int, index: int) -> tuple[int, int]:
    """Where a robot stands, or where the drives that it has begun or booked end."""
    if state.rows[b].traffic:
        return cell_at(state.road[b, 0], state.movers[b, index].spot)
    x, y = cell(state, b, state.robots[b, index].place)
    return int(x), int(y)
