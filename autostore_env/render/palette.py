"""How things look, as data that frames and the page share.

Hues follow Okabe and Ito's colour-blind-safe set, and each ramp only gets darker.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

COLOURS = {
    "paper": "#ffffff",
    "panel": "#f5f5f3",
    "line": "#d9d9d6",
    "muted": "#666666",
    "ink": "#1c1c1c",
    "slash": "#a8a8a5",
    "target": "#ffd21f",
    "parked": "#e59cc4",
    "deciding": "#8347c0",
    "blue": "#0072b2",
    "pale_blue": "#8fcbee",
    "orange": "#c94f00",
    "pale_orange": "#f5b98c",
    "green": "#009e73",
    "blocked": "#e02d1b",
    "track": "#dce9f3",
    "wall": "#6e5844",
}
STEPS = 25
DEMAND_OCTAVES = 4
"""The demand ramp runs from 1/16 to 16 times the mean."""
ILLEGAL, CERTAIN = -1, 1000


class Activity(NamedTuple):
    name: str
    colour: str
    remark: str = ""
    """What a caption adds to the words of a step."""


ACTIVITIES = (
    Activity("digging", "blue"),
    Activity("fetching", "pale_blue"),
    Activity("restacking", "parked"),
    Activity("to the port", "target"),
    Activity("picking", "ink", "the bin is being picked"),
    Activity("returning", "green"),
    Activity("queueing", "deciding", "queueing for the port"),
    Activity("waiting", "slash", "waiting for a stack"),
    Activity("blocked", "blocked", "blocked by traffic"),
    Activity("making way", "pale_orange", "making way"),
    Activity("idle", "panel"),
    Activity("closed", "line"),
)
DIGGING, FETCHING, RESTACKING, DELIVERING, PICKING, RETURNING = range(6)
QUEUEING, WAITING, BLOCKED, MAKING_WAY, IDLE, CLOSED = range(6, len(ACTIVITIES))


class Look(NamedTuple):
    fill: str
    ink: str
    text: str


class AgvStyle(NamedTuple):
    name: str
    kind: str
    letter: str
    colour: str
    pale: str


def agv_styles(names: Sequence[str]) -> list[AgvStyle]:
    """AGVs of one kind, such as `robot_0` and `robot_1`, share a colour and are told apart by their numbers."""
    parts = [name.partition("_") for name in names]
    styles = []
    for kind, _, number in parts:
        colour = "blue" if kind == parts[0][0] else "orange"
        styles.append(AgvStyle(f"{kind} {number}".strip(), kind, number or kind[0].upper(), colour, f"pale_{colour}"))
    return styles


def blend(stops: list[str], steps: int) -> list[str]:
    """`steps` colours, evenly spaced from the first stop to the last."""
    channels = np.array([list(bytes.fromhex(stop[1:])) for stop in stops]).T
    places = np.linspace(0, len(stops) - 1, steps)
    mixed = np.array([np.interp(places, range(len(stops)), channel) for channel in channels])
    return ["#" + bytes(colour).hex() for colour in mixed.T.round().astype(int).tolist()]


RAMPS = {
    "depth": blend(["#f4f4f2", "#d8d8d5", "#b9b9b6", "#9c9c99", "#858583"], STEPS),
    "demand": blend(["#d3e8dd", "#9fd3bd", "#4fb397", "#11806f", "#04443f"], STEPS),
    "probability": blend(["#e9def8", "#b48ce0", "#8347c0", "#5b1f99", "#3a0a6b"], STEPS),
    "blocked": blend(["#fdeee0", "#fbb582", "#f26a3d", "#c81e14", "#700a0a"], STEPS),
}


def step_of(share: ArrayLike) -> NDArray[Any]:
    """The step of a ramp for a share from 0 to 1."""
    steps: NDArray[Any] = (np.clip(share, 0, 1) * (STEPS - 1) + 0.5).astype(np.int16)
    return steps


def demand_step(demand: ArrayLike) -> NDArray[Any]:
    return step_of(0.5 + np.log2(np.maximum(demand, 1e-9)) / (2 * DEMAND_OCTAVES))


def _look(fill: str, text: str = "") -> Look:
    luminance = (np.array(list(bytes.fromhex(fill[1:]))) / 255) ** 2.2 @ (0.2126, 0.7152, 0.0722)
    return Look(fill, "paper" if luminance < 0.21 else "ink" if luminance < 0.45 else "#484848", text)


def height_looks(layers: int) -> list[Look]:
    """A stack from above, by its number of bins. A full one has no number, and one more bin is a parked one."""
    looks = [_look(RAMPS["depth"][step_of(1 - bins / layers)], str(bins)) for bins in range(layers)]
    return [*looks, _look(RAMPS["depth"][0]), Look("parked", "ink", "P")]


DEMAND_LOOKS = [_look(colour) for colour in RAMPS["demand"]]
CHANCE_LOOKS = [
    _look(RAMPS["probability"][step_of(share**0.5)], f"{share:.0%}" if share >= 0.01 else "<1%")
    for share in np.linspace(0, 1, CERTAIN + 1)
]
"""By probability, in parts of CERTAIN."""
