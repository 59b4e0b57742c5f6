"""The learned prices on a shift of the paper's model.

The two AGVs work side by side, so a second of either delays an order by less than a second. By how much is learned
from the orders' times.
"""

import numpy as np

from autostore_env.agents.values import ledger
from autostore_env.agents.values.desk import Books, Desk, clear_due, forget, mark_due
from autostore_env.agents.values.network import MINIBATCH
from autostore_env.agents.values.stack_values import Bin, bin_value, empty_column, room_value, stacked
from autostore_env.agents.values.timing import add_job
from autostore_env.kernels.arrays import NOTHING, Array
from autostore_env.kernels.compiling import fixed_types, inline, kernel
from autostore_env.kernels.rng import draw_uniform
from autostore_env.pair import accessors as pair
from autostore_env.pair.accessors import State

ORDER, TARGET, LIFT, PORT, RETURN_DRIVE, RETURN_SET_DOWN, DIG, DIG_DRIVE, DIG_SET_DOWN, DIG_LIFT = range(10)
"""The terms of an order's time. Each is a count, or a sum of drives or hoists."""
HORIZON = 0.5
"""A cost fades by the factor e over so many lines for each slot of the grid."""


@fixed_types
@kernel
def judge_rows(
    state: State, first: int, actions: Array, desk: Desk, books: Books, learning: bool, extra_seconds: Array
) -> None:
    """For a minibatch of rows, write how much dearer each action is than the cheapest. NOTHING becomes that one."""
    for b in range(first, min(first + MINIBATCH, len(actions))):
        status = pair.status_of(state, b)
        if not (status.digging or status.returning):
            continue
        unit, lines = _unit_seconds(state, b), _list_known(state, b, desk.lines)
        for layer in range(1, len(desk.values.hoists)):
            desk.values.hoists[layer] = pair.hoist_seconds(state, b, layer) / unit
        mark_due(desk, lines)
        _price(state, b, desk, unit)
        (cheapest, margin), stack = ledger.cheapest_of(desk.prices), actions[b]
        if stack == NOTHING:
            actions[b] = stack = cheapest
        elif not pair.is_legal(state, b, stack):
            stack = pair.nearest_legal(state, b)
        extra_seconds[b] = (desk.prices[stack] - desk.prices[cheapest]) * unit
        if learning:
            _time_order(state, b, desk, books, unit, stack)
            now = books.runs[b].picks / (HORIZON * len(desk.due))
            _audit(state, b, desk, books.accounts[b], now, unit)
            _book_move(state, b, desk, books.accounts[b], now, stack, cheapest, margin)
        clear_due(desk, lines)


@inline
def _unit_seconds(state: State, b: int) -> float:
    """The mean drive to the port, and a hoist to the middle layer."""
    drives, stacks = 0.0, pair.stack_count(state)
    for stack in range(stacks):
        drives += pair.stacks_of(state, b).to_port[stack]
    return drives / stacks + pair.hoist_seconds(state, b, (pair.status_of(state, b).height + 1) // 2)


@inline
def _list_known(state: State, b: int, lines: Array) -> int:
    status = pair.status_of(state, b)
    count = min(status.targets_left, lines.shape[1])
    for turn in range(count):
        lines[0, turn], lines[1, turn] = pair.target_at(state, b, turn), 0
    for ahead in range(1, status.later_orders + 1):
        for line in range(min(pair.later_order_size(state, b, ahead), lines.shape[1] - count)):
            lines[0, count], lines[1, count] = pair.later_bin(state, b, ahead, line), ahead
            count += 1
    return count


@inline
def _bin(state: State, b: int, desk: Desk, number: int) -> Bin:
    return Bin(float(np.float64(pair.demand_of(state, b, number))), desk.due[number])


@inline
def _price(state: State, b: int, desk: Desk, unit: float) -> None:
    agv, stacks = pair.agv_of(state, b, pair.decider(state, b)), pair.stacks_of(state, b)
    values, takes, load = desk.values, desk.timing.weights, _bin(state, b, desk, agv.load)
    drive, set_down = (DIG_DRIVE, DIG_SET_DOWN) if pair.status_of(state, b).digging else (RETURN_DRIVE, RETURN_SET_DOWN)
    desk.prices[:] = np.inf
    for stack in range(pair.stack_count(state)):
        if pair.is_legal(state, b, stack):
            below = empty_column(stacks.to_port[stack] / unit, 0.0)
            for layer in range(1, stacks.heights[stack] + 1):
                below = stacked(below, _bin(state, b, desk, pair.bin_at(state, b, stack, layer)))
            time = takes[drive] * pair.travel(state, b, agv.place, stack) / unit
            time += takes[set_down] * values.hoists[below.height + 1]
            desk.rents[stack] = room_value(values, stacked(below, load)) - room_value(values, below)
            desk.prices[stack] = time + bin_value(values, below, load) + desk.rents[stack]


@inline
def _time_order(state: State, b: int, desk: Desk, books: Books, unit: float, stack: int) -> None:
    """Add the action, and a target that is newly next, to the order's terms. A new order first closes the last one."""
    status, run, cycle = pair.status_of(state, b), books.runs[b], books.cycles[b, 0]
    terms, hoists, stacks = cycle.terms, desk.values.hoists, pair.stacks_of(state, b)
    if pair.seconds(state, b) < run.clock:
        forget(books, b)
    if status.order != run.order:
        if status.order == run.order + 1 and status.order_began > cycle.began:
            add_job(desk.timing, terms, (status.order_began - cycle.began) / unit)
        terms[:], cycle.began = 0.0, status.order_began
        terms[ORDER] = 1.0
    run.clock, run.order = pair.seconds(state, b), status.order
    if status.targets_left and pair.target_at(state, b, 0) != run.target:
        run.target = pair.target_at(state, b, 0)
        source, layer = pair.locate(state, b, run.target)
        terms[TARGET] += 1
        terms[LIFT] += hoists[layer]
        terms[PORT] += stacks.to_port[source] / unit
    place = pair.agv_of(state, b, pair.decider(state, b)).place
    terms[DIG_DRIVE if status.digging else RETURN_DRIVE] += pair.travel(state, b, place, stack) / unit
    terms[DIG_SET_DOWN if status.digging else RETURN_SET_DOWN] += hoists[stacks.heights[stack] + 1]
    if status.digging:
        terms[DIG] += 1
        terms[DIG_LIFT] += hoists[stacks.heights[place] + 1]
    else:
        run.picks += 1


@inline
def _audit(state: State, b: int, desk: Desk, accounts: Array, now: float, unit: float) -> None:
    """Of a random stack, unless the digger stands on it."""
    stacks, takes, means = pair.stacks_of(state, b), desk.timing.weights, desk.timing.means
    stack = int(draw_uniform(desk.generator) * pair.stack_count(state))
    if pair.status_of(state, b).digging and stack == pair.agv_of(state, b, pair.DIGGER).place:
        return
    slots, port = desk.slots[: stacks.heights[stack]], stacks.to_port[stack] / unit
    for below, slot in enumerate(slots):
        slot.number = pair.bin_at(state, b, stack, below + 1)
        slot.demand, slot.due = _bin(state, b, desk, slot.number)
    far = takes[PORT] * (port - means[PORT] / max(means[TARGET], 1e-9))
    floor = empty_column(port, 0.0)
    ledger.audit(accounts[stack], desk.values, now, floor, slots, takes[LIFT], far, draw_uniform(desk.generator))


@inline
def _book_move(
    state: State, b: int, desk: Desk, accounts: Array, now: float, stack: int, cheapest: int, margin: float
) -> None:
    agv, takes, rent = pair.agv_of(state, b, pair.decider(state, b)), desk.timing.weights, desk.rents[stack]
    if pair.status_of(state, b).digging:
        lift = takes[DIG] + takes[DIG_LIFT] * desk.values.hoists[pair.stacks_of(state, b).heights[agv.place] + 1]
        move = desk.prices[cheapest] - desk.rents[cheapest]
        ledger.book_removal(accounts[agv.place], now, agv.load, lift + move, rent)
    else:
        ledger.note_usual_rent(desk.values, rent)
    ledger.book_arrival(accounts[stack], now, agv.load, rent)
    ledger.book_margin(accounts[cheapest], now, margin)
