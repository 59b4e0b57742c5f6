"""The shortlist of a site. It uses nothing of `foresight`, and every time is in the site's own unit.

So scaling all of a site's durations changes no feature. The *load* is the bin in hand, a *short* stack is one that is
not full, and *heat* is the logarithm of a demand weight.
"""

import numpy as np

from autostore_env.agents.learned.shortlist.lens import Lens, Listed, write_features
from autostore_env.agents.learned.shortlist.site_choices import (
    DUE_HEAT,
    Known,
    Scratch,
    heat,
    list_jobs,
    list_parked,
    list_places,
    new_scratch,
    read_known,
    soon,
)
from autostore_env.agents.site.outlook import onward_seconds, robots_in_the_way
from autostore_env.agents.site.pull import pull_of
from autostore_env.kernels.arrays import NOTHING, Array
from autostore_env.kernels.compiling import fixed_types, inline, inner, kernel
from autostore_env.site import accessors as site
from autostore_env.site.accessors import Decision, State

# A feature is 0 on an action that it doesn't suit.
STACK_FEATURES = (
    # Of a short stack, for a dig or a return; and of the stack of a job.
    "drive",  # The time to drive there.
    "crowd",  # How crowded its surroundings are with robots.
    "in_the_way",  # The robots on the route to it.
    "pull",  # How much the known digs nearby would like its free slots.
    "hoist",  # The time of the hoist: to set the load down, or to lift a job's target.
    "port",  # The time from it to the ports, or to the job's port.
    "heat",  # Of its bins together, against an average full stack.
    "warmth",  # The same on a curve from 0 to 1.
    "awaited",  # How many known lines it holds.
    "due",  # How soon the first of those comes.
    # Of its top bin; or of a parked bin, or a job's target.
    "bin_heat",
    "bin_due",
    # Of a short stack alone.
    "sunk",  # The mean depth of its demand.
    "evenness",  # Low where one bin has all its demand.
    "last_slot",  # 1 over its room.
    "roomy",  # Its room, on a curve that levels off.
    "fits",  # 1 if it has room for all the blockers that are left.
    "rival",  # Its demand against a stack of bins like the load: near 1 if the load would soon be dug off again.
    "is_due",  # 1 if it holds a known line.
    "due_first",  # 1 if that comes before the load's.
    "onward",  # For a return: the time from it to the robot's next job, as far as that can be told.
    "mean_onward",  # The same, allowing for a delay.
    # Of a full stack, on which the load would be parked.
    "parks",
    "parking_drive",
    "parking_due",
    "parking_in_the_way",
    "parking_crowd",
    # Of a parked bin, for a restack.
    "over_least",  # How much more it is wanted than the least wanted one.
    "parked_last",
    # Of a job.
    "serves",
    "fetches_known",
    "tidies",
    "rests",
    "blockers",
    "digging",  # About the time to lift them all.
    "fetched_blockers",  # The blockers again, unless the job serves.
    "gain",  # For a fetch: its blockers, times how likely its bin is to be wanted.
    "port_load",  # The share of the fleet that works for its port.
    "lateness",  # How many orders have opened since its own, against those that are open.
)
ONE_BIN, PARKING, RESTACKING, JOB = map(STACK_FEATURES.index, ("bin_heat", "parks", "over_least", "serves"))
CONTEXT_FEATURES = (
    *("restacking", "returning", "choosing_job"),
    *("load_heat", "load_warmth", "load_due", "load_is_due", "returned_heat", "returned_due"),
    # Of a dig.
    "left_here",  # Its blockers to go, the load included.
    "last_here",  # 1 over those.
    "none_parked",  # 1 while parking the load would also mean setting the target aside.
    "parked",
    "parked_heat",  # Of the parked bins together.
    "hoist_here",  # To the target.
    "heat_below",  # Of the bins under the target, onto which parked bins come back.
    "due_here",  # How soon another known line wants the stack.
    "pull_here",
    "port_here",
    # Of the site.
    "deepest_hoist",
    "grip",  # The shortest hoist.
    "pick",
    "height",
    "stacks",
    "room",  # The free slots of a stack, on average.
    "skew",
    "density",  # Robots to a stack, with traffic.
    # Of the run.
    "known",  # Known lines to a stack.
    "ahead",  # Lines to come for each stack, on a curve that levels off: tidying pays only if there are some.
    "backlog",  # Untaken lines of open orders to a robot.
    "idle",  # The share of the fleet.
    "paused",
    "change",  # How soon a pause starts or ends.
)
LOAD, DIG, SITE = map(CONTEXT_FEATURES.index, ("load_heat", "left_here", "deepest_hoist"))
CUES = ("returning", "choosing_job", "load_heat", "returned_heat", "load_due", "last_here", "skew", "density", "ahead")


class SiteLens(Lens):
    CANDIDATE_FEATURES, CONTEXT_FEATURES = STACK_FEATURES, CONTEXT_FEATURES
    TIE_STEP = 1e-3  # Full stacks that mirror each other have the same features.

    def cues(self, task: str) -> tuple[str, ...]:
        return CUES

    def _describe(self, state: State, rows: Array, allowed: Array | None, listed: Listed) -> None:
        _describe(state, rows, new_scratch(state, allowed), listed)


@fixed_types
@kernel
def _describe(state: State, rows: Array, scratch: Scratch, listed: Listed) -> None:
    for position, b in enumerate(rows):
        if not site.is_deciding(state, b):
            continue
        asked, actions, features = site.decision_of(state, b), listed.actions[position], listed.candidates[position]
        known = read_known(state, b, asked, scratch)
        if asked.restacking:
            _write_parked(state, b, asked, scratch, actions[: list_parked(state, b, asked, scratch, actions)], features)
        elif asked.choosing_job:
            _write_jobs(state, b, scratch, actions[: list_jobs(state, b, asked, scratch, actions)], features)
        else:
            count = list_places(state, b, asked, scratch, actions)
            _write_places(state, b, asked, known, scratch, actions[:count], features)
        _write_decision(state, b, asked, known, scratch, listed.context[position])
        _write_site(state, b, asked, known, listed.context[position])


@inline
def _stack_values(
    state: State, b: int, scratch: Scratch, stack: int, hoist: float, port: float
) -> tuple[float, float, float, float, float, float, float, float, float, float]:
    """The first features. `hoist` and `port` are in seconds."""
    per_second, share = 1 / site.unit_seconds(state, b), _demand_share(state, b, stack)
    return (
        2 * scratch.outlook.drive[stack] * per_second,
        float(scratch.crowd[stack]),
        robots_in_the_way(state, b, site.decision_of(state, b).place, stack, scratch.outlook) / 2,
        _pull(state, b, scratch, stack),
        3 * hoist * per_second,
        3 * port * per_second - 1.5,
        heat(share),
        2 * share / (share + 1),
        np.log1p(scratch.awaited[stack]),
        soon(scratch.due[stack]),
    )


@inline
def _pull(state: State, b: int, scratch: Scratch, stack: int) -> float:
    return float(2 * np.sqrt(pull_of(state, b, stack, scratch.outlook.pull)) - 1)


@inline
def _demand_share(state: State, b: int, stack: int) -> float:
    """1 for a full stack of average bins."""
    return float(max(site.stacks_of(state, b).demand[stack], 0.0) / site.decision_of(state, b).height)


@inline
def _spread_of_demand(state: State, b: int, stack: int) -> tuple[float, float]:
    demand = sunk = roots = 0.0
    for layer in range(1, site.stacks_of(state, b).heights[stack] + 1):
        weight = site.demand_of(state, b, site.bin_at(state, b, stack, layer))
        demand, sunk, roots = demand + weight, sunk + demand, roots + np.sqrt(weight)
    return sunk / (demand + 0.01) / 3 - 0.5, roots / np.sqrt(demand + 0.01) - 2


@inline
def _blockers_left(state: State, b: int, asked: Decision) -> int:
    """Of a dig, with the load."""
    if asked.returning or asked.restacking or asked.choosing_job:
        return 0
    stack, layer = site.locate(state, b, asked.target)
    return int(site.stacks_of(state, b).heights[stack] - layer + 1)


@inner
def _write_places(
    state: State, b: int, asked: Decision, known: Known, scratch: Scratch, stacks: Array, features: Array
) -> None:
    heights, per_second = site.stacks_of(state, b).heights, 1 / site.unit_seconds(state, b)
    load, left = site.demand_of(state, b, asked.load), _blockers_left(state, b, asked)
    for index, stack in enumerate(stacks):
        room, due = asked.height - heights[stack], scratch.due[stack]
        if room <= 0:
            drive = scratch.outlook.drive[stack]
            robots = robots_in_the_way(state, b, asked.place, stack, scratch.outlook)
            parking = (1.0, 4 * drive * per_second, soon(due), robots / 2, float(scratch.crowd[stack]))
            write_features(parking, features[index], PARKING)
            continue
        share, (sunk, evenness) = _demand_share(state, b, stack), _spread_of_demand(state, b, stack)
        hoist, port = site.hoist_seconds(state, b, heights[stack] + 1), site.port_seconds(state, b, stack)
        onward, mean_onward = onward_seconds(state, b, stack, scratch.outlook)
        own = (
            heat(site.demand_of(state, b, site.top_bin(state, b, stack))) if heights[stack] else 0.0,
            soon(scratch.top_due[stack]),
            sunk,
            evenness,
            1 / room,
            2 * room / (room + 3),
            1.0 if room >= left > 0 else 0.0,
            2 * share / (share + 4 * load + 0.05),
            1.0 if due > 0 else 0.0,
            1.0 if due > known.load_due else 0.0,
            3 * onward * per_second,
            3 * mean_onward * per_second,
        )
        write_features(_stack_values(state, b, scratch, stack, hoist, port) + own, features[index])


@inner
def _write_parked(state: State, b: int, asked: Decision, scratch: Scratch, stacks: Array, features: Array) -> None:
    """The stacks are listed from the least wanted bin on."""
    least = 0.0
    for index, stack in enumerate(stacks):
        own_heat, due = heat(site.demand_of(state, b, site.top_bin(state, b, stack))), scratch.top_due[stack]
        wanted = own_heat + DUE_HEAT * soon(due)
        least = wanted if index == 0 else least
        write_features((own_heat, soon(due)), features[index], ONE_BIN)
        write_features((wanted - least, 1.0 if stack == asked.parked[-1] else 0.0), features[index], RESTACKING)


@inner
def _write_jobs(state: State, b: int, scratch: Scratch, actions: Array, features: Array) -> None:
    progress, heights = site.progress_of(state, b), site.stacks_of(state, b).heights
    for index, stack in enumerate(actions):
        if stack == site.rest_action(state):
            write_features((0.0, 0.0, 0.0, 1.0), features[index], JOB)
            continue
        errand = site.errand_of(state, b, stack)
        serves, tidies = errand.kind == site.SERVE, errand.kind == site.FETCH_WANTED
        blockers, weight = heights[stack] - errand.layer, site.demand_of(state, b, errand.target)
        hoist, port = site.hoist_seconds(state, b, errand.layer), site.port_seconds(state, b, stack)
        if errand.port != NOTHING:
            port = site.travel_seconds(state, b, stack, site.port_place(state, errand.port))
        due = 0.0 if tidies else scratch.due[stack]
        mean_hoist = (hoist + site.hoist_seconds(state, b, heights[stack])) / 2
        write_features(_stack_values(state, b, scratch, stack, hoist, port), features[index])
        write_features((heat(weight), soon(due)), features[index], ONE_BIN)
        own = (
            1.0 if serves else 0.0,
            1.0 if errand.kind == site.FETCH_KNOWN else 0.0,
            1.0 if tidies else 0.0,
            0.0,
            blockers / 4,
            blockers * mean_hoist / site.unit_seconds(state, b) / 2,
            0.0 if serves else blockers / 4,
            0.0 if serves else blockers / 4 * (weight / (weight + 10) if tidies else 1.0),
            3 * scratch.port_load[errand.port] if serves else 0.0,
            (progress.opened_orders - errand.order) / max(progress.open_orders, 1) if serves else 0.0,
        )
        write_features(own, features[index], JOB)


@inline
def _write_decision(state: State, b: int, asked: Decision, known: Known, scratch: Scratch, context: Array) -> None:
    back, left = 1.0 if asked.returning else 0.0, _blockers_left(state, b, asked)
    write_features((1.0 if asked.restacking else 0.0, back, 1.0 if asked.choosing_job else 0.0), context)
    if asked.restacking or asked.choosing_job:
        return
    load, due = site.demand_of(state, b, asked.load), soon(known.load_due)
    write_features((heat(load), 2 * load / (load + 1), due, np.sign(due), back * heat(load), back * due), context, LOAD)
    if left:
        (stack, layer), below = site.locate(state, b, asked.target), 0.0
        for under in range(1, layer):
            below += site.demand_of(state, b, site.bin_at(state, b, stack, under))
        parked = 0.0
        for other in asked.parked:
            parked += site.demand_of(state, b, site.top_bin(state, b, other))
        values = (
            left / 4,
            1 / left,
            1.0 if len(asked.parked) == 0 else 0.0,
            len(asked.parked) / 4,
            heat(parked) if len(asked.parked) else 0.0,
            3 * site.hoist_seconds(state, b, layer) / site.unit_seconds(state, b) - 1,
            heat(below / asked.height),
            soon(scratch.due[stack]),
            _pull(state, b, scratch, stack),
            3 * site.port_seconds(state, b, stack) / site.unit_seconds(state, b) - 1.5,
        )
        write_features(values, context, DIG)


@inline
def _write_site(state: State, b: int, asked: Decision, known: Known, context: Array) -> None:
    progress, unit, stacks = site.progress_of(state, b), site.unit_seconds(state, b), known.stacks
    lines_an_order = (progress.picks + progress.untaken_lines + 1) / (progress.opened_orders + 1)
    ahead = (max(progress.run_orders - progress.opened_orders, 0) * lines_an_order + progress.untaken_lines) / stacks
    values = (
        3 * site.hoist_seconds(state, b, 1) / unit - 2,
        6 * site.hoist_seconds(state, b, asked.height + 1) / unit - 1,
        np.log(0.1 + progress.pick_seconds / unit),
        asked.height / 8 - 1.5,
        np.log(stacks / 300) / 2,
        np.log(0.1 + max(asked.height - progress.bins / stacks, 0.0)) / 2,
        4 * progress.skew - 1.5,
        10 * progress.robots / stacks if progress.traffic else 0.0,
        2 * known.lines / (known.lines + 0.5 * stacks) - 0.5,
        1.0 if progress.run_orders < 0 else 2 * ahead / (ahead + 3) - 1,
        np.log1p(progress.untaken_lines / progress.robots) / 2,
        progress.idle_robots / progress.robots,
        1.0 if progress.paused else 0.0,
        1 / (1 + progress.seconds_to_change / (20 * unit)),
    )
    write_features(values, context, SITE)
