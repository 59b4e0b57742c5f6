"""Admitting a job, and giving it to a robot."""

from autostore_env.kernels.arrays import NOTHING
from autostore_env.kernels.compiling import inline
from autostore_env.site.jobs import dig_on
from autostore_env.site.layout import room, set_busy, slot_of
from autostore_env.site.orders import order_of_line
from autostore_env.site.state import State


@inline
def can_start(state: State, b: int, stack: int, layer: int) -> bool:
    """Whether the stack is not busy, and a job for the bin in this layer is admitted."""
    row, owes = state.rows[b], state.heights[b, stack] - layer + 1
    return not state.busy[b, stack] and (row.idle == state.robots.shape[1] or row.slack - room(state, b, stack) >= owes)


@inline
def start_job(state: State, b: int, index: int, stack: int, layer: int, port: int, line: int) -> None:
    """For an idle robot. The job serves this of a port's open lines, or with the port NOTHING it is a fetch."""
    row, robot, idle = state.rows[b], state.robots[b, index], state.idle[b]
    position = 0
    while idle[position] != index:
        position += 1
    row.idle -= 1
    idle[position] = idle[row.idle]

    blockers = state.heights[b, stack] - layer
    robot.target = state.grid[b, slot_of(state, b, stack, layer)]
    robot.stack, robot.port, robot.owes, robot.order = stack, port, blockers + 1, NOTHING
    robot.job, robot.job_stack, robot.job_layer, robot.job_start = row.jobs, stack, layer, row.clock
    row.jobs += 1
    if port != NOTHING:
        state.open_lines[b, port, line].robot = index
        robot.order = state.open_orders[b, port, order_of_line(state, b, port, line)].index
        state.ports[b, port].bound += 1
        state.ports[b, port].untaken -= 1
        state.depths[b, blockers] += 1
        row.untaken -= 1
        row.serving += 1
    row.slack -= room(state, b, stack) + robot.owes
    set_busy(state, b, stack, True)
    dig_on(state, b, index)
