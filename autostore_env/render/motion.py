"""Where the AGVs drive: along the simulator's legs with traffic, and else along one axis and then the other."""

from collections.abc import Sequence
from typing import NamedTuple

from autostore_env.engine.protocol import Leg
from autostore_env.problem.track import Cell
from autostore_env.render.floor_plan import FloorPlan, Spot
from autostore_env.render.playback import Playback, Step
from autostore_env.render.tracks import LONG_AGO, Point, Track

STEP_UP_SECONDS = 0.5
"""How long a picture lets an AGV take to move up in a queue."""
HALF_A_TICK = 5e-7


class Motion(NamedTuple):
    path: Track[Point]
    """Its spot at the start and the end of each leg."""
    pace: Track[str] | None
    """With traffic: `standing`, `turning` or `moving`."""


def find_motions(played: Playback, floor: FloorPlan, steps_by_agv: Sequence[Sequence[Step]]) -> list[Motion]:
    simulation = played.simulation
    if simulation.start_cells:
        legs: list[list[Leg]] = [[] for _ in steps_by_agv]
        for leg in simulation.legs:
            legs[leg.robot].append(leg)
        first = min([0.0, *(steps[0].depart for steps in steps_by_agv if steps)])
        return [_driven(played, floor, cell, legs[agv], first) for agv, cell in enumerate(simulation.start_cells)]
    # Each AGV starts at the port where its first step begins, or where it still stands.
    cells = dict(enumerate(simulation.agv_cells))
    for step in reversed(played.steps):
        if step.is_work and step.origin >= floor.warehouse.stacks:
            cells[step.agv] = simulation.ports[step.origin - floor.warehouse.stacks]
    queues, starts = _queues(played.steps), floor.standing([*cells.values()])
    return [Motion(_estimated(floor, starts[agv], steps, queues), None) for agv, steps in enumerate(steps_by_agv)]


def _driven(played: Playback, floor: FloorPlan, start: Cell, legs: Sequence[Leg], first: float) -> Motion:
    """Legs that end before `first` only tell where it starts."""
    path, pace = Track[Point].holding(floor.spot(start)), Track.holding("standing")
    turn_seconds, stopped = played.simulation.site.turn_seconds, LONG_AGO
    for leg in legs:
        depart, arrive = leg.depart - played.start_seconds, leg.arrive - played.start_seconds
        if arrive < first:
            path.values[0] = floor.spot(leg.end)
        else:
            if abs(depart - stopped - turn_seconds) < HALF_A_TICK:  # A turn during a longer wait costs nothing.
                pace.switch(stopped, "turning")
            for time, cell, after in ((depart, leg.start, "moving"), (arrive, leg.end, "standing")):
                path.add(time, floor.spot(cell))
                pace.switch(time, after)
        stopped = arrive
    return Motion(path, pace)


def _queues(steps: Sequence[Step]) -> dict[Step, list[float]]:
    """For each delivery, the time at which each AGV before it in the queue leaves the port."""
    queues, leaving = {}, dict[int, list[float]]()
    for step in steps:
        if step.kind == "deliver":
            queues[step] = [time for time in leaving.get(step.place, []) if time > step.arrive]
            leaving[step.place] = [*queues[step], step.end]
    return queues


def _estimated(floor: FloorPlan, start: Spot, steps: Sequence[Step], queues: dict[Step, list[float]]) -> Track[Point]:
    path = Track[Point].holding(start)
    for step in steps:
        ahead, place = queues.get(step, []), floor.spots[step.place]
        here, goal = path.values[-1], floor.queue_spot(place, len(ahead))
        if here != goal:
            axis, seconds = floor.first_leg(step.origin, step.place)
            path.add(step.depart, here)
            if (corner := (here[0], goal[1]) if axis else (goal[0], here[1])) != goal:
                path.add(min(step.depart + seconds, step.arrive), corner)
            path.add(step.arrive, goal)
        for rank, time in zip(reversed(range(len(ahead))), ahead, strict=True):
            path.add(time, path.values[-1])
            path.add(time + min(STEP_UP_SECONDS, (step.end - step.start) / 2), floor.queue_spot(place, rank))
    return path
