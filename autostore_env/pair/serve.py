"""Serving orders: what the two AGVs do from one decision to the next."""

from autostore_env.kernels.arrays import LAYER_BITS, NOTHING, Array
from autostore_env.kernels.compiling import inline, inner, kernel
from autostore_env.pair.layout import fill_stacks, locate, put, slot_of, take, target_stack
from autostore_env.pair.mask import decider, is_legal, widen
from autostore_env.pair.physics import metres, port, travel
from autostore_env.pair.sequence import sequence_by_shortest_path
from autostore_env.pair.state import (
    CARRIER,
    DELIVER,
    DIG,
    DIGGER,
    DONE,
    END_ORDER,
    LIFT_BLOCKER,
    LIFT_TARGET,
    LOADED,
    MOVES,
    RELOCATION,
    RETURN,
    SET_BLOCKER,
    SET_RETURN,
    SHIFT,
    SHORTEST_PATH,
    SIDE_LIFTS_A_LAYER,
    SOURCE,
    VANISH,
    State,
)


@inline
def seconds(state: State, b: int) -> float:
    """The task's clock: the later of the two. The carrier's stays at 0 in the relocation task."""
    later: float = max(state.agvs[b, DIGGER].clock, state.agvs[b, CARRIER].clock)
    return later


@inline
def objective(state: State, b: int) -> float:
    return float(state.rows[b].relocations) if state.rows[b].objective == MOVES else seconds(state, b)


@inner
def begin(state: State, b: int) -> None:
    """Set up a LOADED row, with both AGVs at the port. `advance` then finds the first decision."""
    fill_stacks(state, b)
    state.pending[b, :] = 0
    state.free[b, :] = 0.0
    for role in range(state.agvs.shape[1]):
        agv = state.agvs[b, role]
        agv.place, agv.load, agv.load_pending = port(state), NOTHING, False
        agv.clock = agv.metres = agv.hoist_metres = agv.wait_seconds = 0.0
    row = state.rows[b]
    row.order = -1
    row.targets = row.cursor = row.relocations = row.events = row.dropped = 0
    row.port_bin = NOTHING
    row.side_lifts = SIDE_LIFTS_A_LAYER * row.height
    row.charged = 0.0


@inline
def lift(state: State, b: int, stack: int) -> None:
    """Let the digger take the top bin off `stack`. Where it goes is the next decision."""
    top = state.heights[b, stack]
    _work(state, b, DIGGER, stack, top, LIFT_BLOCKER, state.grid[b, slot_of(state, b, stack, top)])
    take(state, b, DIGGER, stack)
    state.rows[b].phase = DIG


@inline
def decide(state: State, b: int, stack: int) -> None:
    """Set the deciding AGV's bin down on `stack`, which must be legal. `advance` must follow."""
    role = decider(state, b)
    kind = SET_BLOCKER if role == DIGGER else SET_RETURN
    _work(state, b, role, stack, state.heights[b, stack] + 1, kind, state.agvs[b, role].load)
    put(state, b, role, stack)
    state.rows[b].relocations += role == DIGGER


@inline
def advance(state: State, b: int) -> None:
    """Run on to the next decision, or to the end."""
    row = state.rows[b]
    while True:
        if row.cursor == row.targets:
            if not _next_order(state, b):
                row.phase = DONE
                return
            continue
        target = state.targets[b, row.cursor]
        stack, layer = locate(state, b, target)
        if layer < state.heights[b, stack]:
            if row.any_source:
                row.phase = SOURCE
            else:
                lift(state, b, stack)
            break
        row.cursor += 1
        row.side_lifts = SIDE_LIFTS_A_LAYER * row.height
        if _fetch(state, b, target, stack):
            row.phase = RETURN
            break
    row.closed_now = widen(state, b, row.closed)


@inline
def play(state: State, b: int, stack: int) -> None:
    """Begin a LOADED row, or make a legal decision; then run on to the next one."""
    row = state.rows[b]
    if row.phase == SOURCE:
        row.side_lifts -= stack != target_stack(state, b)
        lift(state, b, stack)
        return
    if row.phase == LOADED:
        begin(state, b)
    else:
        decide(state, b, stack)
    advance(state, b)


@kernel
def play_actions(state: State, b: int, actions: Array) -> int:
    """Begin the row if need be, and play `actions` up to the first that is illegal. Returns how many it played."""
    played = 0
    while True:
        stack = NOTHING
        if state.rows[b].phase != LOADED:
            if played == len(actions) or state.rows[b].phase == DONE:
                return played
            stack = actions[played]
            if not (0 <= stack < len(state.cells) and is_legal(state, b, stack)):
                return played
            played += 1
        play(state, b, stack)
        if played:
            state.rows[b].charged = objective(state, b)  # As a step would, so that an env can go on from here.


@inline
def _work(state: State, b: int, role: int, stack: int, layer: int, kind: int, number: int) -> None:
    """Drive to a stack, wait until it is free, and send the gripper down to `layer` and back."""
    row, agv = state.rows[b], state.agvs[b, role]
    arrive = agv.clock + travel(state, b, agv.place, stack)
    start = max(arrive, state.free[b, stack])
    state.free[b, stack] = end = start + state.hoist[b, layer]
    agv.hoist_metres += 2 * (row.height + 1 - layer) * row.bin_height
    _move(state, b, role, kind, number, stack, layer, arrive, start, end)


@inline
def _fetch(state: State, b: int, target: int, stack: int) -> bool:
    """Take a target off the top of its stack to the port. True where the carrier must then return a bin."""
    row, carrier = state.rows[b], state.agvs[b, CARRIER]
    layer = state.heights[b, stack]
    take(state, b, CARRIER, stack)
    state.where[b, target] = port(state) << LAYER_BITS
    carrier.load, carrier.load_pending = NOTHING, False
    if row.task == RELOCATION:
        now = seconds(state, b)
        _record(state, b, DIGGER, VANISH, target, stack, layer, now, now, now)
        return False
    _work(state, b, CARRIER, stack, layer, LIFT_TARGET, target)
    arrive = carrier.clock + travel(state, b, stack, port(state))
    _move(state, b, CARRIER, DELIVER, target, port(state), 0, arrive, arrive, arrive + row.port_seconds)
    carrier.load, row.port_bin = row.port_bin, target
    return bool(carrier.load != NOTHING)


@inner
def _next_order(state: State, b: int) -> bool:
    """End the present order, if there is one, and start the next. False where the task has no more."""
    row = state.rows[b]
    if row.order >= 0:
        now = seconds(state, b)
        _record(state, b, DIGGER, END_ORDER, NOTHING, state.agvs[b, DIGGER].place, 0, now, now, now)
        if row.task != RELOCATION:
            state.agvs[b, DIGGER].clock = state.agvs[b, CARRIER].clock = now
        if row.task != SHIFT or row.order + 1 == row.orders:
            return False
    row.order += 1
    row.order_began = seconds(state, b)
    row.targets = row.cursor = 0
    state.held[b, :] = False
    for line in range(state.order_start[b, row.order], state.order_start[b, row.order + 1]):
        target = state.lines[b, line]
        if target != row.port_bin:
            stack, layer = locate(state, b, target)
            state.shade[b, slot_of(state, b, stack, layer)] *= -1
            state.pending[b, stack] += 1
            state.held[b, stack] = True
            state.targets[b, row.targets] = target
            row.targets += 1
    if row.sequence == SHORTEST_PATH and row.targets > 1:
        sequence_by_shortest_path(state, b)
    return True


@inline
def _move(
    state: State, b: int, role: int, kind: int, number: int, place: int, layer: int,
    arrive: float, start: float, end: float,
) -> None:  # fmt: skip
    """Book one drive, with the wait and the work at its end."""
    _record(state, b, role, kind, number, place, layer, arrive, start, end)
    agv = state.agvs[b, role]
    agv.metres += metres(state, b, agv.place, place)
    agv.wait_seconds += start - arrive
    agv.place, agv.clock = place, end


@inline
def _record(
    state: State, b: int, role: int, kind: int, number: int, place: int, layer: int,
    arrive: float, start: float, end: float,
) -> None:  # fmt: skip
    row, agv = state.rows[b], state.agvs[b, role]
    if row.events < state.events.shape[1]:
        event = state.events[b, row.events]
        event.kind, event.agv, event.bin, event.order = kind, role, number, row.order
        event.origin, event.place, event.layer = agv.place, place, layer
        event.depart, event.arrive, event.start, event.end = agv.clock, arrive, start, end
        row.events += 1
