"""What the colours mean. Frames draw these entries, and the page lists them."""

from collections.abc import Sequence
from typing import NamedTuple

from autostore_env.problem.site import Site
from autostore_env.render.canvas import Box, Canvas
from autostore_env.render.palette import RAMPS, AgvStyle
from autostore_env.render.timeline import Timeline


class Entry(NamedTuple):
    label: str
    colours: Sequence[str]
    """One, or a ramp's from left to right."""
    edge: str | None = None
    slashed: bool = False
    low: str = ""
    """The label at the left end of a ramp."""


SLASH = Entry("not legal", ["panel"], slashed=True)
DECIDES = Entry("decides", ["paper"], "deciding")


def grid_legend(styles: Sequence[AgvStyle], site: Site, target: str = "target") -> list[Entry]:
    entries = [Entry(kind, [colour]) for kind, colour in {style.kind: style.colour for style in styles}.items()]
    entries += [Entry("port", ["ink"]), Entry(target, ["target"], "ink")]
    for entry, occurs in (
        (Entry("parked", ["parked"]), site.parking),
        (Entry("no stack", ["track"]), site.traffic or site.no_stack),
        (Entry("wall", ["wall"]), site.no_track),
    ):
        if occurs:
            entries.append(entry)
    return [*entries, Entry("empty", RAMPS["depth"], low="full"), Entry("popular", RAMPS["demand"], low="rare")]


def replay_legend(timelines: Sequence[Timeline]) -> list[Entry]:
    first = timelines[0]
    entries = grid_legend(
        first.styles, first.site, "target, # its turn" if first.rules.sequence else "target, → its port"
    )
    entries.append(Entry("chosen", ["paper"], "blue"))
    if any(timeline.has_probabilities for timeline in timelines):
        entries.append(Entry("likely", RAMPS["probability"], low="unlikely"))
    return entries


def activities_shown(timelines: Sequence[Timeline]) -> list[int]:
    """Those that occur in a lane of the Gantt chart."""
    return sorted(
        {
            doing.activity
            for timeline in timelines
            for track in [port.activity for port in timeline.ports] + [agv.activity for agv in timeline.agvs]
            for start, end, doing in track.stretches(0, timeline.seconds)
            if end > start
        }
    )


def draw_legend(canvas: Canvas, x: float, y: float, entries: Sequence[Entry]) -> None:
    for label, colours, edge, slashed, low in entries:
        if low:
            x += 4 + canvas.text((x, y), low, 11, "muted")
        box = Box(x, y - 6, 40 if low else 14, 12)
        width = box.width / len(colours)
        for index, colour in enumerate(colours):
            canvas.box(box._replace(left=x + index * width, width=width), colour, edge, 1.5)
        if slashed:
            canvas.line([(box.left, box.bottom), (box.right, box.top)], "muted")
        x = box.right + 13 + canvas.text((box.right + 4, y), label, 11, "muted")
