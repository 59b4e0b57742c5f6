"""One robot's job, as a chain of stages. `decide`, `end_step` and `dig_on` pick the next, and `timing.py` starts it."""

from autostore_env.kernels.arrays import NOTHING
from autostore_env.kernels.compiling import inline
from autostore_env.kernels.simd import natural
from autostore_env.site.layout import room, set_busy, show_stack, take
from autostore_env.site.orders import end_pick
from autostore_env.site.physics import port_place
from autostore_env.site.stack_table import TOP_DEMAND, entry
from autostore_env.site.stages import (
    ASIDE,
    DIG,
    DRIVE,
    IDLE,
    LIFT_ASIDE,
    LIFT_BLOCKER,
    LIFT_PARKED,
    LIFT_TARGET,
    LIFTS,
    PICK,
    RESTACK,
    RETURN,
    SET_ASIDE,
    SET_BLOCKER,
    SET_DOWNS,
    SET_RESTACK,
    SET_RETURN,
    among,
)
from autostore_env.site.state import State


@inline
def _head_for(state: State, b: int, index: int, stage: int, place: int) -> None:
    robot = state.robots[b, index]
    robot.stage, robot.origin, robot.place, robot.departed = stage, robot.place, place, state.rows[b].clock


@inline
def dig_on(state: State, b: int, index: int) -> None:
    """Lift the next blocker, or the target where only its own place is still owed."""
    robot = state.robots[b, index]
    _head_for(state, b, index, LIFT_BLOCKER if robot.owes > 1 else LIFT_TARGET, robot.stack)


@inline
def decide(state: State, b: int, index: int, stack: int) -> None:
    """Give a waiting robot its stack, which must be legal."""
    row, robot, parked = state.rows[b], state.robots[b, index], state.parked[b, index]
    if robot.stage == RESTACK:
        robot.parked -= 1
        passed = False
        for turn in range(robot.parked):
            passed |= parked[turn] == stack
            parked[turn] = parked[turn + passed]
        _head_for(state, b, index, LIFT_PARKED, stack)
        return
    set_busy(state, b, stack, True)
    if robot.stage == ASIDE:
        robot.aside = stack
        row.slack -= 1
        _head_for(state, b, index, SET_ASIDE, stack)
        return
    robot.owes -= 1  # The stack's room falls by as much, so the slack stays.
    if robot.stage == DIG:
        row.relocations += 1
        if state.heights[b, stack] == row.height:
            parked[robot.parked] = stack
            robot.parked += 1
            row.parked += 1
    _head_for(state, b, index, SET_BLOCKER if robot.stage == DIG else SET_RETURN, stack)


@inline
def end_step(state: State, b: int, index: int) -> None:
    """What a step leaves behind when it ends, and which stage follows it."""
    row, robot = state.rows[b], state.robots[b, index]
    stage, here = robot.stage, natural(robot.place)
    if among(stage, LIFTS):
        robot.load_demand = state.stack_table[b, entry(here, TOP_DEMAND)]
        robot.load = take(state, b, here, index)
        show_stack(state, b, here)
    elif among(stage, SET_DOWNS):
        robot.load = NOTHING

    if stage == LIFT_BLOCKER:
        robot.stage = DIG
    elif stage == SET_BLOCKER:
        if state.heights[b, here] <= row.height:
            set_busy(state, b, here, False)
        dig_on(state, b, index)
    elif stage == LIFT_PARKED:
        row.slack += 1
        set_busy(state, b, here, False)
        _head_for(state, b, index, SET_RESTACK, robot.stack)
    elif robot.parked:
        robot.stage = ASIDE if stage == LIFT_TARGET else RESTACK
    elif stage == DRIVE:
        robot.stage = PICK
    elif stage == PICK:
        end_pick(state, b, index)
        robot.stage = RETURN
    else:
        _leave_stack(state, b, index)


@inline
def _leave_stack(state: State, b: int, index: int) -> None:
    """The robot is done with the stack where it stands: the one that it dug, its aside, or that of its return."""
    row, robot = state.rows[b], state.robots[b, index]
    here = natural(robot.place)
    set_busy(state, b, here, False)
    if robot.stage == SET_RETURN:
        robot.stage, robot.target = IDLE, NOTHING
        robot.job_ticks += row.clock - robot.job_start
        row.serving -= robot.port != NOTHING
        row.wakings += 1
        return
    if robot.stage == LIFT_ASIDE:
        row.slack += 1
        robot.aside = NOTHING
    else:
        row.slack += room(state, b, here)
        robot.stack = NOTHING
    if robot.aside != NOTHING:
        _head_for(state, b, index, LIFT_ASIDE, robot.aside)
    elif robot.port != NOTHING:
        _head_for(state, b, index, DRIVE, port_place(state, robot.port))
    else:
        robot.stage = RETURN
