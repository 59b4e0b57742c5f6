"""How agents read a site's state in compiled code. Its layout is not theirs, and they see no order but the known ones.

A `State` holds a batch of sites, and `b` is the row of one. A *place* is a stack index or a port's, layers start at 1
on the floor, and a bin is a number.
"""

from typing import NamedTuple

import numpy as np

from autostore_env.kernels.arrays import NOTHING, Array
from autostore_env.kernels.compiling import inline
from autostore_env.kernels.simd import natural
from autostore_env.site import stages
from autostore_env.site.dispatch.forecast import Forecast, forecast_jobs, new_forecast
from autostore_env.site.extra_tables import add_crowd
from autostore_env.site.layout import locate, slot_of, top_bin
from autostore_env.site.mask import is_deciding, is_legal, nearest_errand, nearest_holding, stand_in
from autostore_env.site.motion.track import robot_cell
from autostore_env.site.orders import known_orders
from autostore_env.site.pauses import is_paused, next_turn
from autostore_env.site.physics import cell, grid_sides, port_place, travel
from autostore_env.site.state import (
    FETCH_KNOWN,
    FETCH_WANTED,
    HAS_STACK,
    NEVER,
    NO_ERRAND,
    SERVE,
    TICKS_PER_SECOND,
    State,
)

__all__ = [
    "FETCH_KNOWN", "FETCH_WANTED", "NO_ERRAND", "SERVE", "Forecast", "State",
    "cell", "forecast_jobs", "grid_sides", "is_deciding", "is_legal", "locate", "nearest_errand", "nearest_holding",
    "new_forecast", "port_place", "robot_cell", "stand_in", "top_bin",
]  # fmt: skip
"""What the rules' own modules offer, beside the functions below."""

TICK_SECONDS = 1 / TICKS_PER_SECOND


class Decision(NamedTuple):
    """What is asked of a row. In a kernel, a field that is not used costs nothing."""

    restacking: bool
    returning: bool
    place: int
    """Where the deciding robot stands."""
    load: int
    """The bin to place, in a dig or a return."""
    target: int
    parked: Array
    """The stacks on which it has parked a bin, the latest last."""
    height: int
    """The bins in a full stack."""
    short_is_legal: bool
    """Whether a dig or a return has a legal stack that is not full."""
    full_is_legal: bool
    """And one that is, on which the bin would be parked."""
    robot: int
    choosing_job: bool
    can_rest: bool


class Stacks(NamedTuple):
    """Live views of a row, by stack. Callers must not write to them."""

    heights: Array
    busy: Array
    """A cell without a stack is busy for ever."""
    demand: Array
    """The sum of its bins' demand weights."""


@inline
def decision_of(state: State, b: int) -> Decision:
    row, index = state.rows[b], natural(state.rows[b].decider)
    robot = state.robots[b, index]
    return Decision(
        row.phase == stages.RESTACK, row.phase == stages.RETURN, robot.place, robot.load, robot.target,
        state.parked[b, index, : robot.parked],
        row.height, row.short_stacks > 0, row.phase == stages.DIG and row.parking > 0 and row.full_stacks > 0,
        index, row.phase == stages.JOB, row.phase == stages.JOB and row.free,
    )  # fmt: skip


@inline
def rest_action(state: State) -> int:
    return len(state.cells)


class Errand(NamedTuple):
    """What a stack offers at a decision on a job. Without an errand, only `kind` counts."""

    kind: int
    legal: bool
    target: int
    layer: int
    port: int
    """That of the oldest open order which wants the target, or NOTHING."""
    order: int
    """The index of the oldest known order that wants it, unless the kind is FETCH_WANTED."""


@inline
def errand_of(state: State, b: int, stack: int) -> Errand:
    errand = state.errands[b, stack]
    layer = int(errand.layer)
    return Errand(errand.kind, errand.legal, bin_at(state, b, stack, layer), layer, errand.port, errand.order)


class Job(NamedTuple):
    """A robot's running job, or else its last one."""

    running: bool
    serves: bool
    stack: int
    """Where the target lay at the start, with `layer`. NOTHING before the first job."""
    layer: int
    target: int
    port: int
    place: int
    job_seconds: float
    """The robot's time on all its jobs up to the clock, waiting included."""
    work_seconds: float
    """And its driving and hoisting, counted as each is booked."""


@inline
def job_of(state: State, b: int, index: int) -> Job:
    robot = state.robots[b, index]
    running = robot.stage != stages.IDLE
    ticks = robot.job_ticks + running * (state.rows[b].clock - robot.job_start)
    return Job(
        running, robot.port != NOTHING, robot.job_stack, robot.job_layer, robot.target, robot.port, robot.place,
        ticks * TICK_SECONDS, robot.work_ticks * TICK_SECONDS,
    )  # fmt: skip


@inline
def has_stack(state: State, b: int, stack: int) -> bool:
    return bool(state.floor[b, stack] == HAS_STACK)


@inline
def write_crowd(state: State, b: int, crowd: Array) -> None:
    """For each stack, the observation's `crowd`."""
    crowd[:] = 0
    add_crowd(state, b, crowd, 0, 1)


@inline
def unit_seconds(state: State, b: int) -> float:
    """The site's own unit of time: the mean drive between a port and a stack, and a hoist to the middle layer."""
    return float(state.rows[b].unit_ticks * TICK_SECONDS)


@inline
def travel_seconds(state: State, b: int, origin: int, place: int) -> float:
    return travel(state, b, origin, place) * TICK_SECONDS


@inline
def leg_seconds(state: State, b: int, axis: int, cells: int) -> float:
    """A straight drive over so many cells, along x for axis 0 and along y for 1."""
    return float(state.legs[b, axis, natural(cells)] * TICK_SECONDS)


@inline
def turn_seconds(state: State, b: int) -> float:
    return float(state.road[b, 0].turn_ticks * TICK_SECONDS) if state.rows[b].traffic else 0.0


@inline
def drive_seconds(state: State, b: int, origin: int, place: int) -> float:
    """As `travel_seconds`, with the turn if the drive has two legs."""
    (from_x, from_y), (x, y) = cell(state, b, origin), cell(state, b, place)
    return travel_seconds(state, b, origin, place) + turn_seconds(state, b) * ((from_x != x) & (from_y != y))


@inline
def blockers_to_place(state: State, b: int, index: int) -> int:
    """For how many blockers of a robot's job no stack has been chosen yet."""
    return int(max(state.robots[b, index].owes - 1, 0))


@inline
def stacks_of(state: State, b: int) -> Stacks:
    return Stacks(state.heights[b], state.busy[b], state.stack_demand[b])


@inline
def stack_count(state: State) -> int:
    return len(state.cells)


@inline
def first_stack(state: State, b: int, number: int) -> int:
    """The one in which a bin began the run."""
    stack: int = number // state.rows[b].height
    return stack


@inline
def demand_of(state: State, b: int, number: int) -> float:
    """A bin's demand weight. The mean over all bins is 1."""
    return float(state.demand[b, natural(number)])


@inline
def share_in_higher_demand(state: State, b: int, number: int) -> float:
    """The share of all bins that have a higher demand weight than this one."""
    demand, own, higher = state.demand[b], state.demand[b, natural(number)], 0
    for other in range(len(demand)):
        higher += demand[other] > own
    return float(higher / state.rows[b].bins)


@inline
def hoist_seconds(state: State, b: int, layer: int) -> float:
    return float(state.hoist[b, natural(layer)] * TICK_SECONDS)


@inline
def write_travel(state: State, b: int, place: int, seconds: Array) -> None:
    """The time from a place to each stack."""
    (from_x, from_y), (length, width), legs = cell(state, b, place), grid_sides(state), state.legs[b]
    for x in range(length):
        along_x, line = legs[0, natural(abs(x - from_x))], seconds[x * width : (x + 1) * width]
        for y in range(len(line)):
            line[y] = (along_x + legs[1, natural(abs(y - from_y))]) * TICK_SECONDS


@inline
def port_seconds(state: State, b: int, stack: int) -> float:
    """The mean time from a stack to the ports."""
    x, y = natural(state.cells[stack, 0]), natural(state.cells[stack, 1])
    return float((state.port_legs[b, 0, x] + state.port_legs[b, 1, y]) * TICK_SECONDS)


@inline
def list_waiting_lines(state: State, b: int, bins: Array, turns: Array) -> int:
    """The known lines that no job has taken, as far as the arrays hold them. Returns how many it wrote.

    A line's turn is 0 in an open order, and `k` in the `k`-th order that will open.
    """
    count, opened = 0, natural(state.rows[b].opened)
    for port in range(state.ports.shape[1]):
        for position in range(state.ports[b, port].lines):
            line = state.open_lines[b, port, position]
            if line.robot == NOTHING and count < len(bins):
                bins[count], turns[count] = line.bin, 0
                count += 1
    for later in range(known_orders(state, b)):
        for at in range(state.order_start[b, opened + later], state.order_start[b, opened + later + 1]):
            if count < len(bins):
                bins[count], turns[count] = state.lines[b, natural(at)], later + 1
                count += 1
    return count


def narrowed(state: State, allowed: Array) -> State:
    """For Python: a first row to choose on, and not to play, in which only the legal actions `allowed` are legal."""
    fields = (state.rows, state.robots, state.parked, state.busy, state.errands)
    rows, robots, parked, busy, errands = (array[:1].copy() for array in fields)
    row, allowed, may_rest = rows[0], allowed[: len(state.cells)], allowed[len(state.cells) :].any()
    if row.phase == stages.JOB:
        row.free, errands["legal"] = may_rest, allowed
        return state._replace(rows=rows, errands=errands)
    busy[0] = ~allowed
    heights = state.heights[0, allowed]
    row.short_stacks, row.full_stacks = np.count_nonzero(heights < row.height), np.count_nonzero(heights == row.height)
    if row.phase == stages.RESTACK:
        robot, stacks = robots[0, row.decider], parked[0, row.decider]
        kept = stacks[: robot.parked][allowed[stacks[: robot.parked]]]
        robot.parked, stacks[: len(kept)] = len(kept), kept
    return state._replace(rows=rows, robots=robots, parked=parked, busy=busy)


class Progress(NamedTuple):
    """Where a row's run stands. Times are in seconds."""

    clock: float
    work: float
    on_jobs: float
    """The robots' time on jobs, waiting included."""
    robots: int
    opened_orders: int
    """All that are open or finished."""
    waiting_orders: int
    """Known, and not yet open."""
    run_orders: int
    """Negative in the endless form."""
    picks: int
    bins: int
    open_orders: int
    untaken_lines: int
    """Of open orders."""
    idle_robots: int
    paused: bool
    seconds_to_change: float
    """Until the next pause starts or this one ends; infinite where neither will."""
    traffic: bool
    pick_seconds: float
    skew: float
    """The share of demand that would have to move between bins to make it equal."""
    chooses_jobs: bool
    objective: int
    """Its position in `SITE_OBJECTIVES`."""


@inline
def progress_of(state: State, b: int) -> Progress:
    row, turn = state.rows[b], next_turn(state, b)
    return Progress(
        row.clock * TICK_SECONDS, row.work_ticks * TICK_SECONDS, row.job_ticks * TICK_SECONDS, state.robots.shape[1],
        row.dropped + row.opened, known_orders(state, b), row.run_orders,
        row.picks, row.bins, row.open, row.untaken, row.idle, is_paused(state, b),
        np.inf if turn == NEVER else (turn - row.clock) * TICK_SECONDS, row.traffic, row.pick_ticks * TICK_SECONDS,
        row.skew, row.agent_dispatches, row.objective,
    )  # fmt: skip


@inline
def order_of_job(state: State, b: int) -> int:
    """The index of the order that the deciding robot serves."""
    order: int = state.robots[b, natural(state.rows[b].decider)].order
    return order


@inline
def bin_at(state: State, b: int, stack: int, layer: int) -> int:
    """The layer must hold one."""
    return natural(state.grid[b, slot_of(state, b, stack, layer)])
