"""Holds a run with traffic to the rules in docs/site.md. It knows no router, and reads only legs and events."""

import itertools
import math
from collections import defaultdict

SLACK = 2e-6
"""The clock rounds to microseconds."""
WORK = ("lift_", "set_", "deliver")


def track_of(instance):
    grid, site = instance.warehouse, instance.site
    xs, ys = zip((0, 0), (grid.x - 1, grid.y - 1), *site.ports, strict=True)
    sides = (range(min(each), max(max(each), min(each) + 1) + 1) for each in (xs, ys))
    return set(itertools.product(*sides)) - set(site.no_track)


def seconds_to(grid, metres, whole):
    """When a robot has covered `metres` of a leg of `whole` metres: it speeds up, cruises and brakes."""
    speed, acceleration = grid.horizontal_speed, grid.acceleration
    if acceleration is None:
        return metres / speed
    top = min(speed, math.sqrt(whole * acceleration))
    ramp = top**2 / (2 * acceleration)
    if metres <= ramp:
        return math.sqrt(2 * metres / acceleration)
    if metres <= whole - ramp:
        return top / acceleration + (metres - ramp) / top
    return 2 * top / acceleration + (whole - 2 * ramp) / top - math.sqrt(2 * max(whole - metres, 0) / acceleration)


def check_traffic(instance, start_cells, legs, events, totals):
    grid, site, track = instance.warehouse, instance.site, track_of(instance)
    assert len(set(start_cells)) == site.robots
    assert set(start_cells) <= track
    holds, rests, work = defaultdict(list), defaultdict(list), 0.0
    for robot, here in enumerate(start_cells):
        entered = stopped = 0.0
        last_axis = None
        for leg in (leg for leg in legs if leg.robot == robot):
            assert leg.start == here, "a robot jumps"
            [axis] = [axis for axis in (0, 1) if leg.start[axis] != leg.end[axis]]
            turning = site.turn_seconds if last_axis == 1 - axis else 0
            assert leg.depart >= stopped + turning - SLACK, "a robot leaves too early"
            rests[robot].append((here, stopped, leg.depart))

            count, pitch = abs(leg.end[axis] - here[axis]), (grid.bin_length, grid.bin_width)[axis]
            cells = [
                tuple(a + (b - a) * k // count for a, b in zip(here, leg.end, strict=True)) for k in range(count + 1)
            ]
            assert set(cells) <= track, "a robot leaves the track"
            passes = [leg.depart + seconds_to(grid, k * pitch, count * pitch) for k in range(count + 1)]
            for k in range(count):
                holds[cells[k]].append((entered, passes[k + 1], robot))
                entered = passes[k]
            assert abs(leg.arrive - passes[-1]) < SLACK
            here, stopped, last_axis = leg.end, passes[-1], axis
            work += leg.arrive - leg.depart
        holds[here].append((entered, math.inf, robot))
        rests[robot].append((here, stopped, math.inf))
        assert stopped <= totals["seconds"] + SLACK

    for cell, held in holds.items():
        for (_, leaves, one), (enters, _, other) in itertools.pairwise(sorted(held)):
            assert one == other or leaves <= enters + SLACK, f"robots {one} and {other} share {cell} at {enters}"

    for event in (event for event in events if event.kind.startswith(WORK)):
        cell = grid.cell(event.place) if event.place < grid.stacks else site.ports[event.place - grid.stacks]
        assert any(
            at == cell and since <= event.start + SLACK and event.end <= until + SLACK
            for at, since, until in rests[int(event.agv.removeprefix("robot_"))]
        ), f"no robot stands still for {event}"
        work += 0 if event.kind == "deliver" else event.end - event.start
    assert math.isclose(work, totals["work_seconds"], abs_tol=1e-4)
