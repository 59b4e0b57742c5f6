"""Starting a robot's new stage, and working out when a step ends."""

from autostore_env.kernels.compiling import inline
from autostore_env.kernels.simd import natural
from autostore_env.site import timers
from autostore_env.site.events import note_step
from autostore_env.site.layout import put, show_stack, top_bin
from autostore_env.site.motion.requests import request
from autostore_env.site.pauses import is_paused
from autostore_env.site.physics import cell, travel_between
from autostore_env.site.stages import DRIVE, IDLE, PICK, SET_DOWNS, STEPS, among
from autostore_env.site.state import State


@inline
def start_stage(state: State, b: int, index: int) -> bool:
    """Returns whether it is a step that can be timed now. Else the robot waits: for a route, a choice or a job."""
    row, robot = state.rows[b], state.robots[b, index]
    if robot.stage == PICK:
        return True
    if row.traffic:
        state.movers[b, index].working = False
    if among(robot.stage, STEPS):
        if among(robot.stage, SET_DOWNS):
            put(state, b, natural(robot.place), natural(robot.load))
            show_stack(state, b, natural(robot.place))
        here, there = cell(state, b, robot.origin), cell(state, b, robot.place)
        robot.ends = row.clock + travel_between(state, b, here, there)
        if row.traffic:
            return request(state, b, index, there)
        row.cells_along_x += abs(there[0] - here[0])
        row.cells_along_y += abs(there[1] - here[1])
        _count_work(state, b, index, robot.ends - row.clock)
        return True
    if robot.stage == IDLE:
        state.idle[b, row.idle] = index
        row.idle += 1
    else:
        asking, at = state.asking[b], natural(row.asking)
        while at > 0 and asking[at - 1] > index:
            asking[at] = asking[at - 1]
            at -= 1
        asking[at] = index
        row.asking += 1
    return False


@inline
def time_step(state: State, b: int, index: int) -> None:
    """Add the hoist or the pick to a drive whose end is known, and set the robot's timer."""
    row, robot = state.rows[b], state.robots[b, index]
    if robot.stage == PICK:
        _book_pick(state, b, index)
    else:
        if row.traffic:
            _take_booked_arrival(state, b, index)
        if robot.stage != DRIVE:
            place, arrive = natural(robot.place), robot.ends
            layer = natural(state.heights[b, place])
            robot.ends += state.hoist[b, layer]
            row.layers_hoisted += row.height + 1 - layer
            _count_work(state, b, index, state.hoist[b, layer])
            note_step(state, b, index, top_bin(state, b, place), layer, arrive, arrive)
    timers.push(state.timers[b], row.timers, robot.ends, index)
    row.timers += 1


@inline
def _count_work(state: State, b: int, index: int, ticks: int) -> None:
    state.rows[b].work_ticks += ticks
    state.robots[b, index].work_ticks += ticks


@inline
def _book_pick(state: State, b: int, index: int) -> None:
    row, robot = state.rows[b], state.robots[b, index]
    port = state.ports[b, natural(robot.port)]
    start = max(row.clock, port.booked)
    row.queue_ticks += start - row.clock
    if not is_paused(state, b):
        row.port_wait_ticks += start - max(port.booked, port.has_lines_since, row.reopened)
    robot.ends = port.booked = start + row.pick_ticks
    note_step(state, b, index, robot.load, 0, row.clock, start)


@inline
def _take_booked_arrival(state: State, b: int, index: int) -> None:
    """A robot that stands on its way queues as long as it would have found its port taken, and else is blocked."""
    row, robot, mover = state.rows[b], state.robots[b, index], state.movers[b, index]
    robot.ends = max(mover.ready, row.clock)
    unhindered, queueing = mover.asked + mover.moving, 0
    if robot.stage == DRIVE:
        queueing = max(state.ports[b, natural(robot.port)].booked - unhindered, 0)
    row.queue_ticks += queueing
    row.blocked_ticks += robot.ends - unhindered - queueing
