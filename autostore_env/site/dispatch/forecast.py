"""Which line the fixed rule would give to the deciding robot, by the time at which that becomes idle.

It reads only the robots and the open orders. It is a forecast: it takes the stacks that are busy now to stay so.
"""

from typing import NamedTuple

import numpy as np

from autostore_env import limits
from autostore_env.kernels.arrays import NOTHING, Array
from autostore_env.kernels.compiling import inline, inner
from autostore_env.site.layout import locate
from autostore_env.site.pauses import is_paused
from autostore_env.site.stages import PICK, SET_RETURN
from autostore_env.site.state import NEVER, TICKS_PER_SECOND, State


class Forecast(NamedTuple):
    """`forecast_jobs` says how many entries of the first two arrays it wrote."""

    from_seconds: Array
    """Rising from 0, which is now."""
    stacks: Array
    """That of the job which the robot gets if it is idle from then on, or NOTHING."""
    events: Array
    """Scratch space: the port at which a pick then ends, or NOTHING where another robot becomes idle."""
    ports: Array
    """Scratch space: the robots bound to each port, and the position of its next line."""


def new_forecast(state: State) -> Forecast:
    size = 2 * state.robots.shape[1] + 1
    stacks, events = np.empty((2, size), np.int64)
    return Forecast(np.empty(size), stacks, events, np.empty((2, limits.PORTS), np.int64))


@inner
def forecast_jobs(state: State, b: int, return_seconds: float, forecast: Forecast) -> int:
    """A robot that is being picked from now is taken to need `return_seconds` for its return."""
    row, count = state.rows[b], 1
    forecast.from_seconds[0], forecast.stacks[0] = 0.0, NOTHING
    if row.untaken == 0 or is_paused(state, b):
        return count
    for index in range(state.robots.shape[1]):
        robot = state.robots[b, index]
        seconds = max(robot.ends - row.clock, 0) / TICKS_PER_SECOND
        if robot.stage == PICK:
            count = _add_event(forecast, count, seconds, robot.port)
        if robot.stage == PICK or robot.stage == SET_RETURN:
            count = _add_event(forecast, count, seconds + (robot.stage == PICK) * return_seconds, NOTHING)
    bound, heads = forecast.ports[0], forecast.ports[1]
    for port in range(state.ports.shape[1]):
        bound[port], heads[port] = state.ports[b, port].bound, _next_line(state, b, port, 0)
    port = NOTHING
    for at in range(count):
        if at > 0 and forecast.events[at] != NOTHING:
            bound[forecast.events[at]] -= 1
        elif port != NOTHING:
            bound[port], heads[port] = bound[port] + 1, _next_line(state, b, port, heads[port] + 1)
        port, fewest = NOTHING, NEVER
        for other in range(state.ports.shape[1]):
            if heads[other] != NOTHING and bound[other] < fewest:
                port, fewest = other, bound[other]
        stack = NOTHING if port == NOTHING else locate(state, b, state.open_lines[b, port, heads[port]].bin)[0]
        forecast.stacks[at] = stack
    return count


@inline
def _add_event(forecast: Forecast, count: int, seconds: float, port: int) -> int:
    at = count
    while at > 1 and forecast.from_seconds[at - 1] > seconds:
        forecast.from_seconds[at], forecast.events[at] = forecast.from_seconds[at - 1], forecast.events[at - 1]
        at -= 1
    forecast.from_seconds[at], forecast.events[at] = seconds, port
    return count + 1


@inline
def _next_line(state: State, b: int, port: int, first: int) -> int:
    """From this position on, the port's first line that is untaken and in a stack that is not busy."""
    for position in range(first, state.ports[b, port].lines):
        line = state.open_lines[b, port, position]
        if line.robot == NOTHING:
            stack, layer = locate(state, b, line.bin)
            if layer > 0 and not state.busy[b, stack]:
                return position
    return NOTHING
