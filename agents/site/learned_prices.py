"""The learned price of each action on a site: the time that it takes, plus the rise of the stacks' values.

Prices are in the site's own unit of time. `learned_books.py` learns what they are made of.
"""

import numpy as np

from autostore_env.agents.site.outlook import list_near, look_out, onward_seconds, robots_in_the_way
from autostore_env.agents.site.pull import pull_of
from autostore_env.agents.values.desk import Desk, mark_due
from autostore_env.agents.values.stack_values import Bin, Column, bin_value, empty_column, room_value, stacked
from autostore_env.kernels.arrays import NOTHING, Array
from autostore_env.kernels.compiling import inline
from autostore_env.problem.rules import SITE_OBJECTIVES
from autostore_env.site import accessors as site
from autostore_env.site.accessors import Decision, State

JOB, FETCH, APPROACH, LIFT, PORT, RETURN_DRIVE, SET_DOWN, LEAVE, LEAVE_DRIVE, PARK, PARK_DRIVE, ASIDE, CROWD = range(13)
IN_THE_WAY, ONWARD, MEAN_ONWARD = range(13, 16)
"""The terms of a job's time. Each is a count, or a sum of estimated drives, hoists or crowds."""
LEAD_TIME, WORK = SITE_OBJECTIVES.index("lead_time"), SITE_OBJECTIVES.index("work")
SPARE_PACE = 0.2
"""It is not 0, since a line may come at any time."""


@inline
def begin_row(state: State, b: int, desk: Desk, asked: Decision) -> int:
    """Returns the number of known lines, for `clear_due`."""
    unit, lines = site.unit_seconds(state, b), site.list_waiting_lines(state, b, desk.lines[0], desk.lines[1])
    for layer in range(1, len(desk.values.hoists)):
        desk.values.hoists[layer] = site.hoist_seconds(state, b, layer) / unit
    mark_due(desk, lines)
    look_out(state, b, asked, desk.lines[0, :lines], desk.lines[1, :lines], desk.outlook)
    desk.crowd[:] = 0
    if site.progress_of(state, b).traffic:
        site.write_crowd(state, b, desk.crowd)
    return lines


@inline
def bin_of(state: State, b: int, desk: Desk, number: int) -> Bin:
    return Bin(float(np.float64(site.demand_of(state, b, number))), desk.due[number])


@inline
def floor_of(state: State, b: int, desk: Desk, stack: int) -> Column:
    port = site.port_seconds(state, b, stack) / site.unit_seconds(state, b)
    return empty_column(port, pull_of(state, b, stack, desk.outlook.pull))


@inline
def column_of(state: State, b: int, desk: Desk, stack: int, height: int) -> Column:
    """Of the stack's lowest `height` bins."""
    column = floor_of(state, b, desk, stack)
    for layer in range(1, height + 1):
        column = stacked(column, bin_of(state, b, desk, site.bin_at(state, b, stack, layer)))
    return column


@inline
def pace_of(state: State, b: int, serving: bool, before_pick: bool) -> float:
    """How much a second of the deciding robot's time counts: fully, unless the objective is not waiting for it."""
    now = site.progress_of(state, b)
    if now.objective == WORK or (now.untaken_lines > 0 and not now.paused):
        return 1.0
    return 1.0 if serving and (before_pick or now.objective != LEAD_TIME) else SPARE_PACE


@inline
def _sort_pile(state: State, b: int, desk: Desk, pile: Array) -> None:
    """The bin that is likely to be wanted last comes first. It is only the guess at how the later bins will follow."""
    for end in range(1, len(pile)):
        for at in range(end, 0, -1):
            lower, upper = bin_of(state, b, desk, pile[at - 1]), bin_of(state, b, desk, pile[at])
            if (lower.due, lower.demand) > (upper.due, upper.demand):
                pile[at - 1], pile[at] = pile[at], pile[at - 1]


@inline
def _piled(state: State, b: int, desk: Desk, column: Column, pile: Array, without: int) -> tuple[float, float]:
    """Imagine the pile on the column. Returns the sum of its bins' values, and the room value."""
    own = 0.0
    for number in pile:
        if number != without:
            top = bin_of(state, b, desk, number)
            own += bin_value(desk.values, column, top)
            column = stacked(column, top)
    return own, room_value(desk.values, column)


@inline
def _list_parked(state: State, b: int, desk: Desk, asked: Decision, pile: Array) -> None:
    for at, stack in enumerate(asked.parked):
        pile[at] = site.top_bin(state, b, stack)
    _sort_pile(state, b, desk, pile)


@inline
def price_restack(state: State, b: int, desk: Desk, asked: Decision) -> None:
    """All sequences take as long, so only the values count."""
    dug, pile = site.job_of(state, b, asked.robot).stack, desk.pile[: len(asked.parked)]
    _list_parked(state, b, desk, asked, pile)
    below = column_of(state, b, desk, dug, site.stacks_of(state, b).heights[dug])
    for stack in asked.parked:
        number = site.top_bin(state, b, stack)
        first = bin_of(state, b, desk, number)
        others, room = _piled(state, b, desk, stacked(below, first), pile, number)
        desk.prices[stack] = bin_value(desk.values, below, first) + others + room


@inline
def price_places(state: State, b: int, desk: Desk, asked: Decision, pace: float, action: int) -> None:
    """For a dig or a return. Only the nearest stacks and `action` get a price."""
    values, takes, unit = desk.values, desk.timing.weights, site.unit_seconds(state, b)
    heights, load = site.stacks_of(state, b).heights, bin_of(state, b, desk, asked.load)
    parking, parking_rent = _price_parking(state, b, desk, asked, pace) if asked.full_is_legal else (0.0, 0.0)
    per_onward = takes[APPROACH] if site.progress_of(state, b).chooses_jobs else takes[ONWARD]
    near = desk.outlook.near[: list_near(state, b, asked, 0, desk.outlook)]
    for at in range(len(near) + (action != NOTHING)):
        stack = near[at] if at < len(near) else action
        drive, time = desk.outlook.drive[stack] / unit, takes[CROWD] * desk.crowd[stack]
        time += takes[IN_THE_WAY] * robots_in_the_way(state, b, asked.place, stack, desk.outlook)
        if heights[stack] == asked.height:
            desk.prices[stack], desk.rents[stack] = parking + pace * (time + takes[PARK_DRIVE] * drive), parking_rent
            continue
        below = column_of(state, b, desk, stack, heights[stack])
        if asked.returning:
            exact, mean = onward_seconds(state, b, stack, desk.outlook)
            time += takes[RETURN_DRIVE] * drive + (per_onward * exact + takes[MEAN_ONWARD] * mean) / unit
        else:
            time += takes[LEAVE] + takes[LEAVE_DRIVE] * drive
        time += takes[SET_DOWN] * values.hoists[below.height + 1]
        desk.rents[stack] = room_value(values, stacked(below, load)) - room_value(values, below)
        desk.prices[stack] = pace * time + bin_value(values, below, load) + desk.rents[stack]


@inline
def _price_parking(state: State, b: int, desk: Desk, asked: Decision, pace: float) -> tuple[float, float]:
    """Without the drive; and the part of that which is rent. The bin will end up on the stack that is being dug."""
    takes, job, pile = desk.timing.weights, site.job_of(state, b, asked.robot), desk.pile[: len(asked.parked) + 1]
    pile[-1] = asked.load
    _list_parked(state, b, desk, asked, pile)
    below = column_of(state, b, desk, job.stack, job.layer - 1)
    own, room = _piled(state, b, desk, below, pile, NOTHING)
    own_before, room_before = _piled(state, b, desk, below, pile, asked.load)
    time = (
        takes[PARK] + takes[ASIDE] * (len(pile) == 1) + takes[SET_DOWN] * desk.values.hoists[below.height + len(pile)]
    )
    return pace * time + own - own_before + room - room_before, room - room_before


@inline
def price_jobs(state: State, b: int, desk: Desk, asked: Decision, action: int) -> None:
    """A line must be served anyway, so only the drive to it counts. Not to serve one wastes the time of a whole job.

    A fetch is slow to price, and never the cheapest while a line can be served. Then only `action` gets a price.
    """
    takes, unit, stacks = desk.timing.weights, site.unit_seconds(state, b), site.stack_count(state)
    pace, wasted, can_serve = pace_of(state, b, False, False), 0.0, False
    for stack in range(stacks):
        errand = site.errand_of(state, b, stack)
        if errand.legal and errand.kind == site.SERVE:
            drive = desk.outlook.drive[stack] / unit
            desk.prices[stack] = pace * (takes[APPROACH] * drive + takes[CROWD] * desk.crowd[stack])
            wasted, can_serve = max(wasted, desk.prices[stack]), True
    if can_serve:
        wasted += pace * desk.timing.mean_time[0]
    if asked.can_rest:
        desk.prices[site.rest_action(state)] = wasted
    for stack in range(stacks):
        errand = site.errand_of(state, b, stack)
        if errand.legal and errand.kind != site.SERVE and (stack == action or not can_serve):
            drive = desk.outlook.drive[stack] / unit
            fetch = pace * takes[APPROACH] * drive + _price_fetch(state, b, desk, stack, errand.layer, pace)
            desk.prices[stack] = wasted + (max(fetch, 0.0) if can_serve else fetch)


@inline
def _price_fetch(state: State, b: int, desk: Desk, stack: int, layer: int, pace: float) -> float:
    """As if the robot sorted the stack from this layer up, and moved each bin as it moves a usual blocker."""
    takes, pile = desk.timing.weights, desk.pile[: site.stacks_of(state, b).heights[stack] - layer + 1]
    time = takes[JOB] + takes[FETCH] + takes[ASIDE] + (len(pile) - 1) * takes[PARK]
    for at in range(len(pile)):
        pile[at] = site.bin_at(state, b, stack, layer + at)
        time += (takes[LIFT] + takes[SET_DOWN]) * desk.values.hoists[layer + at]
        time += takes[PARK_DRIVE] * desk.timing.means[PARK_DRIVE] / max(desk.timing.means[PARK], 1e-9)
    below = column_of(state, b, desk, stack, layer - 1)
    own_before, room_before = _piled(state, b, desk, below, pile, NOTHING)
    _sort_pile(state, b, desk, pile)
    own, room = _piled(state, b, desk, below, pile, NOTHING)
    return float(pace * time + own + room - own_before - room_before)
