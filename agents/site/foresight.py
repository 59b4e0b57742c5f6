"""`foresight` for a site: each stack is scored by the time that it costs now, plus an estimate of that to come.

A bin's *urge* is its demand weight, plus a bonus for each known line that waits for it, and a stack's is the sum over
its bins. A bin on a stack must be dug off again if the stack's urge brings a request before its own does.
"""

from typing import NamedTuple

import numpy as np

from autostore_env.agents.options import AgentOptions
from autostore_env.agents.site.base import SiteAgent
from autostore_env.agents.site.foresight_constants import CONSTANTS, TUNED, Constants, move_seconds
from autostore_env.agents.site.foresight_jobs import onward_seconds, price_jobs
from autostore_env.kernels.arrays import NOTHING, Array
from autostore_env.kernels.compiling import fixed_types, inline, kernel
from autostore_env.site import accessors as site
from autostore_env.site.accessors import Decision, State

MOST_LINES = 4_096
"""Known lines beyond these are not looked at. It is no less than the limit on ports, which share that space."""
COLDEST = 0.02
"""Demand weights below this, or above its inverse, are all as warm."""
DIG_MOVES = 3.0
"""About what a blocker costs. It scales the prices of a restack, and changes no choice."""


class Foresight(SiteAgent):
    """Leaves a blocker where it buries little, parks it otherwise, and restacks the least wanted bin first."""

    def __init__(self, task: str = "site", options: AgentOptions | None = None) -> None:
        self.constants = np.array([TUNED], CONSTANTS)
        """Row `b` of a batch plays by entry `b mod their number`, so that a tuner can try many at once."""

    def choose(self, state: State, rows: Array) -> Array:
        stacks = np.empty_like(rows)
        _choose(state, rows, self.constants, new_scratch(state), stacks)
        return stacks


class Scratch(NamedTuple):
    """What `price_actions` writes to."""

    lines: Array
    urge: Array
    by_stack: Array
    prices: Array


def new_scratch(state: State) -> Scratch:
    stacks, lines = site.stack_count(state), np.empty((2, MOST_LINES), np.int64)
    return Scratch(lines, np.empty(stacks), np.empty(stacks, np.int64), np.empty(stacks + 1))


class _Known(NamedTuple):
    bins: Array
    turns: Array
    urge: Array
    """By stack: the bonus of its known lines."""


@fixed_types
@kernel
def _choose(state: State, rows: Array, constants: Array, scratch: Scratch, stacks: Array) -> None:
    for position, b in enumerate(rows):
        stacks[position] = price_actions(state, b, constants[b % len(constants)], scratch)


@inline
def price_actions(state: State, b: int, weights: Constants, scratch: Scratch) -> int:
    """Write each action's price in seconds to `scratch.prices`, infinite where it is illegal. Returns the cheapest."""
    asked, lines = site.decision_of(state, b), scratch.lines
    if asked.choosing_job:
        return price_jobs(state, b, asked, weights, lines, scratch.prices)
    scratch.prices[site.rest_action(state)] = np.inf
    count = site.list_waiting_lines(state, b, lines[0], lines[1])
    known = _Known(lines[0, :count], lines[1, :count], scratch.urge)
    if asked.restacking:
        return _price_parked(state, b, asked, weights, known, scratch.prices)
    known.urge[:] = 0.0
    now, waiting = site.progress_of(state, b), 0
    chooses_next = asked.returning and now.chooses_jobs and not now.paused
    for line in range(count):
        stack, layer = site.locate(state, b, known.bins[line])
        if layer > 0:
            if chooses_next and known.turns[line] == 0 and known.urge[stack] == 0:
                scratch.by_stack[waiting], waiting = stack, waiting + 1
            known.urge[stack] += _bonus(weights, known.turns[line])
    return _price_places(state, b, asked, weights, known, scratch.by_stack[:waiting], scratch.prices)


@inline
def _bonus(weights: Constants, turn: int) -> float:
    return weights.known / (1 + weights.known_decay * turn)


@inline
def _urge(state: State, b: int, weights: Constants, known: _Known, number: int) -> float:
    urge = site.demand_of(state, b, number)
    for line in range(len(known.bins)):
        if known.bins[line] == number:
            urge += _bonus(weights, known.turns[line])
    return urge


@inline
def _price_parked(state: State, b: int, asked: Decision, weights: Constants, known: _Known, prices: Array) -> int:
    """A bin pays for each less wanted one that it would end up under. A tie goes to the bin that was parked last."""
    best, least, urges = NOTHING, np.inf, known.urge
    for stack in asked.parked:
        urges[stack] = _urge(state, b, weights, known, site.top_bin(state, b, stack))
        if urges[stack] <= least:
            best, least = stack, urges[stack]
    prices[:] = np.inf
    for stack in asked.parked:
        buried = 0.0
        for other in asked.parked:
            buried += max(urges[stack] - urges[other], 0.0) / (urges[stack] + urges[other] + weights.horizon)
        prices[stack] = DIG_MOVES * move_seconds(state, b) * buried
    return best


@inline
def _price_places(
    state: State, b: int, asked: Decision, weights: Constants, known: _Known, waiting: Array, prices: Array
) -> int:
    """For a dig or a return. The robot's next job will be at one of the stacks `waiting`, if that has any."""
    site.write_travel(state, b, asked.place, prices)
    (heights, busy, demand), unit = site.stacks_of(state, b), move_seconds(state, b)
    urge, paused = _urge(state, b, weights, known, asked.load), site.progress_of(state, b).paused
    paused &= not site.job_of(state, b, asked.robot).serves  # Only a fetch prepares for the pause's end.
    chance = urge / (urge + weights.horizon)
    excuse = weights.horizon + weights.own_request * urge * (weights.paused_own_request if paused else 1.0)
    per_drive = weights.return_drive if asked.returning else 2.0
    warmth = np.log(min(max(site.demand_of(state, b, asked.load), COLDEST), 1 / COLDEST))
    per_hoist = weights.hoist + weights.urgent_hoist * chance + weights.warm_hoist * warmth
    per_hoist *= weights.paused_hoist if paused else 1.0
    per_port = (weights.port_drive + paused * weights.paused_port_drive) * chance + weights.warm_port_drive * warmth
    parking = 0.0
    if asked.full_is_legal:
        below = max(demand[asked.place] - site.demand_of(state, b, asked.target), 0.0) + known.urge[asked.place]
        cost = weights.parking_cost + weights.aside_cost * (len(asked.parked) == 0)
        cost += weights.parking_urgent_cost * chance + weights.parking_burying_cost * below / (below + excuse)
        cost += weights.parking_warm_cost * warmth
        parking = unit * cost + per_port * site.port_seconds(state, b, asked.place)
    best, least = NOTHING, np.inf
    for stack in range(len(heights)):
        drive, prices[stack] = prices[stack], np.inf
        if busy[stack]:
            continue
        if heights[stack] < asked.height:
            below = max(demand[stack], 0.0) + known.urge[stack]
            cost = weights.burying_cost * below / (below + excuse)
            cost += weights.last_slot_cost / (asked.height - heights[stack])
            price = unit * cost + per_drive * drive + per_hoist * site.hoist_seconds(state, b, heights[stack] + 1)
            price += per_port * site.port_seconds(state, b, stack)
            price += weights.onward_drive * onward_seconds(state, b, stack, waiting)
        elif asked.full_is_legal:
            blocking = weights.blocking_cost * min(known.urge[stack] / weights.known, 1.0)
            price = parking + weights.parking_drive * drive + unit * blocking
        else:
            continue
        prices[stack] = price
        if price < least:
            best, least = stack, price
    return best
