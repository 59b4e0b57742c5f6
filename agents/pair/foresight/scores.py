"""A hand-written score for each stack: time lost now, plus what the set-down will cost later orders."""

from typing import NamedTuple

import numpy as np

from autostore_env.agents.pair.foresight.constants import constants_for
from autostore_env.agents.pair.foresight.order_estimates import OUTLOOK_TARGETS, blockers_of, order_ends, pace
from autostore_env.agents.pair.foresight.potential import burden, mark_due
from autostore_env.kernels.arrays import NOTHING, Array
from autostore_env.kernels.compiling import inner
from autostore_env.pair import accessors as pair
from autostore_env.pair.accessors import DIGGER, State

DRIVE, ONWARD, WAIT, HOIST, DUE, BURDEN, LEGAL, SCORE, ALLOWED = range(SHEET_ROWS := 9)
"""The rows of the sheet that `score_stacks` fills, with a column for each stack. The last is its caller's mask."""


class Situation(NamedTuple):
    bins: int
    unit: float
    set_down: float
    slack: float
    """Seconds that the deciding AGV can lose without delaying the order."""
    left_here: int
    """Blockers to go from the stack being dug, this one included."""
    load_due: float


@inner
def score_stacks(state: State, b: int, table: Array, sheet: Array) -> Situation:
    """Fill the sheet for the decision that row `b` stands at. An illegal stack's score is infinite."""
    status, role, weights = pair.status_of(state, b), pair.decider(state, b), constants_for(state, b, table)
    agv, onward_stack = pair.agv_of(state, b, role), pair.next_stack(state, b)
    bins, unit, set_down = pace(state, b)
    by_digger, by_carrier = order_ends(state, b, status.served + OUTLOOK_TARGETS, set_down)
    slack, idle, left_here = by_digger - by_carrier, weights.idle_carrier, 1
    if role == DIGGER:
        slack, idle = -slack if status.has_carrier else 0.0, weights.idle_digger
        left_here += blockers_of(state, b, agv.place, pair.locate(state, b, pair.target_at(state, b, 0))[1])
    direct = 0.0 if onward_stack == NOTHING else pair.travel(state, b, agv.place, onward_stack)

    drive, onward, wait, hoist = sheet[DRIVE], sheet[ONWARD], sheet[WAIT], sheet[HOIST]
    due, burdens, legal, scores = sheet[DUE], sheet[BURDEN], sheet[LEGAL], sheet[SCORE]
    heights, pending, _, free, demand, to_port = pair.stacks_of(state, b)
    pair.write_travel(state, b, agv.place, drive)
    pair.write_travel(state, b, onward_stack, onward)
    pair.write_legal(state, b, legal)
    for stack in range(len(heights)):
        legal[stack] *= sheet[ALLOWED, stack]
    full, clock, per_layer = status.height, agv.clock, pair.layer_seconds(state, b)
    top_hoist = pair.hoist_seconds(state, b, full + 1)
    for stack in range(len(heights)):
        hoist[stack] = top_hoist + (full - heights[stack]) * per_layer
    for stack in range(len(heights)):
        wait[stack] = max(free[stack] - clock - drive[stack], 0.0)

    load_due = mark_due(state, b, weights, agv.load, due)
    burdens[:] = 0.0
    if status.is_shift:
        share, per_bin = pair.demand_of(state, b, agv.load) / bins, 1 / bins
        for stack in range(len(heights)):
            below, room = max(demand[stack], 0.0) * per_bin, full - 1.0 - heights[stack]
            burdens[stack] = burden(
                weights, share, below, load_due, due[stack], hoist[stack], to_port[stack], room, unit, set_down
            )
    for stack in range(len(heights)):
        followers = min(full - heights[stack], left_here) - 1
        detour = drive[stack] + wait[stack] + hoist[stack] + onward[stack] - direct
        detour -= weights.bulk * per_layer * followers / 2
        dug_again = (pending[stack] > 0) * (2 * hoist[stack] + set_down)
        score = idle * detour + (1 - idle) * max(detour, slack) + dug_again + burdens[stack]
        scores[stack] = score if legal[stack] else np.inf
    return Situation(bins, unit, set_down, slack, left_here, load_due)
