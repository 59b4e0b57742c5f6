"""Where the bins are, and which stacks are busy."""

from autostore_env.kernels.arrays import LAYER_BITS, LAYER_MASK
from autostore_env.kernels.compiling import inline
from autostore_env.kernels.shades import shade_of
from autostore_env.kernels.simd import natural
from autostore_env.site.stack_table import F32, show_bins
from autostore_env.site.state import HAS_STACK, State


@inline
def locate(state: State, b: int, number: int) -> tuple[int, int]:
    """A bin's stack and layer; or the robot that carries it, and 0."""
    where = natural(state.where[b, natural(number)])
    return where >> LAYER_BITS, where & LAYER_MASK


@inline
def slot_of(state: State, b: int, stack: int, layer: int) -> int:
    return natural(stack * (state.rows[b].height + 1) + layer - 1)


@inline
def top_bin(state: State, b: int, stack: int) -> int:
    return natural(state.grid[b, slot_of(state, b, stack, state.heights[b, stack])])


@inline
def room(state: State, b: int, stack: int) -> int:
    """How many more bins a stack takes, a parked one included."""
    places: int = state.rows[b].height + state.rows[b].parking - state.heights[b, stack]
    return places


@inline
def fill_stacks(state: State, b: int) -> None:
    """Derive the rest of the layout from `heights` and `demand`."""
    row, heights, demand = state.rows[b], state.heights[b], state.demand[b]
    total, bins = 0.0, 0
    for stack in range(len(heights)):
        bins += heights[stack]
        for below in range(row.height):
            if row.equal_demand:
                demand[stack * row.height + below] = below < heights[stack]
            total += demand[stack * row.height + below]
    state.shade[b, :] = 0
    row.bins = bins
    row.skew = row.slack = row.short_stacks = row.full_stacks = 0
    for stack in range(len(heights)):
        top, heights[stack], state.stack_demand[b, stack] = heights[stack], 0, 0.0
        for number in range(stack * row.height, stack * row.height + top):
            demand[number] *= bins / total
            row.skew += max(demand[number] - 1.0, 0.0) / bins
            put(state, b, stack, number)
        show_stack(state, b, stack)
        state.changes[b, stack], state.busy[b, stack] = 0, True
        if state.floor[b, stack] == HAS_STACK:
            set_busy(state, b, stack, False)
            row.slack += room(state, b, stack)


@inline
def show_stack(state: State, b: int, stack: int) -> None:
    """After a `take` or a `put`."""
    top_demand = state.demand[b, top_bin(state, b, stack)] if state.heights[b, stack] else F32(0)
    show_bins(state, b, stack, top_demand)


@inline
def set_busy(state: State, b: int, stack: int, busy: bool) -> None:
    """Only a busy stack changes its height, so the counts of the others need no more than this."""
    row, change = state.rows[b], -1 if busy else 1
    state.busy[b, stack] = busy
    row.short_stacks += change * (state.heights[b, stack] < row.height)
    row.full_stacks += change * (state.heights[b, stack] == row.height)


@inline
def take(state: State, b: int, stack: int, robot: int) -> int:
    """Move the top bin of `stack` into a robot's gripper, and return it."""
    number = top_bin(state, b, stack)
    state.shade[b, slot_of(state, b, stack, state.heights[b, stack])] = 0
    state.where[b, number] = robot << LAYER_BITS
    state.heights[b, stack] -= 1
    state.changes[b, stack] += 1
    state.stack_demand[b, stack] -= state.demand[b, number]
    return number


@inline
def put(state: State, b: int, stack: int, number: int) -> None:
    state.heights[b, stack] += 1
    state.changes[b, stack] += 1
    slot, demand = slot_of(state, b, stack, state.heights[b, stack]), state.demand[b, number]
    state.grid[b, slot], state.shade[b, slot] = number, shade_of(demand)
    state.where[b, number] = stack << LAYER_BITS | state.heights[b, stack]
    state.stack_demand[b, stack] += demand
