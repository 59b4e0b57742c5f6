"""The shortlist of the paper's model: the legal stacks that `foresight` likes best.

Times are in the warehouse's own unit (see `pace`), which lets one policy serve other sizes and physics.
"""

import numpy as np

from autostore_env.agents.learned.shortlist.lens import Lens, Listed, write_features
from autostore_env.agents.pair.foresight import scores
from autostore_env.agents.pair.foresight.dig_plan import REGRET, DigPlan
from autostore_env.agents.pair.foresight.scores import Situation
from autostore_env.agents.pair.foresight.shortlist import Shortlist, fill_shortlist, new_shortlist
from autostore_env.kernels.arrays import NOTHING, Array
from autostore_env.kernels.compiling import inline, inner, kernel
from autostore_env.pair import accessors as pair
from autostore_env.pair.accessors import State

# The "load" is the bin that must be set down.
STACK_FEATURES = (
    "drive",  # The time to drive to this stack.
    "detour",  # The driving that it adds to the way to the AGV's next stack.
    "hoist",  # The time to set the load down on it, less that of a usual set-down.
    "wait",  # The time until the other AGV has left it.
    "time_over_best",  # Detour, wait and hoist together, less the least on the shortlist.
    "delay",  # The part of that which the AGV's slack does not absorb.
    "room",  # Its free slots.
    "dig_regret",  # What the best plan for the present dig loses by starting here.
    "bulk_time_here",  # The mean time of a round trip, if it took as many of this dig's blockers as fit.
    "bulk_time_to_fill",  # The same, if it were filled to the top.
    "fillable",  # This dig's blockers over its room.
    "slots_ahead_here",  # The room of the stacks before it on the shortlist, over this dig's blockers.
    "slots_ahead_in_order",  # The same, over the blockers of all the digs in view.
    "nearest_later_dig",  # The drive to the nearest later dig, less the drive from here.
    "its_blockers",  # How many blockers that dig has.
    "pull_of_later_digs",  # The blockers of all later digs, each counted less the farther away it is.
    "detour_to_next_dig",  # The driving that it adds to the way to the next dig.
    "burden",  # `foresight`'s estimate of the cost to later orders, less that of the shortlist's first.
    "heat",  # The demand for its bins, against that of an average stack.
    "top_heat",  # The demand for its top bin.
    "due",  # How soon a known later order wants one of its bins.
    "port",  # The time from it to the port.
    "pending",  # 0 if it holds no target of this order, and higher the sooner its first target's turn comes.
    "blocks",  # 1 if the load would have to be dug off that target again.
    "chill",  # High only where hardly any of its bins is wanted.
    "last_slot",  # 1 over its room.
    "roomy",  # Its room, on a curve that levels off.
    "far",  # The time to the port, on such a curve.
    "warm_room",  # Its heat on such a curve ("warm"), times `roomy`.
    "warm_last_slot",  # Warm times `last_slot`.
    "warm_far",  # Warm times `far`.
    "far_room",  # `far` times `roomy`.
)
CONTEXT_FEATURES = (
    "returning",  # 1 if the load comes back from the port, 0 if it is a blocker.
    "two_agvs",  # 0 in the relocation task, else 1.
    "last_here",  # 1 over the blockers left in this dig, the load included.
    "left_here",  # The number of those blockers.
    "left_later",  # The blockers of the later digs in view.
    "last_target",  # Higher the fewer targets the order has left.
    "slack",  # The time that this AGV can lose without delaying the order; negative if it is the bottleneck.
    "load_chill",  # High only where the load is hardly ever wanted.
    "load_heat",  # The load's demand, against that of an average bin.
    "load_fame",  # The same, on a curve that tells the most popular bins apart.
    "load_due",  # How soon a known later order wants the load.
    "load_pending",  # 1 if the load is itself a target of this order.
    "best_time",  # The least detour, wait and hoist on the shortlist, less a usual set-down.
    "best_burden",  # The burden of the shortlist's first stack.
    "knows_orders",  # 1 if a later order is known.
    "fill",  # The share of the slots that hold a bin.
    "unevenness",  # The standard deviation of the stacks' heights.
    "full_stacks",  # The share of the stacks that are full.
    "cold_stacks",  # The share of the stacks with at most about half of an average stack's demand.
    "skew",  # How unequal the bins' demand is: 0 where it is equal, and highest where a few bins have it all.
)
CUES_OF_ONE_ORDER = ("returning", "last_here", "left_here", "left_later", "last_target", "slack", "best_time")
CUES_OF_A_SHIFT = (
    *("returning", "last_here", "last_target", "slack", "knows_orders", "skew"),
    *("load_chill", "load_heat", "load_fame", "load_due"),
)


class PairLens(Lens):
    CANDIDATE_FEATURES, CONTEXT_FEATURES = STACK_FEATURES, CONTEXT_FEATURES

    def __init__(self, length: int, table: Array) -> None:
        """`table` holds the constants of `foresight` that the policy was trained with."""
        super().__init__(length)
        self._table = table

    def cues(self, task: str) -> tuple[str, ...]:
        return CUES_OF_A_SHIFT if task == "shift" else CUES_OF_ONE_ORDER

    def _describe(self, state: State, rows: Array, allowed: Array | None, listed: Listed) -> None:
        _describe(state, rows, self._table, new_shortlist(state, self.length, allowed), listed)


@kernel
def _describe(state: State, rows: Array, table: Array, shortlist: Shortlist, listed: Listed) -> None:
    sheet = shortlist.sheet
    for position, b in enumerate(rows):
        if pair.status_of(state, b).lifting:  # This network only says where bins go.
            listed.actions[position, 0] = pair.target_stack(state, b)
        if pair.status_of(state, b).lifting or pair.status_of(state, b).done:
            continue
        situation, count, digs = fill_shortlist(state, b, table, shortlist)
        later, stacks = shortlist.digs[:digs], shortlist.stacks[:count]
        for index, stack in enumerate(stacks):
            listed.actions[position, index] = stack
        features = listed.candidates[position]
        best_time = _write_stacks(state, b, situation, sheet, later, shortlist.plan, stacks, features)
        best_burden = sheet[scores.BURDEN, max(shortlist.stacks[0], 0)]
        _write_context(state, b, situation, later, best_time, best_burden, listed.context[position])


@inner
def _write_stacks(
    state: State,
    b: int,
    situation: Situation,
    sheet: Array,
    later: Array,
    plan: DigPlan,
    stacks: Array,
    features: Array,
) -> float:
    """Write a row for each stack, and return the least time that any of them takes."""
    status, agv = pair.status_of(state, b), pair.agv_of(state, b, pair.decider(state, b))
    onward_stack, per_unit = pair.next_stack(state, b), 0.5 / situation.unit
    direct = 0.0 if onward_stack == NOTHING else pair.travel(state, b, agv.place, onward_stack)
    to_next_dig = pair.travel(state, b, agv.place, later[0, 0]) if len(later) else 0.0
    per_layer, left_here = pair.layer_seconds(state, b), situation.left_here
    left_in_order, best_time, slots_ahead = left_here, np.inf, 0
    for dig in range(len(later)):
        left_in_order += later[dig, 1]
    for stack in stacks:
        seconds = sheet[scores.DRIVE, stack] + sheet[scores.WAIT, stack] + sheet[scores.HOIST, stack]
        best_time = min(best_time, seconds + sheet[scores.ONWARD, stack] - direct)

    for index, stack in enumerate(stacks):
        drive, wait, hoist = sheet[scores.DRIVE, stack], sheet[scores.WAIT, stack], sheet[scores.HOIST, stack]
        detour = drive + sheet[scores.ONWARD, stack] - direct
        seconds, height = detour + wait + hoist, pair.stacks_of(state, b).heights[stack]
        room, round_trip = status.height - height, 2 * drive + hoist - situation.set_down
        nearest, its_blockers, pull, onward_dig = np.inf, 0, 0.0, 0.0
        for dig in range(len(later)):
            apart = pair.travel(state, b, stack, later[dig, 0])
            pull += later[dig, 1] / (1 + (4 * apart * per_unit) ** 2)
            onward_dig += apart * (dig == 0)
            if apart < nearest:
                nearest, its_blockers = apart, later[dig, 1]
        heat = max(pair.stacks_of(state, b).demand[stack], 0.0) * pair.stack_count(state) / situation.bins
        top = pair.demand_of(state, b, pair.bin_at(state, b, stack, height)) if height else 0.0
        turn, blocks = _first_turn(state, b, stack, agv.load)
        to_port = pair.stacks_of(state, b).to_port[stack] * per_unit / 2
        values = (
            2 * drive * per_unit,
            detour * per_unit,
            (hoist - situation.set_down) * per_unit,
            wait * per_unit,
            (seconds - best_time) * per_unit,
            (max(seconds, situation.slack) - max(best_time, situation.slack)) * per_unit,
            room / 8,
            min(plan.offers[index, REGRET] * 4 * per_unit, 2.0),
            (round_trip - per_layer * (min(room, left_here) - 1) / 2) * per_unit,
            (round_trip - per_layer * (room - 1) / 2) * per_unit,
            min(left_here / room, 2.0) / 2,
            min(slots_ahead / left_here, 3.0) / 2,
            min(slots_ahead / left_in_order, 3.0) / 2,
            min((nearest - drive) * 2 * per_unit, 1.5),
            its_blockers / 8,
            pull / 8,
            (drive + onward_dig - to_next_dig) * per_unit,
            (sheet[scores.BURDEN, stack] - sheet[scores.BURDEN, stacks[0]]) * per_unit,
            2 * heat / (heat + 1) - 1,
            2 * top / (top + 3),
            sheet[scores.DUE, stack],
            to_port,
            0.0 if turn == NOTHING else 0.5 + 2 / (2 + turn),
            1.0 if blocks else 0.0,
        )
        write_features(values + _curves(heat, room, to_port), features[index])
        slots_ahead += room
    return best_time


@inline
def _curves(heat: float, room: int, to_port: float) -> tuple[float, ...]:
    """Bounded curves and their products, which let the linear part of the network say more."""
    warm, far, roomy = 2 * heat / (heat + 0.5) - 1, 2 * to_port / (to_port + 1) - 1, 2 * room / (room + 6) - 1
    return 0.3 / (heat + 0.15) - 1, 1 / room, roomy, far, warm * roomy, warm / room, warm * far, far * roomy


@inline
def _first_turn(state: State, b: int, stack: int, load: int) -> tuple[int, bool]:
    """How many targets come before the first in `stack`, or NOTHING; and whether `load` would be in its way."""
    blocks = True
    for turn in range(pair.status_of(state, b).targets_left if pair.stacks_of(state, b).pending[stack] else 0):
        target = pair.target_at(state, b, turn)
        if target == load:
            blocks = False
        elif pair.locate(state, b, target)[0] == stack:
            return turn, blocks
    return NOTHING, False


@inline
def _write_context(
    state: State, b: int, situation: Situation, later: Array, best_time: float, best_burden: float, context: Array
) -> None:
    status, agv = pair.status_of(state, b), pair.agv_of(state, b, pair.decider(state, b))
    heights, demand, stacks = pair.stacks_of(state, b).heights, pair.stacks_of(state, b).demand, pair.stack_count(state)
    mean, full = situation.bins / stacks, status.height
    squares, filled, cold, left_later = 0, 0, 0, 0
    for stack in range(stacks):
        squares += heights[stack] * heights[stack]
        filled += heights[stack] == full
        cold += demand[stack] < 0.503 * mean
    for dig in range(len(later)):
        left_later += later[dig, 1]
    load = pair.demand_of(state, b, agv.load)
    values = (
        1.0 if status.returning else 0.0,
        1.0 if status.has_carrier else 0.0,
        1 / situation.left_here,
        situation.left_here / 8,
        left_later / 40,
        1 / (1 + status.targets_left),
        2 * situation.slack / (abs(situation.slack) + 8 * situation.unit),
        0.5 / (load + 0.25) - 0.4,
        2 * load / (load + 1) - 1,
        2 * load / (load + 10),
        situation.load_due,
        1.0 if agv.load_pending else 0.0,
        (best_time - situation.set_down) / situation.unit / 2,
        best_burden / situation.unit / 8,
        1.0 if status.later_orders > 0 else 0.0,
        4 * (mean / full - 0.8),
        max(squares / stacks - mean * mean, 0.0) ** 0.5 / 4,
        2 * filled / stacks,
        2 * cold / stacks,
        2 * status.skew,
    )
    write_features(values, context)
