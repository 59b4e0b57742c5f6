"""What the AGVs do along the clock."""

from bisect import bisect_right
from collections.abc import Sequence
from math import inf
from typing import NamedTuple

from autostore_env.render import palette
from autostore_env.render.motion import Motion
from autostore_env.render.playback import DIGS, EMPTY, Step
from autostore_env.render.tracks import Point, Track, overlaps

ACTIVITY_OF_STEP = {
    **dict.fromkeys((*DIGS, "set_blocker"), palette.DIGGING),
    **dict.fromkeys(("set_aside", "lift_parked", "set_restack", "lift_aside"), palette.RESTACKING),
    "deliver": palette.DELIVERING,
    "set_return": palette.RETURNING,
}


class Doing(NamedTuple):
    activity: int
    """Of `palette.ACTIVITIES`."""
    is_driving: bool = False


class Latest(NamedTuple):
    step: Step | None
    """`None` before the AGV's first."""
    is_under_way: bool


class AgvTracks:
    def __init__(self, steps: Sequence[Step], motion: Motion, layers: int) -> None:
        self.path, self._pace, self._steps = motion.path, motion.pace, steps
        self.gripper: Track[Point] = Track.holding((layers + 1,))
        """Its layer: `layers + 1` when it is up."""
        self.load = Track.holding(EMPTY)
        self.latest = Track.holding(Latest(None, False))
        meant = Track.holding(Doing(palette.IDLE))
        for step in steps:
            self.latest.switch(step.depart, Latest(step, True))
            self.latest.switch(step.end, Latest(step, False))
            for time, doing in _phases(step, motion.pace):
                meant.switch(time, doing)
            if step.kind == "deliver":
                self.load.switch(step.end, step.load)
            else:
                self.load.switch(step.handover, step.load)
                for time, layer in ((step.start, layers + 1), (step.handover, step.layer), (step.end, layers + 1)):
                    self.gripper.add(time, (layer,))
        self.activity = meant if motion.pace is None else meant.merged(motion.pace, _in_traffic)

    def working(self) -> Track[int]:
        """1 while it drives or hoists, which is what the objective `work` counts."""
        drives = [(step.depart, step.arrive) for step in self._steps]
        if self._pace is not None:
            drives = [(start, end) for start, end, pace in self._pace.stretches(0, inf) if pace == "moving"]
        return overlaps(drives + [(step.start, step.end) for step in self._steps if step.kind != "deliver"])


def _phases(step: Step, pace: Track[str] | None) -> list[tuple[float, Doing]]:
    activity, at_port = ACTIVITY_OF_STEP[step.kind], step.kind == "deliver"
    if activity == palette.DIGGING and step.is_fetch:
        activity = palette.FETCHING
    drive = [(step.depart, Doing(activity, is_driving=True))]
    if at_port and pace is not None:
        drive = [(step.depart, Doing(palette.QUEUEING, is_driving=True)), (_queue_ends(step, pace), drive[0][1])]
    return [
        *drive,
        (step.arrive, Doing(palette.QUEUEING if at_port else palette.WAITING)),
        (step.start, Doing(palette.PICKING if at_port else activity)),
        (step.end, Doing(palette.IDLE if step.load == EMPTY else palette.WAITING)),
    ]


def _queue_ends(step: Step, pace: Track[str]) -> float:
    """As in the results, a robot queues for as long as it would have found its port taken, and is then blocked."""
    blocked = step.arrive - step.port_free
    for start, end, each in reversed([*pace.stretches(step.depart, step.arrive)]):
        if each == "standing":
            if end - start > blocked:
                return end - blocked
            blocked -= end - start
    return step.depart


def _in_traffic(meant: Doing, pace: str) -> Doing:
    if not meant.is_driving:
        return Doing(palette.MAKING_WAY, is_driving=True) if pace == "moving" else meant
    if meant.activity == palette.QUEUEING:
        return Doing(palette.QUEUEING) if pace == "standing" else Doing(palette.DELIVERING, is_driving=True)
    return Doing(palette.BLOCKED) if pace == "standing" else meant


def watch_digging(steps_by_agv: Sequence[Sequence[Step]]) -> Track[int]:
    """The AGV for the side view. It stays with one for as long as that digs, and prefers the first."""
    digging = [Track.holding(False) for _ in steps_by_agv]
    for track, steps in zip(digging, steps_by_agv, strict=True):
        for step in steps:
            track.switch(step.depart, step.kind not in ("deliver", "set_return"))
            track.switch(step.end, False)
    rests = [[time for time, digs in zip(each.times, each.values, strict=True) if not digs] for each in digging]
    lifts = sorted((step.depart, step.agv, step.end) for steps in steps_by_agv for step in steps if step.kind in DIGS)
    watched = Track.holding(followed := lifts[0][1] if lifts else 0)
    for time, agv, end in lifts:
        if agv > followed and digging[followed].at(time):
            time = rests[followed][bisect_right(rests[followed], time)]
        if time < end:
            watched.switch(time, followed := agv)
    return watched
