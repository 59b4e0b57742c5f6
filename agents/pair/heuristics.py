"""Rules of thumb. The compiled ones decide for many rows at once, which `search` uses for its rollouts."""

import numpy as np

from autostore_env.agents.pair.base import Placer
from autostore_env.kernels.arrays import NOTHING, TIE_SECONDS, Array
from autostore_env.kernels.compiling import inline, kernel
from autostore_env.pair import accessors as pair
from autostore_env.pair.accessors import State


class CompanyM(Placer):
    """The paper's baseline: the nearest stack. A tie goes to the higher stack, then to the lowest index."""

    sequence, closed = "received", "none"

    def place(self, state: State, rows: Array, allowed: Array | None) -> Array:
        stacks = np.empty_like(rows)
        _choose_nearest(state, rows, _shunned(state, allowed), stacks)
        return stacks


class Greedy(Placer):
    """The least time to drive there, set the bin down and drive on to the next stack."""

    def place(self, state: State, rows: Array, allowed: Array | None) -> Array:
        stacks = np.empty_like(rows)
        _choose_greedily(state, rows, _shunned(state, allowed), stacks)
        return stacks


class MinMax(Placer):
    """The block relocation literature's rule (Caserta, Schwarze and Voß), which counts moves and not time.

    Of the stacks where the bin blocks nothing, it takes the one that is needed soonest. Where there is none, it
    takes the one that is needed last. A tie goes to the lowest index.
    """

    sequence, closed = "received", "none"

    def place(self, state: State, rows: Array, allowed: Array | None) -> Array:
        stacks = np.empty_like(rows)
        _choose_min_max(state, rows, _shunned(state, allowed), np.empty(pair.stack_count(state), np.int64), stacks)
        return stacks


def _shunned(state: State, allowed: Array | None) -> Array:
    return np.zeros(pair.stack_count(state), np.bool_) if allowed is None else ~allowed


@kernel
def _choose_nearest(state: State, rows: Array, shunned: Array, stacks: Array) -> None:
    for position, b in enumerate(rows):
        here, heights = pair.agv_of(state, b, pair.decider(state, b)).place, pair.stacks_of(state, b).heights
        best, least = NOTHING, np.inf
        for stack in range(len(heights)):
            seconds = pair.travel(state, b, here, stack)
            if seconds > least + TIE_SECONDS or shunned[stack] or not pair.is_legal(state, b, stack):
                continue
            if seconds < least - TIE_SECONDS or heights[stack] > heights[best]:
                best, least = stack, seconds
        stacks[position] = best


@kernel
def _choose_greedily(state: State, rows: Array, shunned: Array, stacks: Array) -> None:
    for position, b in enumerate(rows):
        stacks[position] = greedy_stack(state, b, shunned)


@inline
def greedy_stack(state: State, b: int, shunned: Array) -> int:
    """The choice of `greedy`. It takes a stack whose entry in `shunned` is not 0 only where no other is legal."""
    here, onward = pair.agv_of(state, b, pair.decider(state, b)).place, pair.next_stack(state, b)
    heights = pair.stacks_of(state, b).heights
    best, least, best_shunned = NOTHING, np.inf, True
    for stack in range(len(heights)):
        seconds = pair.travel(state, b, here, stack) + pair.hoist_seconds(state, b, heights[stack] + 1)
        if onward != NOTHING:
            seconds += pair.travel(state, b, stack, onward)
        quicker = seconds < least - TIE_SECONDS
        better = (quicker and best_shunned) if shunned[stack] else (quicker or best_shunned)
        if better and pair.is_legal(state, b, stack):
            best, least, best_shunned = stack, seconds, shunned[stack] != 0
    return best


@kernel
def _choose_min_max(state: State, rows: Array, shunned: Array, soonest: Array, stacks: Array) -> None:
    for position, b in enumerate(rows):
        load = pair.agv_of(state, b, pair.decider(state, b)).load
        soonest[:] = turn = never = pair.status_of(state, b).targets_left
        for later in range(never - 1, -1, -1):
            target = pair.target_at(state, b, later)
            if target == load:
                turn = later
            else:
                soonest[pair.locate(state, b, target)[0]] = later
        best, least = NOTHING, 2 * never + 1
        for stack in range(len(soonest)):
            rank = soonest[stack] if soonest[stack] >= turn else 2 * never - soonest[stack]
            if rank < least and not shunned[stack] and pair.is_legal(state, b, stack):
                best, least = stack, rank
        stacks[position] = best
