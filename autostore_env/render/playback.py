"""Play a recording's actions again, for its steps and for the options at each decision."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from autostore_env.engine.protocol import Simulation
from autostore_env.errors import InputError, show
from autostore_env.models import simulate
from autostore_env.render.order_window import OrderWindow
from autostore_env.render.palette import CERTAIN, ILLEGAL
from autostore_env.render.recording import Recording

EMPTY = -1
"""In place of a bin's number."""
DIGS = ("lift_blocker", "lift_target")


class Step(NamedTuple):
    """An `Event` with numbers for its AGV and its bins, and with times that count from the replay's start."""

    kind: str
    agv: int
    bin: int
    order: int
    origin: int
    place: int
    layer: int
    depart: float
    arrive: float
    start: float
    end: float
    load: int
    """What its AGV holds afterwards."""
    stack: int
    """The one that its AGV last dug in; in a return, the one that takes the bin."""
    port_free: float
    """In a delivery, when the pick before it at that port ends."""

    @property
    def is_work(self) -> bool:
        """Whether an AGV drives and handles a bin."""
        return self.kind.startswith(("lift", "set", "deliver"))

    @property
    def is_fetch(self) -> bool:
        """Whether its job digs ahead, and serves no order."""
        return self.order < 0

    @property
    def handover(self) -> float:
        """A bin changes hands when the gripper is at its lowest."""
        return (self.start + self.end) / 2


class Decision(NamedTuple):
    row: int
    """Of `Playback.options`."""
    kind: str
    agv: int
    step: Step | None
    """The one that carries it out. A rest has none."""


class _Asked(NamedTuple):
    kind: str
    agv: int
    seconds: float
    events_before: int


class Playback:
    """Bins are numbered stack by stack, from the floor up, as they lie in the instance."""

    def __init__(self, recording: Recording, window: OrderWindow) -> None:
        self.simulation = simulation = simulate(recording.instance, recording.rules, record_events=True)
        self.ids = [name for stack in recording.instance.stacks for name in stack]
        self.numbers: dict[str | None, int] = {None: EMPTY} | {name: number for number, name in enumerate(self.ids)}
        self.first_decision = 0
        """How many were made before the window."""
        while simulation.order_index < window.skipped and not simulation.done:
            self._play(recording, self.first_decision)
            self.first_decision += 1
        self.demand = [*map(simulation.demand, self.ids)]
        """As the agent knows it where the window starts."""
        actions, options, asked = len(simulation.action_mask()), [], []
        for number in range(self.first_decision, len(recording.actions)):
            if window.has_passed(simulation):
                break
            if window.admit(simulation):
                chances = recording.probabilities
                shares = 0 if chances is None else _shares(chances[number], number, actions)
                options.append(np.where(simulation.action_mask(), shares, ILLEGAL).astype(np.int16))
                events = len(simulation.events)
                asked.append(_Asked(str(simulation.decision), simulation.decider or 0, simulation.seconds, events))
            self._play(recording, number)
        if not window.has_ended(simulation):
            self._play(recording, len(recording.actions))
        self.options = np.array(options, np.int16).reshape(-1, actions)
        """Shape (decisions shown, actions): ILLEGAL, or the action's probability in parts of CERTAIN."""

        ends = [event.end for event in simulation.events if event.kind == "end_order"]
        self.start_seconds = ends[window.skipped - 1] if window.skipped else 0.0
        self.seconds = (simulation.seconds if window.last is None else ends[window.last - 1]) - self.start_seconds
        self.steps = [*_steps(simulation, self.numbers, self.start_seconds)]
        """From the episode's start to a little past the window."""
        self.decisions = [*self._decisions(asked)]
        """Each with the time at which its AGV sets off."""

    def _play(self, recording: Recording, number: int) -> None:
        if number == len(recording.actions):
            raise InputError(f"the {number:,} actions stop before the end of the episode")
        self.simulation.play(recording.actions[number])

    def _decisions(self, asked: list[_Asked]) -> Iterator[tuple[float, Decision]]:
        for row, (kind, agv, seconds, events_before) in enumerate(asked):
            later = map(self.steps.__getitem__, range(events_before, len(self.steps)))
            if self.simulation.actions[self.first_decision + row] == self.simulation.warehouse.stacks:
                yield seconds - self.start_seconds, Decision(row, "rest", agv, None)
            elif step := next((step for step in later if step.agv == agv and step.is_work), None):
                yield step.depart, Decision(row, kind, agv, step)


def _steps(simulation: Simulation, numbers: Mapping[str | None, int], start_seconds: float) -> Iterator[Step]:
    agvs, dug = {name: index for index, name in enumerate(simulation.agv_names)}, dict[str, int]()
    picks_end: dict[int, float] = {}
    for event, load in zip(simulation.events, _loads(simulation), strict=True):
        if event.kind in DIGS:
            dug[event.agv] = event.place
        stack = event.place if event.kind == "set_return" else dug.get(event.agv, 0)
        yield Step(
            event.kind, agvs[event.agv], numbers[event.bin], event.order, event.origin, event.place, event.layer,
            event.depart - start_seconds, event.arrive - start_seconds,
            event.start - start_seconds, event.end - start_seconds,
            numbers[load], stack, picks_end.get(event.place, 0.0) - start_seconds,
        )  # fmt: skip
        if event.kind == "deliver":
            picks_end[event.place] = event.end


def _loads(simulation: Simulation) -> list[str | None]:
    """What its AGV holds after each event. A model may swap bins at a port, so there only the next step tells."""
    brings, loads = dict(zip(simulation.agv_names, simulation.agv_loads, strict=True)), []
    for event in reversed(simulation.events):
        lifts = event.kind.startswith("lift")
        loads.append(event.bin if lifts else brings[event.agv] if event.kind == "deliver" else None)
        if lifts or event.kind.startswith(("set", "deliver")):
            brings[event.agv] = None if lifts else event.bin
    return loads[::-1]


def _shares(probabilities: Any, number: int, actions: int) -> NDArray[np.float64]:
    try:
        values = np.asarray(probabilities, np.float64)
    except (TypeError, ValueError):
        values = np.empty(0)
    if values.shape != (actions,) or not ((values >= 0) & (values <= 1.0001)).all():
        raise InputError(
            f"action {number}: probabilities must be {actions:,} numbers from 0 to 1, as many as the action mask has, "
            f"got {show(probabilities)}"
        )
    return np.rint(values * CERTAIN)
