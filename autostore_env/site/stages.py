"""What a robot can be doing, and where a row can stand. One numbering serves phases, stages and events."""

from autostore_env.kernels.compiling import inline

NAMES = (
    *("unset", "loaded", "done"),
    *("lift_blocker", "lift_target", "lift_parked", "lift_aside"),
    *("set_blocker", "set_aside", "set_restack", "set_return"),
    *("drive", "pick", "dig", "aside", "restack", "return", "job", "idle", "start_order", "end_order"),
)
(
    UNSET, LOADED, DONE,
    LIFT_BLOCKER, LIFT_TARGET, LIFT_PARKED, LIFT_ASIDE,
    SET_BLOCKER, SET_ASIDE, SET_RESTACK, SET_RETURN,
    DRIVE, PICK, DIG, ASIDE, RESTACK, RETURN, JOB, IDLE, START_ORDER, END_ORDER,
) = range(len(NAMES))  # fmt: skip


def _group(*stages: int) -> int:
    return sum(1 << stage for stage in stages)


LIFTS = _group(LIFT_BLOCKER, LIFT_TARGET, LIFT_PARKED, LIFT_ASIDE)
SET_DOWNS = _group(SET_BLOCKER, SET_ASIDE, SET_RESTACK, SET_RETURN)
STEPS = LIFTS | SET_DOWNS | _group(DRIVE, PICK)
"""The stages that take time. A robot in none of them waits for a choice of stack, or is idle."""
DELIVERING = _group(LIFT_ASIDE, DRIVE, PICK)
DECISIONS = _group(DIG, RESTACK, RETURN, JOB)
"""A row's phase is one of these, or else: empty, holding an instance that has not begun, or finished."""


@inline
def among(stage: int, group: int) -> bool:
    return bool(group >> stage & 1)
