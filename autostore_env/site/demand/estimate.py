"""Weights that follow the requests.

Halving every weight over and over would touch all bins for each line. Instead each line adds a little more than the one
before, and all weights are scaled back whenever their mean has grown by `EXCESS`.
"""

from autostore_env.kernels.arrays import NOTHING
from autostore_env.kernels.compiling import inline, inner, kernel
from autostore_env.kernels.shades import shade_of
from autostore_env.kernels.simd import natural
from autostore_env.site.dispatch.errands import list_errands
from autostore_env.site.layout import locate, show_stack, slot_of
from autostore_env.site.orders import known_orders
from autostore_env.site.stack_table import squash
from autostore_env.site.stages import JOB
from autostore_env.site.state import State

LEAST_WEIGHT = 0.1
"""Of a bin that nobody has asked for. The rest of the mean of 1 is shared out by the requests."""
EXCESS = 0.002
BLANK_LINES_PER_BIN = 0.5
"""Equal starting weights say nothing, so they count for few lines, and the first requests soon outweigh them."""


@inner
def start_estimate(state: State, b: int, blank: bool) -> None:
    """From weights with a mean of 1. Unless `blank`, they count for as many lines as an endless past would."""
    row, demand = state.rows[b], state.demand[b]
    lines = 1 / (1 - 0.5 ** (1 / row.half_life))
    row.line_weight = (1 - LEAST_WEIGHT) * row.bins / (min(lines, BLANK_LINES_PER_BIN * row.bins) if blank else lines)
    for stack in range(len(state.cells)):
        for layer in range(1, state.heights[b, stack] + 1):
            number = natural(state.grid[b, slot_of(state, b, stack, layer)])
            demand[number] = LEAST_WEIGHT + (1 - LEAST_WEIGHT) * demand[number]
    for index in range(state.robots.shape[1]):
        number = state.robots[b, index].load
        if number != NOTHING and locate(state, b, number)[1] == 0:
            demand[number] = LEAST_WEIGHT + (1 - LEAST_WEIGHT) * demand[number]
    _show_weights(state, b)


@inline
def lines_to_count(state: State, b: int) -> bool:
    row = state.rows[b]
    return bool(row.half_life > 0 and row.counted < row.opened + known_orders(state, b))


@inner
def count_lines(state: State, b: int) -> None:
    """Those of the orders that have become known."""
    row, demand, growth = state.rows[b], state.demand[b], 2 ** (1 / state.rows[b].half_life)
    first, row.counted = natural(row.counted), row.opened + known_orders(state, b)
    for at in range(state.order_start[b, first], state.order_start[b, natural(row.counted)]):
        number = natural(state.lines[b, natural(at)])
        row.line_weight *= growth
        row.excess += row.line_weight
        demand[number] += row.line_weight
        stack, layer = locate(state, b, number)
        if row.excess > EXCESS * row.bins:
            _scale_back(state, b)
            _show_weights(state, b)
        elif layer > 0:
            _show_stack_weights(state, b, stack)
        else:
            state.robots[b, stack].load_demand = squash(demand[number], 1)


@inline
def _scale_back(state: State, b: int) -> None:
    row, demand, total = state.rows[b], state.demand[b], 0.0
    for number in range(len(demand)):
        total += demand[number]
    factor = (1 - LEAST_WEIGHT) * row.bins / (total - LEAST_WEIGHT * row.bins)
    row.line_weight *= factor
    for number in range(len(demand)):
        demand[number] = (demand[number] > 0) * (LEAST_WEIGHT + max(demand[number] - LEAST_WEIGHT, 0) * factor)


@inner
def _show_weights(state: State, b: int) -> None:
    """Bring all that is derived from the weights up to date."""
    row, demand, above_mean = state.rows[b], state.demand[b], 0.0
    for number in range(len(demand)):
        above_mean += max(demand[number] - 1.0, 0.0)
    row.excess, row.skew = 0.0, above_mean / row.bins
    for stack in range(len(state.cells)):
        _show_stack_weights(state, b, stack)
    for index in range(state.robots.shape[1]):
        robot = state.robots[b, index]
        if robot.load != NOTHING:
            robot.load_demand = squash(demand[robot.load], 1)


@inline
def _show_stack_weights(state: State, b: int, stack: int) -> None:
    total, floor = 0.0, slot_of(state, b, stack, 1)
    for slot in range(floor, floor + state.heights[b, stack]):
        weight = state.demand[b, natural(state.grid[b, slot])]
        state.shade[b, slot] = shade_of(weight)
        total += weight
    state.stack_demand[b, stack] = total
    show_stack(state, b, stack)
    if state.rows[b].agent_dispatches:
        state.errands[b, stack].ranked_at = NOTHING


@kernel
def take_forecast(state: State, b: int) -> None:
    """After `demand` was overwritten with weights that have a mean of 1. An estimate starts anew from them."""
    if state.rows[b].half_life > 0:
        start_estimate(state, b, False)
    else:
        _show_weights(state, b)
    if state.rows[b].phase == JOB:
        list_errands(state, b)
