"""The shortlist of the block relocation problem, in which only moves and the targets' turns count.

A bin's *turn* is the number of targets before it. A bin *blocks* if one beneath it has an earlier turn, and a stack is
*good* for a bin that would not block there. The *load* is the bin in hand, or at a lift the top bin of the stack.
"""

from typing import NamedTuple

import numpy as np

from autostore_env.agents.learned.shortlist.lens import Lens, Listed, write_features
from autostore_env.engine.protocol import Observation
from autostore_env.engine.rows import Rows
from autostore_env.engine.shaping import Shaping
from autostore_env.errors import InputError
from autostore_env.kernels.arrays import NOTHING, Array
from autostore_env.kernels.compiling import fixed_types, inline, inner, kernel
from autostore_env.pair import accessors as pair
from autostore_env.pair.accessors import State

# A lift is described by what it frees, and by the set-down that `min-max` would follow it with.
STACK_FEATURES = (
    # Of the stack that takes the load.
    "good",
    "empty",
    "last_slot",  # 1 over its room.
    "room",
    "soonest",  # The earliest turn in it, as a share of the targets.
    "urgent",  # 1 over 1 more than that turn.
    "gap",  # From the load's turn to that turn, as such a share.
    "shut_out",  # The blocking bins for which it is good now, and is not with the load on it.
    "shut_out_soon",  # The same, each counted less the later it must move.
    "stranded_soon",  # Those of them, so counted, for which no other stack is good.
    "still_takes",  # The blocking bins for which it stays good, so counted, as far as it has room.
    "blocking_there",  # The blocking bins in it.
    "covers_later",  # 1 if the load blocks on a bin of a later turn, so that the two come off in a poor sequence.
    "stuck",  # The change in the bins that will find no good stack when they must move.
    "takes_next",  # 1 if it is then good for the next target's top blocker.
    "rank",  # In the order of `min-max`.
    # Of the stack that is lifted from.
    "target_stack",
    "load_blocks",
    "load_turn",
    "its_soonest",
    "its_urgency",
    "its_blocking",
    "its_height",
    "was_full",
    "emptied",
    "one_more",  # 1 if lifting another bin too would empty it, or raise its earliest turn.
    "opens",  # The blocking bins for which it becomes good.
    "opens_soon",
    "rescues_soon",  # Those of them for which no other stack is good.
    "rescues_next",  # 1 if the next target's top blocker is one of those.
)
LIFT = STACK_FEATURES.index("target_stack")
CONTEXT_FEATURES = (
    *("lifting", "any_source", "side_lifts", "targets", "stacks", "height", "fill"),
    *("blocking", "stuck", "empty_stacks", "full_stacks", "over_target", "next_has_good", "next_turn"),
    *("load_turn", "load_has_good"),
)
CUES = ("lifting", "next_has_good", "load_has_good", "fill")


class Bay(NamedTuple):
    """One row's layout, on which moves are tried. Layers start at 1."""

    turns: Array
    """(stacks, height + 1). A bin that is no target has the number of targets."""
    soonest: Array
    """The same shape: the earliest turn up to each layer. Layer 0 has 1 more than any bin."""
    heights: Array
    left: Array
    """By stack, as `ranks` is: space to work in."""
    ranks: Array
    allowed: Array


def _new_bay(state: State, allowed: Array | None = None) -> Bay:
    stacks, layers = pair.stack_count(state), _height(state) + 1
    turns, soonest = np.empty((2, stacks, layers), np.int64)
    heights, left, ranks = np.empty((3, stacks), np.int64)
    return Bay(turns, soonest, heights, left, ranks, np.ones(stacks, np.bool_) if allowed is None else allowed)


@fixed_types
@kernel
def _height(state: State) -> int:
    return pair.status_of(state, 0).height


@fixed_types
@kernel
def holds_bays(state: State) -> bool:
    """Whether the rules, which all rows share, make the block relocation problem."""
    status = pair.status_of(state, 0)
    return status.counts_moves and status.in_received_sequence and not status.has_carrier


class BayLens(Lens):
    CANDIDATE_FEATURES, CONTEXT_FEATURES = STACK_FEATURES, CONTEXT_FEATURES

    def cues(self, task: str) -> tuple[str, ...]:
        return CUES

    def _describe(self, state: State, rows: Array, allowed: Array | None, listed: Listed) -> None:
        _describe(state, rows, _new_bay(state, allowed), listed)


class BlockerShaping(Shaping):
    """Each blocking bin must move once, so a step is charged only for the moves that it adds to those."""

    def check(self, rows: Rows) -> None:
        if (rows.rules.task, rows.rules.objective) != ("relocation", "moves"):
            raise InputError("the shaping 'blockers' is for the task relocation with the objective moves")

    def before(self, rows: Rows, observations: Observation, actions: Array) -> Array:
        counts = np.zeros(len(actions))
        _count_blocking(rows.state, _new_bay(rows.state), counts)
        return counts

    def bonus(self, noted: Array, rows: Rows, observations: Observation, rewards: Array, terminated: Array) -> Array:
        return noted - self.before(rows, observations, rewards)


@fixed_types
@kernel
def _count_blocking(state: State, bay: Bay, counts: Array) -> None:
    for b in range(len(counts)):
        if not pair.status_of(state, b).done:
            counts[b] = _read(state, b, bay) != NOTHING
            for stack in range(len(bay.heights)):
                counts[b] += _blocking_in(bay, stack)


@fixed_types
@kernel
def _describe(state: State, rows: Array, bay: Bay, listed: Listed) -> None:
    for position, b in enumerate(rows):
        status = pair.status_of(state, b)
        if status.done:
            continue
        load, actions = _read(state, b, bay), listed.actions[position]
        target, stuck = _target_stack(bay), _stuck(bay)
        for stack in range(len(bay.heights)):
            bay.ranks[stack] = NOTHING
            if bay.allowed[stack] and pair.is_legal(state, b, stack):
                bay.ranks[stack] = _soonest(bay, stack) if status.lifting else _rank(bay, stack, load)
        for index in range(len(actions)):
            stack = _take_least(bay.ranks)
            if stack == NOTHING:
                break
            actions[index] = stack
            if status.lifting:
                _write_lift(bay, stack, target, stuck, listed.candidates[position, index])
            else:
                _write_set_down(bay, stack, load, target, stuck, index, listed.candidates[position, index])
        _write_context(state, b, bay, load, target, stuck, listed.context[position])


@inner
def _read(state: State, b: int, bay: Bay) -> int:
    """Returns the turn of the bin in hand, or NOTHING."""
    targets, in_hand = pair.status_of(state, b).targets_left, pair.agv_of(state, b, pair.decider(state, b)).load
    load = NOTHING if in_hand == NOTHING else targets
    bay.turns[:] = targets
    for turn in range(targets):
        target = pair.target_at(state, b, turn)
        if target == in_hand:
            load = turn
        else:
            stack, layer = pair.locate(state, b, target)
            if layer > 0:
                bay.turns[stack, layer] = turn
    for stack in range(len(bay.heights)):
        bay.soonest[stack, 0], bay.heights[stack] = targets + 1, 0
        for layer in range(1, pair.stacks_of(state, b).heights[stack] + 1):
            _put(bay, stack, bay.turns[stack, layer])
    return load


@inline
def _put(bay: Bay, stack: int, turn: int) -> None:
    layer = bay.heights[stack] = bay.heights[stack] + 1
    bay.turns[stack, layer], bay.soonest[stack, layer] = turn, min(turn, bay.soonest[stack, layer - 1])


@inline
def _soonest(bay: Bay, stack: int) -> int:
    return int(bay.soonest[stack, bay.heights[stack]])


@inline
def _room(bay: Bay, stack: int) -> int:
    return int(bay.turns.shape[1] - 1 - bay.heights[stack])


@inline
def _never(bay: Bay) -> int:
    return int(bay.soonest[0, 0])


@inline
def _rank(bay: Bay, stack: int, load: int) -> int:
    """The good stacks, the soonest needed first; then the others, the latest needed first."""
    soonest = _soonest(bay, stack)
    return soonest if soonest >= load else 2 * _never(bay) + 1 - soonest


@inline
def _take_least(ranks: Array) -> int:
    best = NOTHING
    for stack in range(len(ranks)):
        if ranks[stack] != NOTHING and (best == NOTHING or ranks[stack] < ranks[best]):
            best = stack
    if best != NOTHING:
        ranks[best] = NOTHING
    return best


@inline
def _target_stack(bay: Bay) -> int:
    best = 0
    for stack in range(len(bay.heights)):
        best = stack if _soonest(bay, stack) < _soonest(bay, best) else best
    return best


@inline
def _top_blocker(bay: Bay, stack: int) -> int:
    """Its turn; or one for which no stack is good, where the top bin blocks nothing."""
    turn = int(bay.turns[stack, bay.heights[stack]])
    return turn if bay.heights[stack] > 0 and turn > _soonest(bay, stack) else _never(bay) + 1


@inline
def _blocking_in(bay: Bay, stack: int) -> int:
    count = 0
    for layer in range(2, bay.heights[stack] + 1):
        count += bay.turns[stack, layer] > bay.soonest[stack, layer]
    return count


@inner
def _latest(bay: Bay, heights: Array, apart: int) -> int:
    """The latest turn for which a stack with room, other than `apart`, is good. The stacks are cut to `heights`."""
    latest = NOTHING
    for stack in range(len(heights)):
        if stack != apart and heights[stack] < bay.turns.shape[1] - 1:
            latest = max(latest, bay.soonest[stack, heights[stack]])
    return latest


@inner
def _stuck(bay: Bay) -> int:
    """The blocking bins that find no good stack in their turn, even if all that were moved before them had vanished."""
    left, count = bay.left, 0
    for stack in range(len(left)):
        left[stack] = bay.heights[stack]
    while True:
        dug = 0
        for stack in range(len(left)):
            dug = stack if bay.soonest[stack, left[stack]] < bay.soonest[dug, left[dug]] else dug
        turn = bay.soonest[dug, left[dug]]
        if turn >= _never(bay) - 1:
            return count
        latest = _latest(bay, left, dug)
        while bay.turns[dug, left[dug]] != turn:
            count, left[dug] = count + (bay.turns[dug, left[dug]] > latest), left[dug] - 1
        left[dug] -= 1


@inner
def _blocking_between(bay: Bay, apart: int, low: int, high: int) -> tuple[float, float, float]:
    """Of the blocking bins of other stacks with `low < turn <= high`: how many there are, the same with each counted
    less the later it must move, and that for those to which no stack but `apart` is good."""
    count, soon, stranded, latest = 0.0, 0.0, 0.0, _latest(bay, bay.heights, apart)
    for stack in range(len(bay.heights)):
        for layer in range(2, bay.heights[stack] + 1):
            turn, moves_at = bay.turns[stack, layer], bay.soonest[stack, layer]
            if stack != apart and moves_at < turn and low < turn <= high:
                weight = 2 / (2 + moves_at)
                count, soon, stranded = count + 1, soon + weight, stranded + weight * (turn > latest)
    return count, soon, stranded


@inner
def _write_set_down(bay: Bay, stack: int, load: int, target: int, stuck: int, rank: int, features: Array) -> None:
    soonest, room, never = _soonest(bay, stack), _room(bay, stack), _never(bay)
    good, blocking, covers_later = (
        soonest >= load,
        _blocking_in(bay, stack),
        bay.turns[stack, bay.heights[stack]] > load,
    )
    shut_out, shut_out_soon, stranded = _blocking_between(bay, stack, min(load, soonest) if room > 1 else 0, soonest)
    still_takes = _blocking_between(bay, stack, 0, min(load, soonest))[1]
    _put(bay, stack, load)
    values = (
        1.0 if good else 0.0,
        1.0 if soonest == never else 0.0,
        1 / room,
        room / 4,
        2 * soonest / never - 1,
        2 / (1 + soonest),
        2 * (soonest - load) / never,
        shut_out / 3,
        shut_out_soon,
        stranded,
        min(still_takes, room - 1.0),
        blocking / 2,
        1.0 if covers_later and not good else 0.0,
        float(_stuck(bay) - stuck),
        1.0 if room > 1 and _soonest(bay, stack) >= _top_blocker(bay, target) else 0.0,
        1 / (1 + rank),
    )
    bay.heights[stack] -= 1
    write_features(values, features)


@inner
def _write_lift(bay: Bay, stack: int, target: int, stuck: int, features: Array) -> None:
    height, before, never = bay.heights[stack], _soonest(bay, stack), _never(bay)
    load, blocking, was_full = bay.turns[stack, height], _blocking_in(bay, stack), _room(bay, stack) == 0
    bay.heights[stack] -= 1
    after, following = _soonest(bay, stack), NOTHING
    opens, opens_soon, rescues = _blocking_between(bay, stack, 0 if was_full else before, after)
    values = (
        1.0 if stack == target else 0.0,
        1.0 if load > before else 0.0,
        2 * load / never - 1,
        2 * after / never - 1,
        2 / (1 + before),
        blocking / 2,
        height / 4,
        1.0 if was_full else 0.0,
        1.0 if height == 1 else 0.0,
        1.0 if height > 1 and bay.soonest[stack, height - 2] > after else 0.0,
        opens / 3,
        opens_soon,
        rescues,
        1.0 if _latest(bay, bay.heights, stack) < _top_blocker(bay, target) <= after else 0.0,
    )
    write_features(values, features, LIFT)
    for other in range(len(bay.heights)):
        takes_it = other != stack and _room(bay, other) > 0
        if takes_it and (following == NOTHING or _rank(bay, other, load) < _rank(bay, following, load)):
            following = other
    if following != NOTHING:
        _write_set_down(bay, following, load, target, stuck, 0, features)
    _put(bay, stack, load)


@inline
def _write_context(state: State, b: int, bay: Bay, load: int, target: int, stuck: int, context: Array) -> None:
    status, stacks, never = pair.status_of(state, b), len(bay.heights), _never(bay)
    bins, blocking, empty, full = 0, 0, 0, 0
    for stack in range(stacks):
        bins, blocking = bins + bay.heights[stack], blocking + _blocking_in(bay, stack)
        empty, full = empty + (bay.heights[stack] == 0), full + (_room(bay, stack) == 0)
    latest, blocker = _latest(bay, bay.heights, target), _top_blocker(bay, target)
    values = (
        1.0 if status.lifting else 0.0,
        1.0 if status.any_source else 0.0,
        4 * (1 - status.side_lifts / status.most_side_lifts) if status.any_source else 0.0,
        status.targets_left / 15 - 1,
        np.log(stacks / 6),
        status.height / 3 - 2,
        4 * bins / (stacks * status.height) - 2,
        blocking / 6,
        stuck / 3,
        empty / 2,
        2 * full / stacks,
        _blocking_in(bay, target) / 2,
        1.0 if blocker <= latest else 0.0,
        2 * min(blocker, never) / never - 1,
        0.0 if load == NOTHING else 2 * load / never - 1,
        1.0 if NOTHING < load <= latest else 0.0,
    )
    write_features(values, context)
