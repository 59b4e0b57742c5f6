"""An episode's steps, sorted into tracks along the clock."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from autostore_env.render import palette
from autostore_env.render.agv_tracks import AgvTracks, Doing, watch_digging
from autostore_env.render.floor_plan import FloorPlan
from autostore_env.render.motion import find_motions
from autostore_env.render.order_tracks import find_targets, order_spans
from autostore_env.render.order_window import OrderWindow
from autostore_env.render.playback import EMPTY, Decision, Playback, Step
from autostore_env.render.recording import Recording
from autostore_env.render.tracks import Point, Track, overlaps


class Change(NamedTuple):
    stack: int
    bin: int
    step: int
    """1 where the bin is set down, -1 where it leaves."""


class PortTracks(NamedTuple):
    bin: Track[int]
    activity: Track[Doing]
    queue: Track[int]
    """How many AGVs stand and wait for it."""
    picks: Track[int]
    """The bin of each, at the time that it ends."""


class Timeline:
    """Replays a recording. Its clock is at 0 where the orders before `from_order` are finished."""

    def __init__(self, recording: Recording, first_orders: int | None = None, from_order: int = 1) -> None:
        self.name, self.rules, self.instance = recording.name, recording.rules, recording.instance
        window = OrderWindow(self.instance, self.rules, from_order, first_orders)
        played = Playback(recording, window)
        view, self.skipped = played.simulation, window.skipped
        self.has_probabilities = recording.probabilities is not None
        self.site, self.ids, self.demand = view.site, played.ids, played.demand
        self.seconds, self.start_seconds = played.seconds, played.start_seconds
        self.options, self.first_decision = played.options, played.first_decision
        self.floor = FloorPlan(view.warehouse, view.site)
        self.pauses = overlaps((a - self.start_seconds, b - self.start_seconds) for a, b in view.site.pauses)
        # In the relocation task only the first AGV works.
        self.styles = palette.agv_styles(view.agv_names[:1] if self.rules.task == "relocation" else view.agv_names)

        work: list[list[Step]] = [[] for _ in self.styles]
        for step in played.steps:
            if step.is_work:
                work[step.agv].append(step)
        work = [*map(self._shown, work)]
        motions = find_motions(played, self.floor, work)
        self.agvs = [AgvTracks(steps, motion, self.floor.layers) for steps, motion in zip(work, motions, strict=True)]
        self.watched = watch_digging(work)
        self.ports = self._find_ports(played.steps)

        self.stacks = [[played.numbers[name] for name in stack] for stack in self.instance.stacks]
        """As they are when the clock starts."""
        self.changes = self._find_changes(played.steps)
        ended = [step for step in played.steps if step.kind == "end_order"][window.skipped : window.last]
        self.orders = Track([step.end for step in ended], [step.order for step in ended])
        """Each order, at the time that it *ends*."""
        self.decisions, self.relocations = Track[Decision | None].holding(None), Track[int]()
        """A decision stays until the next, so that a fast replay doesn't flicker, or until the end."""
        for time, decision in played.decisions:
            self.decisions.add(time, decision)
            if decision.kind == "dig" and decision.step is not None:
                self.relocations.add(min(decision.step.handover, self.seconds), decision.row)
        if self.decisions.times[-1] < self.seconds:
            self.decisions.add(self.seconds, None)
        self.spans, ending = order_spans(played.steps, len(self.stacks)), set(self.orders.values)
        self.open_spans = {
            order: span
            for order, span in self.spans.items()
            if order in ending or (span.end > 0 and span.start < self.seconds)
        }
        self.targets = find_targets(played, self.open_spans, self.instance.orders)
        self.steps = [
            step
            for step in played.steps
            if (step.order in ending if step.kind == "end_order" else 0 <= step.depart <= self.seconds)
        ]
        """Those that start in the replay, in the sequence in which the simulator recorded them."""

    def blocked_seconds(self) -> dict[Point, float]:
        """For how long traffic held robots up on each spot."""
        seconds: dict[Point, float] = defaultdict(float)
        for agv in self.agvs:
            for start, end, doing in agv.activity.stretches(0, self.seconds):
                if doing.activity == palette.BLOCKED and end > start:
                    seconds[agv.path.at((start + end) / 2)] += end - start
        return seconds

    def _shown(self, steps: Sequence[Step]) -> list[Step]:
        """Of steps that follow each other, those in the replay, after the last one that is over at its start."""
        over = sum(step.end < 0 for step in steps)
        return [step for step in steps[max(over - 1, 0) :] if step.depart <= self.seconds]

    def _find_changes(self, steps: Sequence[Step]) -> Track[Change]:
        """Those before the clock starts are made to `stacks` at once."""
        changes = Track[Change]()
        for step in steps:
            if step.kind.startswith(("lift", "set", "vanish")):
                change = Change(step.place, step.bin, 1 if step.kind.startswith("set") else -1)
                if step.handover < 0:
                    apply_change(self.stacks, change)
                elif step.handover <= self.seconds:
                    changes.add(step.handover, change)
        return changes

    def _find_ports(self, steps: Sequence[Step]) -> list[PortTracks]:
        deliveries, waits = defaultdict(list), defaultdict(list)
        for step in steps:
            if step.kind == "deliver":
                deliveries[step.place].append(step)
        for agv in self.agvs:
            for start, end, doing in agv.activity.stretches(0, self.seconds + 1):
                if doing.activity == palette.QUEUEING and (heading := agv.latest.at(start).step):
                    waits[heading.place].append((start, end))
        places = range(self.floor.warehouse.stacks, len(self.floor.spots))
        return [self._port(self._shown(deliveries[place]), overlaps(waits[place])) for place in places]

    def _port(self, deliveries: Sequence[Step], queue: Track[int]) -> PortTracks:
        def doing(picks: int, pauses: int) -> Doing:
            return Doing(palette.PICKING if picks else palette.CLOSED if pauses else palette.IDLE)

        held, picks = Track.holding(EMPTY), Track[int]()
        for step in deliveries:
            # An AGV either holds its bin for the pick, or leaves it in exchange for the one that stood there.
            if step.load == step.bin:
                held.switch(step.start, step.bin)
            held.switch(step.end, EMPTY if step.load == step.bin else step.bin)
            if step.end > 0 or not self.skipped:
                picks.add(step.end, step.bin)
        activity = overlaps((step.start, step.end) for step in deliveries).merged(self.pauses, doing)
        return PortTracks(held, activity, queue, picks)


def apply_change(stacks: list[list[int]], change: Change) -> None:
    if change.step > 0:
        stacks[change.stack].append(change.bin)
    else:
        stacks[change.stack].pop()
