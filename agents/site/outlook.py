"""What lies around the deciding robot and ahead of it: measures that the learned prices and the shortlist share.

They only describe. What each is worth in seconds is learned.
"""

from typing import NamedTuple

import numpy as np

from autostore_env.agents.site.pull import Pull, new_pull, write_pull
from autostore_env.kernels.arrays import NOTHING, Array
from autostore_env.kernels.compiling import inline, inner
from autostore_env.kernels.simd import natural
from autostore_env.site import accessors as site
from autostore_env.site.accessors import Decision, Forecast, State

SHORT_FOR_DIG, SHORT_FOR_RETURN, FULL_FOR_DIG = 32, 96, 12
"""At least so many of the nearest legal stacks are listed. A *short* stack is one that is not full."""
BANDS = 64
"""Drives are told apart in so many bands, which together span two of the site's units."""
USUAL_RETURN, RETURN_SPREAD = 0.8, 0.25
"""In the site's unit: about how long a return takes, and by how much traffic may change that."""
MOST_WAITING = 48
"""A robot that chooses its own job is shown the drive to the nearest of so many waiting lines."""
FORECAST, WAITING = range(2)


class Outlook(NamedTuple):
    """For one decision at a time."""

    allowed: Array
    """The caller's mask, with an entry for resting."""
    drive: Array
    """The seconds to each stack, with the turn."""
    near: Array
    """What `list_near` lists."""
    tally: Array
    """(2, BANDS): the legal short and full stacks in each band."""
    pull: Pull
    passed: Array
    """(2, x + 1, y + 1), with traffic: the other robots before each cell in its line along x, and along y."""
    forecast: Forecast
    waiting: Array
    """Stacks of waiting lines."""
    counts: Array
    """Of the entries of those two."""


def new_outlook(state: State, allowed: Array | None = None) -> Outlook:
    (length, width), stacks = site.grid_sides(state), site.stack_count(state)
    mask = np.ones(stacks + 1, np.bool_)
    if allowed is not None:
        mask[: len(allowed)] = allowed
    return Outlook(
        mask, np.empty(stacks), np.empty(stacks, np.int64), np.empty((2, BANDS), np.int64), new_pull(state),
        np.empty((2, length + 1, width + 1), np.int16),
        site.new_forecast(state), np.empty(MOST_WAITING, np.int64), np.empty(2, np.int64),
    )  # fmt: skip


@inner
def look_out(state: State, b: int, asked: Decision, bins: Array, turns: Array, outlook: Outlook) -> None:
    """`bins` and `turns` are those of the waiting lines."""
    now, counts = site.progress_of(state, b), outlook.counts
    _write_drives(state, b, asked.place, outlook.drive)
    write_pull(state, b, asked, bins, turns, outlook.pull)
    if now.traffic:
        _count_robots(state, b, asked, outlook.passed)
    counts[FORECAST] = counts[WAITING] = 0
    if asked.returning and not now.chooses_jobs:
        counts[FORECAST] = site.forecast_jobs(state, b, USUAL_RETURN * site.unit_seconds(state, b), outlook.forecast)
    elif asked.returning and not now.paused:
        for line in range(len(bins)):
            stack, layer = site.locate(state, b, bins[line])
            if turns[line] == 0 and layer > 0 and counts[WAITING] < MOST_WAITING:
                outlook.waiting[counts[WAITING]] = stack
                counts[WAITING] += 1


@inline
def _write_drives(state: State, b: int, origin: int, drive: Array) -> None:
    site.write_travel(state, b, origin, drive)
    (length, width), (from_x, from_y) = site.grid_sides(state), site.cell(state, b, origin)
    turn = site.turn_seconds(state, b)
    for x in range(length):
        if turn > 0 and x != from_x:
            line = drive[x * width : (x + 1) * width]
            for y in range(len(line)):
                line[y] += turn * (y != from_y)


@inner
def list_near(state: State, b: int, asked: Decision, at_least: int, outlook: Outlook) -> int:
    """For a dig or a return, list the nearest legal stacks, and return how many. The others are seldom best."""
    (heights, busy, _), tally, near = site.stacks_of(state, b), outlook.tally, outlook.near
    per_second, allowed, drive = BANDS / 2 / site.unit_seconds(state, b), outlook.allowed, outlook.drive
    tally[:] = 0
    for stack in range(len(heights)):
        band = natural(min(int(drive[stack] * per_second), BANDS - 1))
        tally[int(heights[stack] >= asked.height), band] += allowed[stack] & ~busy[stack]
    short = _bands_for(tally[0], max(SHORT_FOR_RETURN if asked.returning else SHORT_FOR_DIG, at_least))
    full, count = _bands_for(tally[1], max(FULL_FOR_DIG, at_least)) if asked.full_is_legal else 0.0, 0
    for stack in range(len(heights)):
        near[natural(count)] = stack
        is_near = drive[stack] * per_second < (short if heights[stack] < asked.height else full)
        count += is_near & allowed[stack] & ~busy[stack]
    return count


@inline
def _bands_for(tally: Array, wanted: int) -> float:
    for band in range(BANDS - 1):
        wanted -= tally[band]
        if wanted <= 0:
            return band + 1.0
    return np.inf


@inline
def _count_robots(state: State, b: int, asked: Decision, passed: Array) -> None:
    length, width = site.grid_sides(state)
    passed[:] = 0
    for robot in range(site.progress_of(state, b).robots):
        x, y = site.robot_cell(state, b, robot)
        if robot != asked.robot and 0 <= x < length and 0 <= y < width:
            for later in range(x + 1, length + 1):
                passed[0, later, y] += 1
            for later in range(y + 1, width + 1):
                passed[1, x, later] += 1


@inline
def robots_in_the_way(state: State, b: int, origin: int, stack: int, outlook: Outlook) -> float:
    """On the freer of the two routes with one bend. Robots count where their booked drives end."""
    if not site.progress_of(state, b).traffic:
        return 0.0
    (length, width), passed = site.grid_sides(state), outlook.passed
    (x, y), (to_x, to_y) = site.cell(state, b, origin), site.cell(state, b, stack)
    x, y = min(max(x, 0), length - 1), min(max(y, 0), width - 1)
    left, right, low, high = min(x, to_x), max(x, to_x) + 1, min(y, to_y), max(y, to_y) + 1
    x_first = passed[0, right, y] - passed[0, left, y] + passed[1, to_x, high] - passed[1, to_x, low]
    y_first = passed[1, x, high] - passed[1, x, low] + passed[0, right, to_y] - passed[0, left, to_y]
    on_bends = passed[0, to_x + 1, y] - passed[0, to_x, y], passed[0, x + 1, to_y] - passed[0, x, to_y]
    return float(min(x_first - on_bends[0], y_first - on_bends[1]))


@inline
def onward_seconds(state: State, b: int, stack: int, outlook: Outlook) -> tuple[float, float]:
    """After a return to this stack: the drive on to the robot's next job, beyond that job's drive to the ports.

    The first figure is for a return that nothing delays, and the second a mean over the times around that. Both are 0
    without a job in sight.
    """
    nearest = np.inf if outlook.counts[WAITING] else 0.0
    for other in outlook.waiting[: outlook.counts[WAITING]]:
        nearest = min(nearest, _beyond_ports(state, b, stack, other))
    forecast, count, spread = outlook.forecast, outlook.counts[FORECAST], RETURN_SPREAD * site.unit_seconds(state, b)
    idle_in = outlook.drive[stack] + site.hoist_seconds(state, b, site.stacks_of(state, b).heights[stack] + 1)
    exact = mean = nearest
    for at in range(count):
        begins, ends = forecast.from_seconds[at], forecast.from_seconds[at + 1] if at + 1 < count else np.inf
        overlap = min(ends, idle_in + spread) - max(begins, idle_in - spread)
        if overlap > 0 and forecast.stacks[at] != NOTHING:
            drive = _beyond_ports(state, b, stack, forecast.stacks[at])
            mean += drive * overlap / (2 * spread)
            exact += drive * (begins <= idle_in < ends)
    return exact, mean


@inline
def _beyond_ports(state: State, b: int, stack: int, job_stack: int) -> float:
    return site.drive_seconds(state, b, stack, job_stack) - site.port_seconds(state, b, job_stack)
