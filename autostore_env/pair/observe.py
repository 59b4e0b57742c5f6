"""A row's observation. It reads no order beyond the row's lookahead."""

from typing import NamedTuple

import numpy as np

from autostore_env.kernels.arrays import NOTHING, Array
from autostore_env.kernels.compiling import inline, kernel
from autostore_env.kernels.shades import FULL_SHADE
from autostore_env.kernels.simd import LANES, add_rows, prefetch
from autostore_env.pair import columns
from autostore_env.pair.layout import locate, next_stack, slot_of
from autostore_env.pair.mask import decider, write_mask
from autostore_env.pair.physics import cell, port, travel
from autostore_env.pair.serve import seconds
from autostore_env.pair.state import DONE, RELOCATION, SIDE_LIFTS_A_LAYER, SOURCE, State

STACK_WIDTH = len(columns.STACK_COLUMNS)
WAIT, DUE = map(columns.STACK_COLUMNS.index, ("wait", "due"))
PRESENT, X, Y, LAYER, ABOVE = range(len(columns.ORDER_COLUMNS))
AGV_X, AGV_Y, LEAD, LOADED, LOAD_DEMAND, LOAD_DUE, DECIDES = range(len(columns.AGV_COLUMNS))
LIFTING, LOAD_TURN, LIFTS_LEFT = range(len(columns.MOVE_COLUMNS))
assert STACK_WIDTH == LANES

PER_SECOND = 1 / columns.TIME_UNIT_SECONDS
LONGEST = columns.LONGEST_TIME
LOWEST, HIGHEST = columns.LOWEST_COORDINATE, columns.HIGHEST_COORDINATE


class Frame(NamedTuple):
    """The observations of a batch. `grid` and `stacks` are flat, which lets their loops be vectorised."""

    grid: Array
    """float32 (B, slots), or (B, 0) to leave it out."""
    stacks: Array
    """float32 (B, stacks * STACK_WIDTH)."""
    order: Array
    """float32 (B, 1 + lookahead, longest order, order columns)."""
    agvs: Array
    """float32 (B, 2, AGV columns)."""
    turns: Array
    """float32 (B, slots), or (B, 0) to leave it out."""
    move: Array
    """float32 (B, move columns), or (B, 0) to leave it out."""
    action_mask: Array
    """int8 (B, stacks)."""


@kernel
def observe_row(state: State, b: int, frame: Frame, out: int) -> None:
    observe(state, b, frame, out)


@inline
def observe(state: State, b: int, frame: Frame, out: int) -> None:
    grid, shade = frame.grid[out], state.shade[b]
    _write_stacks(state, b, frame.stacks[out], grid)
    for slot in range(len(grid)):
        grid[slot] = np.float32(shade[slot]) * np.float32(1 / FULL_SHADE)
    _write_agvs(state, b, frame.agvs[out])
    _write_orders(state, b, frame.order[out], frame.stacks[out], frame.agvs[out])
    if frame.turns.size:
        _write_turns(state, b, frame.turns[out])
    if frame.move.size:
        _write_move(state, b, frame.move[out])
    write_mask(state, b, state.rows[b].closed_now, frame.action_mask[out])


@inline
def _write_stacks(state: State, b: int, table: Array, grid: Array) -> None:
    """Most of a stack's row is the sum of three parts: one for its x, one for its y and one for its height."""
    row, agv, parts = state.rows[b], state.agvs[b, decider(state, b)], state.parts
    length, width = state.cells[-1, 0] + 1, state.cells[-1, 1] + 1
    onward = next_stack(state, b)
    here_cell, onward_cell = cell(state, b, agv.place), cell(state, b, max(onward, 0))
    at_port, goes_on = agv.place == port(state), onward != NOTHING
    for axis in range(2):
        legs, port_legs = state.legs[b, axis], state.port_legs[b, axis, : width if axis else length]
        here, there = here_cell[axis], onward_cell[axis]
        for index in range(len(port_legs)):
            to_port = _leg(port_legs[index])
            # Unsigned indices spare a test for counting from the end.
            drive = to_port if at_port else _leg(legs[np.uint64(abs(index - here))])
            goes = _leg(legs[np.uint64(abs(index - there))]) if goes_on else 0.0
            add_rows(parts, axis * length + index, _columns(drive=drive, onward=goes, port=to_port), parts, ())
    by_height, per_bin, hoists = length + width, 1 / row.height, state.hoist[b, 1:]
    for height in range(len(hoists)):
        hoist = min(hoists[height] * PER_SECOND, LONGEST)
        add_rows(parts, by_height + height, _columns(fill=height * per_bin, hoist=hoist), parts, ())

    heights, demand, full = state.heights[b], state.stack_demand[b], np.float32(row.height)
    heat = parts[(by_height + row.height + 1) * STACK_WIDTH :]
    for stack in range(len(demand)):
        weight = max(np.float32(demand[stack]), np.float32(0))
        heat[stack] = weight / (weight + full)
    per_stack = np.uint64(row.height)
    for x in range(length):
        for y in range(width):
            at = np.uint64(x * width + y)
            if len(grid):  # Writing it, which comes next, would otherwise mostly wait for memory.
                prefetch(grid, at * per_stack)
            add_rows(table, x * width + y, _columns(demand=heat[at]), parts, (x, length + y, by_height + heights[at]))

    # Only the AGV with the later clock can have booked a stack beyond this one's.
    if agv.clock < seconds(state, b):
        free, clock = state.free[b], agv.clock
        for stack in range(len(free)):
            if free[stack] > clock:
                wait = free[stack] - clock - travel(state, b, agv.place, stack)
                table[stack * STACK_WIDTH + WAIT] = min(max(wait, 0.0) * PER_SECOND, LONGEST)


@inline
def _columns(
    fill: float = 0, hoist: float = 0, drive: float = 0, onward: float = 0, port: float = 0, demand: float = 0
) -> tuple[float, ...]:
    """A row of `STACK_COLUMNS`, without a wait and not due."""
    return fill, hoist, drive, onward, port, 0, demand, 0


@inline
def _leg(leg_seconds: float) -> float:
    return min(leg_seconds * PER_SECOND, LONGEST / 2)


@inline
def _coordinates(state: State, b: int, place: int) -> tuple[float, float]:
    x, y = cell(state, b, place)
    scaled_x, scaled_y = (x + 0.5) / (state.cells[-1, 0] + 1), (y + 0.5) / (state.cells[-1, 1] + 1)
    return min(max(scaled_x, LOWEST), HIGHEST), min(max(scaled_y, LOWEST), HIGHEST)


@inline
def _write_agvs(state: State, b: int, table: Array) -> None:
    row = state.rows[b]
    for role in range(2):
        agv = state.agvs[b, role]
        lead = 0.0 if row.task == RELOCATION else (agv.clock - state.agvs[b, 1 - role].clock) * PER_SECOND
        demand = 0.0 if agv.load == NOTHING else state.demand[b, agv.load]
        table[role, AGV_X], table[role, AGV_Y] = _coordinates(state, b, agv.place)
        table[role, LEAD] = lead / (abs(lead) + 1)
        table[role, LOADED] = agv.load != NOTHING
        table[role, LOAD_DEMAND] = demand / (demand + 1)
        table[role, LOAD_DUE] = 0
        table[role, DECIDES] = row.phase != DONE and role == decider(state, b)


@inline
def _write_orders(state: State, b: int, table: Array, stacks: Array, agvs: Array) -> None:
    """List the known bins, and mark the stack or the gripper that holds each as due."""
    row, role = state.rows[b], decider(state, b)
    values = table.flat
    for index in range(table.size):
        values[index] = 0
    per_layer = 1 / row.height
    # The latest order first, so that a sooner one overwrites its marks.
    for ahead in range(min(row.lookahead, row.orders - 1 - row.order), -1, -1):
        numbers = state.targets[b, row.cursor : row.targets]
        if ahead > 0:
            order = row.order + ahead
            numbers = state.lines[b, state.order_start[b, order] : state.order_start[b, order + 1]]
        due = 1 / (1 + ahead)
        for line in range(len(numbers)):
            place, layer = locate(state, b, numbers[line])
            table[ahead, line, PRESENT] = 1
            table[ahead, line, X], table[ahead, line, Y] = _coordinates(state, b, place)
            if layer > 0:
                table[ahead, line, LAYER] = layer * per_layer
                table[ahead, line, ABOVE] = (state.heights[b, place] - layer) * per_layer
                stacks[place * STACK_WIDTH + DUE] = due
            elif numbers[line] == state.agvs[b, role].load:
                agvs[role, LOAD_DUE] = due


@inline
def _turn_share(state: State, b: int, position: int) -> float:
    """Rises from just above 0 for the next target, by its position in `targets`, to 1 for one past the last."""
    row = state.rows[b]
    share: float = (1 + position - row.cursor) / (1 + row.targets - row.cursor)
    return share


@inline
def _write_turns(state: State, b: int, table: Array) -> None:
    for slot in range(len(table)):
        table[slot] = state.shade[b, slot] != 0
    for position in range(state.rows[b].cursor, state.rows[b].targets):
        stack, layer = locate(state, b, state.targets[b, position])
        if layer > 0:
            table[slot_of(state, b, stack, layer)] = _turn_share(state, b, position)


@inline
def _write_move(state: State, b: int, table: Array) -> None:
    row, load = state.rows[b], state.agvs[b, decider(state, b)].load
    table[LIFTING] = row.phase == SOURCE
    table[LOAD_TURN] = load != NOTHING
    for position in range(row.cursor, row.targets):
        if state.targets[b, position] == load:
            table[LOAD_TURN] = _turn_share(state, b, position)
    table[LIFTS_LEFT] = row.side_lifts / (SIDE_LIFTS_A_LAYER * row.height) if row.any_source else 0.0
