"""The few best stacks at a decision, with what `foresight` and the policy both want to know about them."""

from typing import NamedTuple

import numpy as np

from autostore_env.agents.pair.foresight import scores as sheet_rows
from autostore_env.agents.pair.foresight.dig_plan import AS_LAST, ROOM, ROUND_TRIP, DigPlan, new_dig_plan, write_regrets
from autostore_env.agents.pair.foresight.order_estimates import OUTLOOK_TARGETS, blockers_of
from autostore_env.agents.pair.foresight.scores import Situation, score_stacks
from autostore_env.kernels.arrays import NOTHING, Array
from autostore_env.kernels.compiling import inline, inner
from autostore_env.pair import accessors as pair
from autostore_env.pair.accessors import State


class Shortlist(NamedTuple):
    """Scratch space for one decision at a time."""

    sheet: Array
    """That of `score_stacks`."""
    stacks: Array
    """Those with the least scores, in order, then NOTHING where fewer are legal."""
    scores: Array
    digs: Array
    """Stack and blockers of each later dig in the order."""
    plan: DigPlan


def new_shortlist(state: State, length: int, allowed: Array | None = None) -> Shortlist:
    sheet, digs = np.empty((sheet_rows.SHEET_ROWS, pair.stack_count(state))), np.empty((OUTLOOK_TARGETS, 2), np.int64)
    sheet[sheet_rows.ALLOWED] = 1 if allowed is None else allowed
    return Shortlist(sheet, np.empty(length, np.int64), np.empty(length), digs, new_dig_plan(length))


@inner
def fill_shortlist(state: State, b: int, table: Array, shortlist: Shortlist) -> tuple[Situation, int, int]:
    """Also returns how many stacks and how many later digs it lists."""
    situation = score_stacks(state, b, table, shortlist.sheet)
    count = _least_first(shortlist.sheet[sheet_rows.SCORE], shortlist.stacks, shortlist.scores)
    digs = _list_later_digs(state, b, shortlist.digs)
    _plan_dig(state, b, situation, shortlist.sheet, shortlist.digs[:digs], shortlist.stacks[:count], shortlist.plan)
    return situation, count, digs


@inline
def _least_first(scores: Array, stacks: Array, least: Array) -> int:
    """Put the stacks with the least finite scores into `stacks`, in order. Returns how many there are."""
    stacks[:], least[:] = NOTHING, np.inf
    count = 0
    for stack in range(len(scores)):
        score = scores[stack]
        if score < least[len(least) - 1]:
            count = min(count + 1, len(least))
            at = count - 1
            while at > 0 and least[at - 1] > score:
                stacks[at], least[at] = stacks[at - 1], least[at - 1]
                at -= 1
            stacks[at], least[at] = stack, score
    return count


@inline
def _list_later_digs(state: State, b: int, digs: Array) -> int:
    """Stack and blockers of each dig that comes after the present one."""
    status, count = pair.status_of(state, b), 0
    first = 1 if status.digging else 0
    for turn in range(first, min(first + len(digs), status.targets_left)):
        stack, layer = pair.locate(state, b, pair.target_at(state, b, turn))
        digs[count, 0], digs[count, 1] = stack, blockers_of(state, b, stack, layer)
        count += digs[count, 1] > 0
    return count


@inline
def _plan_dig(
    state: State, b: int, situation: Situation, sheet: Array, later: Array, stacks: Array, plan: DigPlan
) -> None:
    """Takes over the sheet's scores, which the shortlist no longer needs."""
    drive, hoist, legal = sheet[sheet_rows.DRIVE], sheet[sheet_rows.HOIST], sheet[sheet_rows.LEGAL]
    as_last = sheet[sheet_rows.SCORE]
    pair.write_travel(state, b, later[0, 0] if len(later) else NOTHING, as_last)
    for stack in range(len(as_last)):
        as_last[stack] = as_last[stack] + drive[stack] + hoist[stack] if legal[stack] else np.inf
    for index, stack in enumerate(stacks):
        offer = plan.offers[index]
        offer[ROUND_TRIP], offer[AS_LAST] = 2 * drive[stack] + hoist[stack], as_last[stack]
        offer[ROOM], as_last[stack] = pair.status_of(state, b).height - pair.stacks_of(state, b).heights[stack], np.inf
    elsewhere = np.inf
    for seconds in as_last:
        elsewhere = min(elsewhere, seconds)
    write_regrets(plan, len(stacks), situation.left_here, pair.layer_seconds(state, b), elsewhere)
