"""Which stacks a decision may choose, and which of them is the nearest."""

import numpy as np

from autostore_env.kernels.arrays import NOTHING, Array
from autostore_env.kernels.compiling import inline, inner, kernel
from autostore_env.kernels.simd import natural
from autostore_env.site.physics import cell, grid_sides, travel
from autostore_env.site.stages import DECISIONS, DONE, JOB, RESTACK, RETURN, among
from autostore_env.site.state import NEVER, NO_ERRAND, State


@inline
def is_deciding(state: State, b: int) -> bool:
    return among(state.rows[b].phase, DECISIONS)


@inline
def most_bins(state: State, b: int, stage: int) -> int:
    """The most bins that a stack may hold and still take one from a dig, an aside or a return."""
    row = state.rows[b]
    most: int = row.height - 1 + (0 if stage == RETURN else row.parking)
    return most


@inline
def has_legal(state: State, b: int, stage: int) -> bool:
    row = state.rows[b]
    takes_full = most_bins(state, b, stage) == row.height
    return bool(stage == RESTACK or row.short_stacks > 0 or (takes_full and row.full_stacks > 0))


@inline
def is_legal(state: State, b: int, stack: int) -> bool:
    """For a row that stands at a decision. The action after the last stack is to rest."""
    row, decider = state.rows[b], natural(state.rows[b].decider)
    robot = state.robots[b, decider]
    if stack == len(state.cells):
        return bool(row.phase == JOB and row.free)
    if row.phase == JOB:
        return bool(state.errands[b, stack].legal)
    if robot.stage == RESTACK:
        found = False
        for turn in range(robot.parked):
            found |= state.parked[b, decider, turn] == stack
        return found
    return bool(not state.busy[b, stack] and state.heights[b, stack] <= most_bins(state, b, robot.stage))


@inline
def write_mask(state: State, b: int, mask: Array) -> None:
    """After the end every stack is legal."""
    row, decider = state.rows[b], natural(state.rows[b].decider)
    robot, busy, heights = state.robots[b, decider], state.busy[b], state.heights[b]
    if row.phase == DONE:
        mask[:] = 1
        return
    mask[-1] = row.phase == JOB and row.free  # Without the action to rest, this is written again.
    if row.phase == JOB:
        for stack in range(len(heights)):
            mask[stack] = state.errands[b, stack].legal
    elif robot.stage == RESTACK:
        mask[:] = 0
        for turn in range(robot.parked):
            mask[natural(state.parked[b, decider, turn])] = 1
    else:
        most = np.int32(most_bins(state, b, robot.stage))
        for stack in range(len(heights)):
            mask[stack] = (heights[stack] <= most) & (not busy[stack])


@kernel
def write_masks(state: State, rows: Array, masks: Array) -> None:
    for position, b in enumerate(rows):
        write_mask(state, b, masks[position])


@inline
def stand_in(state: State, b: int) -> int:
    """What an env plays in place of an illegal action."""
    if state.rows[b].phase == JOB:
        stack = nearest_errand(state, b, NO_ERRAND)
        return len(state.cells) if stack == NOTHING else stack  # A forecast can leave nothing but to rest.
    return nearest_legal(state, b, natural(state.rows[b].decider))


@inline
def nearest_errand(state: State, b: int, weakest: int) -> int:
    """At a decision on a job, the nearest legal stack whose errand is of this kind or a stronger one, or NOTHING."""
    place, best, least = state.robots[b, natural(state.rows[b].decider)].place, NOTHING, NEVER
    for stack in range(len(state.cells)):
        if state.errands[b, stack].legal and state.errands[b, stack].kind >= weakest:
            ticks = travel(state, b, place, stack) + state.hoist[b, natural(state.heights[b, stack] + 1)]
            if ticks < least:
                best, least = stack, ticks
    return best


@inline
def nearest_legal(state: State, b: int, index: int) -> int:
    """For a robot that waits for a choice and has a legal stack."""
    robot = state.robots[b, index]
    if robot.stage != RESTACK:
        return nearest_holding(state, b, robot.place, 0, most_bins(state, b, robot.stage))
    best, least = NOTHING, NEVER
    for stack in state.parked[b, index, : robot.parked]:
        ticks = travel(state, b, robot.place, stack)
        if ticks < least or (ticks == least and stack < best):
            best, least = stack, ticks
    return best


@inline
def nearest_holding(state: State, b: int, place: int, fewest: int, most: int) -> int:
    """The nearest stack that is not busy and holds from `fewest` to `most` bins, or NOTHING."""
    x, y = cell(state, b, place)
    width = grid_sides(state)[1]
    return _search_outwards(state.heights[b], state.busy[b], state.legs[b], state.hoist[b], width, x, y, fewest, most)


@inner
def _search_outwards(
    heights: Array, busy: Array, legs: Array, hoist: Array, width: int, x: int, y: int, fewest: int, most: int
) -> int:
    """Stops where the drive and the shortest hoist take longer than the best, so a large grid costs no more."""
    length, shortest_hoist = len(heights) // width, hoist[most + 1]
    near_x, near_y = min(max(x, 0), length - 1), min(max(y, 0), width - 1)
    best, least = NOTHING, NEVER
    for step_x in (1, -1):
        i = near_x - (step_x < 0)
        while 0 <= i < length and legs[0, natural(abs(i - x))] + shortest_hoist <= least:
            for step_y in (1, -1):
                j = near_y - (step_y < 0)
                while 0 <= j < width:
                    stack, drive = natural(i * width + j), legs[0, natural(abs(i - x))] + legs[1, natural(abs(j - y))]
                    if drive + shortest_hoist > least:
                        break
                    if fewest <= heights[stack] <= most and not busy[stack]:
                        ticks = drive + hoist[natural(heights[stack] + 1)]
                        if ticks < least or (ticks == least and stack < best):
                            best, least = stack, ticks
                    j += step_y
            i += step_x
    return best
