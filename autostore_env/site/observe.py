"""A row's observation. It reads no order but the open ones and the released ones within the lookahead.

Scalars and rows of arrays are read before a loop: within one, the compiler must reload them after every store.
"""

from typing import Any, NamedTuple

import numpy as np

from autostore_env.kernels.arrays import LAYER_BITS, LAYER_MASK, NOTHING, Array
from autostore_env.kernels.compiling import inline, kernel
from autostore_env.kernels.shades import FULL_SHADE
from autostore_env.kernels.simd import LANES, add_rows, natural, prefetch
from autostore_env.site import columns
from autostore_env.site.extra_tables import write_errands, write_floor, write_status
from autostore_env.site.layout import locate, slot_of
from autostore_env.site.mask import write_mask
from autostore_env.site.orders import known_orders
from autostore_env.site.physics import cell, grid_sides
from autostore_env.site.prefetch import warm_lines
from autostore_env.site.stack_table import F32, FILL, in_units, share, squash
from autostore_env.site.stages import DELIVERING, DIG, DONE, IDLE, RESTACK, RETURN, among
from autostore_env.site.state import ENDLESS, KEPT_COLUMNS, TICKS_PER_SECOND, State

DUE, LOAD_DUE = columns.SITE_STACK_COLUMNS.index("due"), columns.SITE_ROBOT_COLUMNS.index("load_due")
LONGEST_LEG = F32(columns.LONGEST_TIME / 2)
UNSIGNED: Any = np.uint32
"""An index of this type needs no test for counting from the end."""
HALF_WAIT, HALF_AGE = columns.HALF_WAIT_SECONDS * TICKS_PER_SECOND, columns.HALF_AGE_SECONDS * TICKS_PER_SECOND
HALF_CLOCK = columns.HALF_CLOCK_SECONDS * TICKS_PER_SECOND


class Frame(NamedTuple):
    """The observations of a batch. Each is float32 (B, its values), but for the mask. One that is left out has none."""

    grid: Array
    stacks: Array
    robots: Array
    parked: Array
    ports: Array
    lines: Array
    run: Array
    floor: Array
    status: Array
    errands: Array
    action_mask: Array
    """int8 (B, actions)."""


class _Marks(NamedTuple):
    """What listing a line reads, and the tables that it writes to."""

    where: Array
    coordinates: Array
    per_layer: float
    lines: Array
    stacks: Array
    robots: Array


@kernel
def observe_row(state: State, b: int, frame: Frame, out: int) -> None:
    observe(state, b, frame, out)


@inline
def observe(state: State, b: int, frame: Frame, out: int) -> None:
    """Write the observation of row `b` into row `out` of `frame`."""
    warm_lines(state, b)
    stacks, robots = frame.stacks[out], frame.robots[out]
    _write_stacks(state, b, stacks)
    _write_robots(state, b, robots, frame.parked[out])
    _write_ports(state, b, frame.ports[out])
    per_layer = share(1, state.rows[b].height)
    marks = _Marks(state.where[b], state.coordinates, per_layer, frame.lines[out], stacks, robots)
    _write_run(state, b, frame.run[out], _write_lines(state, b, marks))
    write_mask(state, b, frame.action_mask[out])
    if frame.grid.shape[1]:
        _write_grid(state, b, frame.grid[out])
    if frame.floor.shape[1]:
        write_floor(state, b, frame.floor[out])
    if frame.status.shape[1]:
        write_status(state, b, frame.status[out])
    if frame.errands.shape[1]:
        write_errands(state, b, frame.errands[out])


@inline
def _clear(table: Array) -> None:
    for index in range(len(table)):
        table[index] = 0


@inline
def _write_grid(state: State, b: int, grid: Array) -> None:
    shade = state.shade[b]
    for slot in range(len(grid)):
        grid[slot] = np.float32(shade[slot]) * np.float32(1 / FULL_SHADE)
    for port in range(state.ports.shape[1]):
        for line in range(state.ports[b, port].lines):
            stack, layer = locate(state, b, state.open_lines[b, port, line].bin)
            if layer > 0:
                grid[slot_of(state, b, stack, layer)] = -abs(grid[slot_of(state, b, stack, layer)])


@inline
def _write_stacks(state: State, b: int, table: Array) -> None:
    """A stack's row is its kept columns plus three parts: one for its x, one for its y and one for being busy."""
    parts, kept, busy, (length, width) = state.parts, state.stack_table[b], state.busy[b], grid_sides(state)
    here = cell(state, b, state.robots[b, natural(state.rows[b].decider)].place)
    for is_busy in range(2):
        add_rows(parts, is_busy, (0, 0, 0, 0, 0, 0, is_busy, 0), parts, ())
    for axis in range(2):
        legs, to_ports, start = state.legs[b, axis], state.port_legs[b, axis], here[axis]
        for index in range(width if axis else length):
            drive, port = (
                in_units(legs[UNSIGNED(abs(index - start))], LONGEST_LEG),
                in_units(to_ports[index], LONGEST_LEG),
            )
            add_rows(parts, 2 + axis * length + index, (0, 0, 0, 0, drive, port, 0, 0), parts, ())
    for x in range(length):
        for y in range(width):
            stack = UNSIGNED(x * width + y)
            at = stack * KEPT_COLUMNS
            prefetch(kept, len(kept) + at)  # In the next row, whose turn usually follows.
            own = (kept[at], kept[at + 1], kept[at + 2], kept[at + 3], 0, 0, 0, 0)
            add_rows(table, stack, own, parts, (2 + x, 2 + length + y, 0 + busy[stack]))


@inline
def _coordinates(state: State, b: int, place: int) -> tuple[float, float]:
    if place < len(state.cells):
        return state.coordinates[UNSIGNED(place) * 2], state.coordinates[UNSIGNED(place) * 2 + 1]
    port = state.ports[b, natural(place - len(state.cells))]
    return port.shown_x, port.shown_y


@inline
def _write_robots(state: State, b: int, table: Array, parked: Array) -> None:
    row, robots = state.rows[b], state.robots[b]
    height, clock, decider = row.height, row.clock, NOTHING if row.phase == DONE else row.decider
    per_layer, per_port, per_stack = share(1, height), share(1, state.ports.shape[1]), share(1, len(state.cells))
    _clear(parked)
    for index in range(len(robots)):
        robot = robots[index]
        stage, stack, load, parked_count = robot.stage, robot.stack, robot.load, robot.parked
        x, y = _coordinates(state, b, robot.place)
        has_job, at_stack, restacking = stage != IDLE, stack != NOTHING, robot.aside != NOTHING
        delivering = among(stage, DELIVERING)
        returning = has_job & (not (at_stack | delivering))
        doing = (at_stack & (not restacking), at_stack & restacking, delivering, returning)
        wait = squash(max(robot.ends - clock, 0), HALF_WAIT)
        add_rows(table, 2 * index, (x, y, wait, index == decider, *doing), table, ())

        demand = F32(load != NOTHING) * robot.load_demand
        stack_x = F32(at_stack) * state.coordinates[2 * natural(stack)]
        stack_y = F32(at_stack) * state.coordinates[2 * natural(stack) + 1]
        blockers, port = F32(max(robot.owes - 1, 0)) * per_layer, F32(has_job * (robot.port + 1)) * per_port
        job = (load != NOTHING, demand, 0, stack_x, stack_y, blockers, F32(parked_count) * per_layer, port)
        add_rows(table, 2 * index + 1, job, table, ())
        stacks, out = state.parked[b, index], parked[index * height :]
        for turn in range(parked_count):
            out[turn] = F32(stacks[turn] + 1) * per_stack


@inline
def _write_ports(state: State, b: int, table: Array) -> None:
    for index in range(state.ports.shape[1]):
        port, out = state.ports[b, index], table[index * len(columns.SITE_PORT_COLUMNS) :]
        out[0], out[1] = port.shown_x, port.shown_y
        out[2] = squash(max(port.booked - state.rows[b].clock, 0), HALF_WAIT)
        out[3], out[4] = share(port.bound, state.robots.shape[1]), share(port.orders, state.open_orders.shape[2])
        out[5] = squash(port.lines, columns.HALF_LINES)


@inline
def _write_lines(state: State, b: int, marks: _Marks) -> int:
    """List the open orders' lines, port by port, and then the known ones. Returns how many found no row."""
    row, count, per_robot = state.rows[b], 0, share(1, state.robots.shape[1])
    clock, opened, most_open = row.clock, natural(row.opened), state.open_orders.shape[2]
    for port in range(state.ports.shape[1]):
        lines, orders, first = state.open_lines[b, port], state.open_orders[b, port], count
        port_mark = share(port + 1, state.ports.shape[1])
        for turn in range(state.ports[b, port].orders):
            due, age = share(1, 1 + turn), squash(clock - orders[turn].release, HALF_AGE)
            for _ in range(orders[turn].lines):
                line = lines[UNSIGNED(count - first)]
                mark, robot = F32(line.robot == NOTHING) * due, F32(line.robot + 1) * per_robot
                _write_line(marks, count, line.bin, mark, due, port_mark, robot, age)
                count += 1
    numbers, starts, release = state.lines[b], state.order_start[b, opened:], state.release[b, opened:]
    known, by_order = natural(known_orders(state, b)), state.parts
    for turn in range(known):
        by_order[2 * turn] = share(1, 1 + most_open + turn)
        by_order[2 * turn + 1] = squash(clock - release[turn], HALF_AGE)
    # One loop over all their lines: the end of a loop for each order would mostly be mispredicted.
    turn = 0
    for at in range(starts[0], starts[known]):
        turn += at == starts[UNSIGNED(turn + 1)]
        while at == starts[UNSIGNED(turn + 1)]:
            turn += 1
        due, age = by_order[UNSIGNED(turn) * 2], by_order[UNSIGNED(turn) * 2 + 1]
        _write_line(marks, count, numbers[UNSIGNED(at)], due, due, F32(0), F32(0), age)
        count += 1
    _clear(marks.lines[count * LANES :])
    return max(count - len(marks.lines) // LANES, 0)


@inline
def _write_line(
    marks: _Marks, position: int, number: int, mark: float, due: float, port: float, robot: float, age: float
) -> None:
    """Also raise to `mark` how due the stack or the gripper is that holds the bin."""
    # This loop computes more than it stores, so it is the one to load the next row's tables in.
    prefetch(marks.stacks, len(marks.stacks) + 2 * LANES * position)
    prefetch(marks.lines, len(marks.lines) + 2 * LANES * position)
    where = UNSIGNED(marks.where[UNSIGNED(number)])
    holder, layer = where >> LAYER_BITS, F32(where & LAYER_MASK) * marks.per_layer
    if where & LAYER_MASK:
        at = holder * LANES
        x, y, above = marks.coordinates[2 * holder], marks.coordinates[2 * holder + 1], marks.stacks[at + FILL] - layer
        marks.stacks[at + DUE] = max(marks.stacks[at + DUE], mark)
    else:
        at = holder * 2 * LANES
        x, y, above = marks.robots[at], marks.robots[at + 1], F32(0)
        marks.robots[at + LOAD_DUE] = max(marks.robots[at + LOAD_DUE], mark)
    if position < len(marks.lines) // LANES:
        add_rows(marks.lines, position, (x, y, layer, above, due, age, port, robot), marks.lines, ())


@inline
def _write_run(state: State, b: int, out: Array, unlisted: int) -> None:
    row = state.rows[b]
    out[0], out[1], out[2] = row.phase == DIG, row.phase == RESTACK, row.phase == RETURN
    out[3], out[4] = row.parking, row.skew
    if row.run_orders == ENDLESS:
        out[5], out[6], out[7] = 0, 1, 0
    else:
        out[5], out[6] = row.finished / row.run_orders, squash(row.run_orders - row.finished, columns.HALF_ORDERS)
        out[7] = squash(row.clock, HALF_CLOCK)
    out[8] = squash(unlisted, columns.HALF_LINES)
