"""Which of a site's legal actions get on the shortlist.

No one score says which are good, since that is what the network must learn. So each place on the list goes to the best
action that is left by another plain weighing of five measures: near, shallow, cold, and so on.
"""

from typing import NamedTuple

import numpy as np

from autostore_env import limits
from autostore_env.agents.site.outlook import (
    Outlook,
    list_near,
    look_out,
    new_outlook,
    onward_seconds,
    robots_in_the_way,
)
from autostore_env.agents.site.pull import pull_of
from autostore_env.kernels.arrays import NOTHING, Array
from autostore_env.kernels.compiling import inline, inner
from autostore_env.site import accessors as site
from autostore_env.site.accessors import Decision, State

MOST_LINES = 2_048
"""Known lines beyond these are not looked at."""
COLDEST, DUE_HEAT = 0.01, 5.0
"""Lower demand weights all count alike. A line of an open order counts as so much heat."""
PULL_DRIVE, ROBOT_DRIVE = 0.2, 0.08
"""The drive, in the site's unit, that a unit of pull and a robot in the way count as."""
SHORT, FULL = 0, 1
SERVING, FETCHING, TIDYING = range(SORTS := 3)

# A row for each place on the list: the sort of action that it takes if one is left, and the weights of the measures.
PLACES = np.array(
    [
        # sort, drive, hoist, demand beneath, drive to the ports, the outlook
        (SHORT, 1, 2, 1, 0, 0.7),
        (FULL, 1, 0, 0, 0, 0),
        (SHORT, 1, 0, 3, 0, 0.5),
        (SHORT, 1, 6, 1, 0.5, 0.5),
        (SHORT, 1, 0, 0, 0, 1),
        (SHORT, 1, -3, 1, -0.3, 0.5),
        (SHORT, 1, 4, 6, 0, 0),
        (FULL, 1, 0, 0.2, 0, 0),
        (SHORT, 1, 10, 0.3, 1, 1),
        (SHORT, 0.5, 0, 10, 0, 0),
        (SHORT, 1, 2, 0.3, 0.3, 1.5),
        (SHORT, 1, -1, 2, 0, 1),
    ]
)
JOBS = np.array(
    [
        # sort, drive, blockers, how much less its bin is wanted or its order is late, the port's load or drive, none
        (SERVING, 1, 0, 0, 0, 0),
        (FETCHING, 1, -0.5, 2, 0, 0),
        (TIDYING, 1, -0.5, 2, 0, 0),
        (SERVING, 1, 1, 0, 1, 0),
        (SERVING, 0.3, 0, 1, 0, 0),
        (FETCHING, 1, 0, 1, 0, 0),
        (SERVING, 1, 0, 0.3, 2, 0),
        (TIDYING, 1, 0.2, 1, 0, 0),
        (SERVING, 1, -0.3, 0, 0.5, 0),
        (FETCHING, 1, -1, 1, 0, 0),
        (SERVING, 1, 0, 0, 0.5, 0),
    ]
)
PARKED = np.array([(0.0, 0, 0, 1, 0, 0)])


class Scratch(NamedTuple):
    """For one decision at a time. The arrays of one axis are by stack, unless they say otherwise."""

    crowd: Array
    due: Array
    """1 / (1 + the orders until the first known line in it opens), or 0."""
    top_due: Array
    awaited: Array
    port_load: Array
    """By port."""
    lines: Array
    counts: Array
    """By sort: how many actions are on offer."""
    offers: Array
    """(sorts, stacks, 6): an action, and its measures."""
    outlook: Outlook


class Known(NamedTuple):
    lines: int
    load_due: float
    stacks: int
    """The cells that have one."""


def new_scratch(state: State, allowed: Array | None) -> Scratch:
    stacks = site.stack_count(state)
    (crowd, due, top_due, awaited), lines = np.empty((4, stacks)), np.empty((2, MOST_LINES), np.int64)
    port_load, counts, offers = np.empty(limits.PORTS), np.empty(SORTS, np.int64), np.empty((SORTS, stacks, 6))
    return Scratch(crowd, due, top_due, awaited, port_load, lines, counts, offers, new_outlook(state, allowed))


@inline
def heat(weight: float) -> float:
    return float(np.log(weight + COLDEST) / 2 + 0.3)


@inline
def soon(due: float) -> float:
    """From 0 where no known line wants a bin, through about 0.2 twenty orders ahead, to 1 in an open order."""
    return float(np.sqrt(due))


@inner
def read_known(state: State, b: int, asked: Decision, scratch: Scratch) -> Known:
    """Mark the stacks that known lines want, and fill the outlook."""
    heights, bins, turns = site.stacks_of(state, b).heights, scratch.lines[0], scratch.lines[1]
    due, top_due, awaited, stacks = scratch.due, scratch.top_due, scratch.awaited, 0
    for stack in range(len(heights)):
        due[stack] = top_due[stack] = awaited[stack] = 0.0
        stacks += site.has_stack(state, b, stack)
    site.write_crowd(state, b, scratch.crowd)
    count, load_due = site.list_waiting_lines(state, b, bins, turns), 0.0
    if not asked.restacking:
        look_out(state, b, asked, bins[:count], turns[:count], scratch.outlook)
    for line in range(count):
        (stack, layer), own = site.locate(state, b, bins[line]), 1 / (1 + turns[line])
        if layer > 0:
            due[stack], awaited[stack] = max(due[stack], own), awaited[stack] + 1
            if layer == heights[stack]:
                top_due[stack] = max(top_due[stack], own)
        elif bins[line] == asked.load:
            load_due = max(load_due, own)
    scratch.counts[:] = 0
    return Known(count, load_due, stacks)


@inner
def list_places(state: State, b: int, asked: Decision, scratch: Scratch, actions: Array) -> int:
    """For a dig or a return. Each of these three functions returns how many actions it listed."""
    (heights, _, demand), per_second = site.stacks_of(state, b), 1 / site.unit_seconds(state, b)
    excuse = asked.height * (0.5 + 4 * site.demand_of(state, b, asked.load))
    for stack in scratch.outlook.near[: list_near(state, b, asked, len(actions), scratch.outlook)]:
        drive = scratch.outlook.drive[stack] * per_second
        if heights[stack] < asked.height:
            below = max(demand[stack], 0.0) + 20 * asked.height * scratch.due[stack]
            hoist, port = site.hoist_seconds(state, b, heights[stack] + 1), site.port_seconds(state, b, stack)
            if asked.returning:
                onward = onward_seconds(state, b, stack, scratch.outlook)[1] * per_second
                elsewhere = onward + PULL_DRIVE * pull_of(state, b, stack, scratch.outlook.pull)
            else:
                elsewhere = ROBOT_DRIVE * robots_in_the_way(state, b, asked.place, stack, scratch.outlook)
            measures = (drive, hoist * per_second, below / (below + excuse), port * per_second, elsewhere)
            _offer(scratch, SHORT, stack, measures)
        else:
            _offer(scratch, FULL, stack, (drive, 0.0, scratch.due[stack], 0.0, 0.0))
    return _take_best(scratch, PLACES, actions)


@inner
def list_parked(state: State, b: int, asked: Decision, scratch: Scratch, actions: Array) -> int:
    for stack in asked.parked:
        if scratch.outlook.allowed[stack]:
            wanted = heat(site.demand_of(state, b, site.top_bin(state, b, stack)))
            _offer(scratch, 0, stack, (0.0, 0.0, wanted + DUE_HEAT * soon(scratch.top_due[stack]), 0.0, 0.0))
    return _take_best(scratch, PARKED, actions)


@inner
def list_jobs(state: State, b: int, asked: Decision, scratch: Scratch, actions: Array) -> int:
    progress, heights = site.progress_of(state, b), site.stacks_of(state, b).heights
    per_second = 1 / site.unit_seconds(state, b)
    scratch.port_load[:] = 0.0
    for robot in range(progress.robots):
        job = site.job_of(state, b, robot)
        if job.running and job.serves:
            scratch.port_load[job.port] += 1 / progress.robots
    for stack in range(len(heights)):
        errand = site.errand_of(state, b, stack)
        if not errand.legal or not scratch.outlook.allowed[stack]:
            continue
        drive, blockers = scratch.outlook.drive[stack] * per_second, (heights[stack] - errand.layer) / 4
        if errand.kind == site.SERVE:
            to_port = site.travel_seconds(state, b, stack, site.port_place(state, errand.port)) * per_second
            young = (errand.order - progress.opened_orders) / max(progress.open_orders, 1)
            port = to_port + 3 * scratch.port_load[errand.port]
            _offer(scratch, SERVING, stack, (drive, blockers, young, port, 0.0))
        elif errand.kind == site.FETCH_KNOWN:
            _offer(scratch, FETCHING, stack, (drive, blockers, -soon(scratch.due[stack]), 0.0, 0.0))
        else:
            wanted = heat(site.demand_of(state, b, errand.target))
            _offer(scratch, TIDYING, stack, (drive, blockers, -wanted, 0.0, 0.0))
    if not (asked.can_rest and scratch.outlook.allowed[site.rest_action(state)]):
        return _take_best(scratch, JOBS, actions)
    actions[0] = site.rest_action(state)
    return 1 + _take_best(scratch, JOBS, actions[1:])


@inline
def _offer(scratch: Scratch, sort: int, stack: int, measures: tuple[float, float, float, float, float]) -> None:
    offer = scratch.offers[sort, scratch.counts[sort]]
    offer[0], (offer[1], offer[2], offer[3], offer[4], offer[5]) = stack, measures
    scratch.counts[sort] += 1


@inner
def _take_best(scratch: Scratch, weighings: Array, actions: Array) -> int:
    counts = scratch.counts
    for place in range(len(actions)):
        weights = weighings[place % len(weighings)]
        sort = int(weights[0])
        for _ in range(SORTS):
            sort = (sort + (counts[sort] == 0)) % SORTS
        if counts[sort] == 0:
            return place
        offers, best, least = scratch.offers[sort], NOTHING, np.inf
        first, second, third, fourth, fifth = weights[1], weights[2], weights[3], weights[4], weights[5]
        for index in range(counts[sort]):
            offer = offers[index]
            score = first * offer[1] + second * offer[2] + third * offer[3] + fourth * offer[4] + fifth * offer[5]
            score = float(np.float32(score))  # So that rounding in the site's unit breaks no tie.
            if score < least or best == NOTHING:
                best, least = index, score
        actions[place], counts[sort] = int(offers[best, 0]), counts[sort] - 1
        for column in range(offers.shape[1]):
            offers[best, column] = offers[counts[sort], column]
    return len(actions)
