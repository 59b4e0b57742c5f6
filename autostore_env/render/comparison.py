"""Two agents on the same orders: who leads by the objective, and where they differ most."""

import math
from collections import defaultdict
from dataclasses import replace
from itertools import accumulate, pairwise
from typing import NamedTuple

from autostore_env.render.captions import counted, describe_orders, in_seconds
from autostore_env.render.labels import one_line
from autostore_env.render.timeline import Timeline
from autostore_env.render.tracks import Track, total

TIE = 0.05
MOST_DIFFERENCES = 10
MEASURES = {"seconds": "time", "moves": "relocations", "work": "work", "lead_time": "lead time"}


class Lead(NamedTuple):
    saved: float
    """By the first agent against the second; negative where it is behind."""
    headline: str
    basis: str


class Difference(NamedTuple):
    text: str
    other: str
    """The agent that does better on this order."""
    other_start: float


class Comparison:
    """Where the two were played for different objectives, time decides."""

    def __init__(self, first: Timeline, second: Timeline) -> None:
        self._timelines = first, second
        self.objective = first.rules.objective if first.rules.objective == second.rules.objective else "seconds"
        self.leads, self.differences = self._leads(), self._differences()

    def _leads(self) -> Track[Lead]:
        """The difference in the cost of the work that *both* have done: orders, or a lone order's targets."""
        first, second = self._timelines
        by_target = len(first.orders.times) == 1 and len(first.targets) > 1
        noun, skipped = ("target", 0) if by_target else ("order", first.skipped)
        milestones = [self._milestones(each, by_target) for each in self._timelines]
        if len(milestones[0]) != len(milestones[1]):
            # In a window, one of the two may find a bin of the order standing at the port.
            noun, skipped, milestones = "order", first.skipped, [each[-1:] for each in milestones]
        same_rules = first.rules == replace(
            second.rules, objective=first.rules.objective, lookahead=first.rules.lookahead
        )
        in_turn = all(each.orders.values == sorted(each.orders.values) for each in self._timelines)
        caveats = ("" if in_turn else ", as they finish") + ("" if same_rules else ", under different rules")
        waiting = f"shown once both have served {'a' if by_target else 'an'} {noun}"
        leads = Track([0.0], [Lead(0.0, f"{MEASURES[self.objective].capitalize()} saved", waiting)])
        for done, ((one_time, one), (other_time, other)) in enumerate(zip(*milestones, strict=True), 1):
            headline, saved = "Neither is ahead", abs(other - one)
            if saved >= TIE:
                name = one_line((first if one < other else second).name, 28)
                headline = f"{name} has saved {self._amount(saved)} ({saved / max(one, other):.0%})"
            basis = f"on {describe_orders(skipped, done, noun)}{caveats}"
            leads.add(max(one_time, other_time), Lead(other - one, headline, basis))
        return leads

    def _milestones(self, timeline: Timeline, by_target: bool) -> list[tuple[float, float]]:
        """The time and the cost so far as each order or target is done. The last one takes in all that is left."""
        cost, marks = 0.0, []
        for step, added in zip(timeline.steps, self._step_costs(timeline), strict=True):
            cost += added
            if step.kind in (("vanish", "deliver") if by_target else ("end_order",)):
                marks.append((step.end, cost))
        marks[-1:] = [(timeline.seconds, cost)]
        times = [time for time, _ in marks]
        if self.objective == "work":  # Making way is work too, and belongs to no step.
            fleet = [agv.working() for agv in timeline.agvs]
            works = (sum(total(each, *span) for each in fleet) for span in pairwise([0.0, *times]))
            return [*zip(times, accumulate(works), strict=True)]
        return [(time, time) for time in times] if self.objective == "seconds" else marks

    def _step_costs(self, timeline: Timeline) -> list[float]:
        """What each adds to an objective that is a sum. The tests hold this to the simulators' totals."""
        if self.objective == "work":
            fleet = [agv.working() for agv in timeline.agvs]
            return [total(fleet[step.agv], step.depart, step.end) for step in timeline.steps]
        if self.objective == "lead_time":
            releases = timeline.instance.release_seconds or (0,) * len(timeline.instance.orders)
            return [
                timeline.start_seconds + step.end - releases[step.order] if step.kind == "end_order" else 0
                for step in timeline.steps
            ]
        return [step.kind == "set_blocker" for step in timeline.steps]

    def _differences(self) -> Track[Difference]:
        """The orders whose costs differ most, each from when the agent that does worse begins it."""
        costs = [self._order_costs(timeline) for timeline in self._timelines]
        gaps = {order: costs[1][order] - cost for order, cost in costs[0].items() if order in costs[1]}
        most = min(MOST_DIFFERENCES, math.ceil(len(gaps) / 3)) if len(gaps) > 1 else 0
        differences = Track[Difference]()
        for rank, order in enumerate(sorted(gaps, key=lambda order: -abs(gaps[order]))[:most], 1):
            if abs(gaps[order]) >= TIE:
                better, worse = self._timelines if gaps[order] > 0 else self._timelines[::-1]
                size = "the largest difference" if rank == 1 else f"difference {rank} by size"
                text = f"Order {order + 1:,}, {size}: {worse.name} needs {self._amount(abs(gaps[order]))} more."
                differences.add(
                    worse.spans[order].start, Difference(text, better.name, round(better.spans[order].start, 6))
                )
        return differences

    def _order_costs(self, timeline: Timeline) -> dict[int, float]:
        """Of the orders that lie wholly in the replay. Time counts from an order's start to its end."""
        sums: dict[int, float] = defaultdict(float)
        for step, cost in zip(timeline.steps, self._step_costs(timeline), strict=True):
            sums[step.order] += cost
        spans = {order: span for order in timeline.orders.values if (span := timeline.spans[order]).start >= 0}
        return {
            order: end - start if self.objective == "seconds" else sums[order]
            for order, (_, start, end) in spans.items()
        }

    def _amount(self, cost: float) -> str:
        if self.objective == "moves":
            return counted(round(cost), "relocation")
        return in_seconds(cost) + ("" if self.objective == "seconds" else f" of {MEASURES[self.objective]}")
