"""What is left of an order, where no choice changes which bins move or in which sequence."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from autostore_env.errors import InputError
from autostore_env.kernels.arrays import NOTHING, Array
from autostore_env.pair import accessors as pair
from autostore_env.pair.accessors import CARRIER, DIGGER
from autostore_env.pair.simulator import Simulator, core_state
from autostore_env.problem.rules import Rules

LIFT, SET_DOWN, FETCH, GIVE_BACK = range(4)
"""The kinds of job: the digger's two, and the carrier's two. The second of each pair is a decision."""
MOST_CHOICES = 30_000_000
"""Groups times stacks. The tables then take about a gigabyte."""


class NotCovered(Exception):
    """The bins that move depend on the plan, so the models don't apply. The message says why."""


def refuse_any_source(rules: Rules) -> None:
    if rules.source == "any":
        raise InputError(
            "the MILP lifts only from a target's stack, so it can't play source='any'. "
            "The agent oracle plays that rule with objective='moves', and search with either objective"
        )


@dataclass(frozen=True)
class Outline:
    """Decisions that come from the same place, go on to the same place and may use the same stacks share a *group*."""

    jobs: Array
    """int64 (jobs, 3): kind, stack and layer, in the order of decisions. A decision's stack is where it starts."""
    groups: Array
    """int64 (decisions,)."""
    drive_in: Array
    """float64 (groups, stacks): seconds to each stack, infinite where it is closed."""
    drive_on: Array
    """float64 (groups, stacks): seconds from there to that AGV's next job."""
    floors: Array
    """int64 (stacks,): the bins that stay in each stack."""
    hoist: Array
    """float64, by layer."""
    rooms: Array
    """int64 (stacks,): the slots above `floors`."""
    ready: Array
    """float64 (2,): by role, when each AGV is at the start of its first job."""
    from_port: Array
    """float64 (stacks,): seconds to each stack."""

    @classmethod
    def of(cls, simulator: Simulator, closed: str, *, carrier: bool = False) -> Self:
        """From the present decision to the order's end, under the rule `closed`. Raises `NotCovered`."""
        if closed == "none":
            raise NotCovered("closed=none lets a blocker be moved twice")
        held, stacks = pair.stacks_of(core_state(simulator), 0).held, simulator.warehouse.stacks
        agvs = (simulator.digger, simulator.carrier)
        jobs, turns, floors, opens = _list_jobs(simulator, carrier)
        ready, rooms = np.array([agv.clock for agv in agvs]), simulator.warehouse.height - floors
        keys, group_of = _group(jobs, turns, closed)
        groups = np.array(group_of, np.int64)
        if len(keys) * stacks > MOST_CHOICES:
            size = f"{len(simulator.targets):,} targets on {stacks:,} stacks"
            raise InputError(f"an order of {size} is too large for the MILP; use greedy or ppo")
        # Every open stack must outlast the earlier decisions, or the mask could widen.
        usable = [(opens <= turn) & (rooms > 0) & ~(held & shut) for _, _, turn, shut in keys]
        room = np.array([rooms[each].sum() for each in usable], np.int64)
        if (room[groups] <= np.arange(len(groups))).any():
            raise NotCovered("the bins don't fit on the open stacks")
        drive_in, drive_on = np.full((len(keys), stacks), np.inf), np.zeros((len(keys), stacks))
        for group, (origin, onward, _, _) in enumerate(keys):
            drive_in[group, usable[group]] = simulator.travel_seconds(origin)[usable[group]]
            if onward != NOTHING:
                drive_on[group] = simulator.travel_seconds(onward)
        for role, kinds in ((DIGGER, (LIFT, SET_DOWN)), (CARRIER, (FETCH, GIVE_BACK))):
            first = next((stack for kind, stack, _ in jobs if kind in kinds), stacks)
            if first != stacks:
                ready[role] += simulator.travel_seconds(agvs[role].place)[first]
        table, from_port = np.array(jobs, np.int64).reshape(-1, 3), simulator.travel_seconds(stacks)
        return cls(table, groups, drive_in, drive_on, floors, simulator.hoist_seconds, rooms, ready, from_port)

    def hoist_totals(self) -> Array:
        """float64 (stacks, height + 1): seconds to set so many bins down on a stack. Valid up to its room."""
        height = len(self.hoist) - 2
        below = np.concatenate([[0.0], np.cumsum(self.hoist[1:-1])])
        tops = np.minimum(self.floors[:, None] + np.arange(height + 1), height)
        totals: Array = below[tops] - below[self.floors, None]
        return totals


def _list_jobs(simulator: Simulator, carrier: bool) -> tuple[list[tuple[int, int, int]], list[int], Array, Array]:
    """The jobs; the targets fetched before each; the heights left; and the fetches after which each stack opens."""
    state, port = core_state(simulator), simulator.warehouse.stacks
    digger = pair.agv_of(state, 0, DIGGER)
    if digger.load_pending:
        raise NotCovered("a target is itself a blocker")
    heights, opens = simulator.heights.astype(np.int64), np.zeros(port, np.int64)
    jobs: list[tuple[int, int, int]] = []
    if simulator.decision == "dig":
        jobs.append((SET_DOWN, int(digger.place), 0))
    elif carrier:
        jobs.append((GIVE_BACK, port, 0))
    turns, port_taken = [0] * len(jobs), simulator.port_bin is not None
    for turn, (stack, layer) in enumerate(pair.target_positions(state, 0).tolist()):
        if layer > heights[stack]:
            raise NotCovered("a target is itself a blocker")
        for above in range(heights[stack], layer, -1):
            jobs += [(LIFT, stack, above), (SET_DOWN, stack, 0)]
        if carrier:
            jobs.append((FETCH, stack, layer))
        turns += [turn] * (len(jobs) - len(turns))
        if carrier and port_taken:
            jobs.append((GIVE_BACK, port, 0))
            turns.append(turn + 1)
        heights[stack], opens[stack], port_taken = layer - 1, turn + 1, True
    return jobs, turns, heights, opens


def _group(
    jobs: list[tuple[int, int, int]], turns: list[int], closed: str
) -> tuple[list[tuple[int, int, int, bool]], list[int]]:
    """Each group's origin, onward stack, turn and whether held stacks are shut to it; and each decision's group."""
    onward, keys = {LIFT: NOTHING, FETCH: NOTHING}, []
    for (kind, stack, _), turn in zip(reversed(jobs), reversed(turns), strict=True):
        if kind in onward:
            onward[kind] = stack
        else:
            shut = kind == SET_DOWN and closed == "order"
            keys.append((stack, onward[LIFT if kind == SET_DOWN else FETCH], 0 if shut else turn, shut))
    numbers = {key: number for number, key in enumerate(dict.fromkeys(reversed(keys)))}
    return list(numbers), [numbers[key] for key in reversed(keys)]
