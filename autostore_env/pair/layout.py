"""Where the bins are: setting a row up, moving one bin, and questions about the layout."""

from autostore_env.kernels.arrays import LAYER_BITS, LAYER_MASK, NOTHING
from autostore_env.kernels.compiling import inline, inner
from autostore_env.kernels.shades import shade_of
from autostore_env.kernels.simd import natural
from autostore_env.pair.state import RETURN, State


@inline
def locate(state: State, b: int, number: int) -> tuple[int, int]:
    """A bin's place and layer. The layer is 0 where it hangs from an AGV or stands at the port."""
    where = natural(state.where[b, natural(number)])
    return where >> LAYER_BITS, where & LAYER_MASK


@inline
def slot_of(state: State, b: int, stack: int, layer: int) -> int:
    return natural(stack * state.rows[b].height + layer - 1)


@inner
def fill_stacks(state: State, b: int) -> None:
    """Derive the rest of the layout from `heights` and `demand`."""
    grid, where, shade, demand = state.grid[b], state.where[b], state.shade[b], state.demand[b]
    heights, stack_demand, homes = state.heights[b], state.stack_demand[b], state.homes
    height = state.rows[b].height
    state.rows[b].skew = 0.0
    for slot in range(len(grid)):
        grid[slot] = slot
        where[slot] = homes[slot]
    if state.rows[b].equal_demand:
        level = shade_of(1.0)
        for stack in range(len(heights)):
            column, top = shade[stack * height : (stack + 1) * height], heights[stack]
            weights = demand[stack * height : (stack + 1) * height]
            for below in range(len(column)):
                column[below] = level if below < top else 0
            for below in range(len(weights)):
                weights[below] = below < top
            stack_demand[stack] = top
        return
    total, bins = 0.0, 0
    for stack in range(len(heights)):
        bins += heights[stack]
        for slot in range(stack * height, stack * height + heights[stack]):
            total += demand[slot]
    shade[:], skew = 0, 0.0
    for stack in range(len(heights)):
        in_stack = 0.0
        for slot in range(stack * height, stack * height + heights[stack]):
            demand[slot] *= bins / total
            shade[slot] = shade_of(demand[slot])
            in_stack += demand[slot]
            skew += max(demand[slot] - 1.0, 0.0) / bins
        stack_demand[stack] = in_stack
    state.rows[b].skew = skew


@inline
def take(state: State, b: int, role: int, stack: int) -> None:
    """Move the top bin of `stack` into an AGV's gripper."""
    agv = state.agvs[b, role]
    slot = slot_of(state, b, stack, state.heights[b, stack])
    agv.load, agv.load_pending = state.grid[b, slot], state.shade[b, slot] < 0
    state.shade[b, slot] = 0
    state.where[b, agv.load] = stack << LAYER_BITS
    state.heights[b, stack] -= 1
    state.pending[b, stack] -= agv.load_pending
    state.stack_demand[b, stack] -= state.demand[b, agv.load]


@inline
def put(state: State, b: int, role: int, stack: int) -> None:
    """Move an AGV's load onto `stack`."""
    agv = state.agvs[b, role]
    state.heights[b, stack] += 1
    slot = slot_of(state, b, stack, state.heights[b, stack])
    demand = state.demand[b, agv.load]
    state.grid[b, slot] = agv.load
    state.shade[b, slot] = -shade_of(demand) if agv.load_pending else shade_of(demand)
    state.where[b, agv.load] = stack << LAYER_BITS | state.heights[b, stack]
    state.pending[b, stack] += agv.load_pending
    state.stack_demand[b, stack] += demand
    agv.load, agv.load_pending = NOTHING, False


@inline
def target_stack(state: State, b: int) -> int:
    """The stack of the next target, at a decision of the digger's."""
    return locate(state, b, state.targets[b, state.rows[b].cursor])[0]


@inline
def next_stack(state: State, b: int) -> int:
    """Where the deciding AGV expects to work next, or NOTHING.

    After a return that is the next target's stack. After a dig it is the stack of the first pending target
    with a bin above it that is not pending.
    """
    row = state.rows[b]
    for position in range(row.cursor, row.targets):
        stack, layer = locate(state, b, state.targets[b, position])
        if row.phase == RETURN:
            return stack
        if layer > 0:
            for above in range(layer + 1, state.heights[b, stack] + 1):
                if state.shade[b, slot_of(state, b, stack, above)] > 0:
                    return stack
    return NOTHING
