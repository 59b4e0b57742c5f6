"""A replay as a GIF."""

import io
import math
from collections.abc import Iterator, Sequence

from PIL import Image

from autostore_env.cli.terminal import progress_bar
from autostore_env.errors import InputError
from autostore_env.render import captions
from autostore_env.render.canvas import Box, Canvas
from autostore_env.render.comparison import Comparison
from autostore_env.render.grid_views import draw_from_above, draw_from_the_side
from autostore_env.render.labels import one_line
from autostore_env.render.legend import Entry, activities_shown, draw_legend, replay_legend
from autostore_env.render.palette import ACTIVITIES, COLOURS, RAMPS, blend
from autostore_env.render.playhead import Playhead
from autostore_env.render.rgb_frame import MARGIN, WIDTH, draw_side_by_side
from autostore_env.render.timeline import Timeline

MOST_PORT_LANES, MOST_AGV_LANES = 8, 24
FRAME_MILLISECONDS, LAST_FRAME_MILLISECONDS = 80, 2500
MOST_FRAMES = 1500
GANTT_SECONDS = 240


def draw_gif(timelines: Sequence[Timeline], speed: float, progress: bool) -> bytes:
    seconds, frame_seconds = max(timeline.seconds for timeline in timelines), FRAME_MILLISECONDS / 1000
    steps = math.ceil(seconds / frame_seconds / speed)
    if steps > MOST_FRAMES:
        raise InputError(
            f"at speed {speed:g} the GIF would have {steps:,} frames, and the limit is {MOST_FRAMES:,}; pass "
            f"--speed {math.ceil(seconds / frame_seconds / MOST_FRAMES)} or more, or show less with --first-orders"
        )
    film, palette, file = _Film(timelines, speed), _palette(), io.BytesIO()
    times = [step * frame_seconds * speed for step in range(steps)] + [seconds]
    with progress_bar(quiet=not progress) as bar:
        frames: Iterator[Image.Image] = (
            film.frame_at(time).quantize(palette=palette, dither=Image.Dither.NONE)
            for time in bar.track(times, description="drawing")
        )
        durations = [FRAME_MILLISECONDS] * steps + [LAST_FRAME_MILLISECONDS]
        duration = durations if steps else durations[0]
        next(frames).save(file, "GIF", save_all=True, append_images=frames, duration=duration, loop=0)
    return file.getvalue()


def _palette() -> Image.Image:
    """One palette for all frames: what stands still then costs nothing, and no colour flickers."""
    colours = [*COLOURS.values(), *(colour for ramp in RAMPS.values() for colour in ramp)]
    for name in ("ink", "target", "blue", "orange"):
        colours += blend([COLOURS["paper"], COLOURS[name]], 10) + blend([COLOURS["ink"], COLOURS[name]], 5)
    palette = Image.new("P", (1, 1))
    palette.putpalette(bytes.fromhex("".join(colour[1:] for colour in dict.fromkeys(colours))))
    return palette


class _Film:
    def __init__(self, timelines: Sequence[Timeline], speed: float) -> None:
        self._timelines, self._speed, first = timelines, speed, timelines[0]
        self._playheads, self._progress = [*map(Playhead, timelines)], [*map(captions.describe_progress, timelines)]
        self._leads = Comparison(*timelines).leads if len(timelines) == 2 else None
        self._seconds = max(*(timeline.seconds for timeline in timelines), 1e-6)
        self._page_seconds = self._seconds / max(round(self._seconds / max(GANTT_SECONDS, 4 * speed)), 1)
        lanes = min(len(first.ports), MOST_PORT_LANES) + min(len(first.agvs), MOST_AGV_LANES)
        self._lane = min(max(120 // lanes, 5), 14)
        self._height = 598 + lanes * self._lane
        self._legends = (
            [Entry(ACTIVITIES[each].name, [ACTIVITIES[each].colour]) for each in activities_shown(timelines)],
            replay_legend(timelines),
        )

    def frame_at(self, time: float) -> Image.Image:
        canvas, timelines, first = Canvas(WIDTH, self._height), self._timelines, self._timelines[0]
        canvas.text((MARGIN, 24), captions.clock(time), 20, bold=True)
        after = MARGIN + 14 * len(captions.clock(self._seconds))
        canvas.text((after, 26), f"{self._speed:g}× · {captions.describe_replay(first)}", 11, "muted")
        if self._leads is not None:
            lead = self._leads.at(time)
            canvas.text((WIDTH - MARGIN, 13), lead.headline, 15, align=1, bold=True)
            canvas.text((WIDTH - MARGIN, 35), lead.basis, 11, "muted", 1)
        canvas.box(Box(MARGIN, 47, WIDTH - 2 * MARGIN, 1), "line")
        width = (WIDTH - 2 * MARGIN * len(timelines)) / len(timelines)
        for index in range(len(timelines)):
            self._draw_agent(canvas, Box(MARGIN + index * (width + 2 * MARGIN), 54, width, 470), index, time)
        for y, entries in zip((self._height - 36, self._height - 14), self._legends, strict=True):
            draw_legend(canvas, MARGIN, y, entries)
        return canvas.image()

    def _draw_agent(self, canvas: Canvas, area: Box, index: int, time: float) -> None:
        timeline, scene = self._timelines[index], self._playheads[index].advance_to(time)
        canvas.text((area.left, area.top + 12), one_line(timeline.name, 20), 16, bold=True)
        canvas.text((area.right, area.top + 13), self._progress[index].at(time), 12, align=1)
        canvas.text((area.left, area.top + 30), captions.describe_rules(timeline), 10, "muted")
        if len(self._timelines) == 1:
            draw_side_by_side(canvas, Box(area.left, area.top + 46, area.width, 416), scene)
        else:
            draw_from_above(canvas, Box(area.left, area.top + 42, area.width, 222), scene)
            draw_from_the_side(canvas, Box(area.left, area.top + 268, area.width, 202), scene)
        self._draw_gantt(canvas, Box(area.left + 52, area.bottom + 8, area.width - 52, 0), timeline, time)

    def _draw_gantt(self, canvas: Canvas, area: Box, timeline: Timeline, time: float) -> None:
        """It fills up to the present, and turns a page rather than scrolling, which keeps the file small."""
        first, top = max(math.ceil(time / self._page_seconds - 1e-9) - 1, 0) * self._page_seconds, area.top
        scale, height = area.width / self._page_seconds, self._lane - 1
        ports = [
            (port.name, tracks.activity) for port, tracks in zip(timeline.floor.ports, timeline.ports, strict=True)
        ]
        agvs = [(style.name, tracks.activity) for style, tracks in zip(timeline.styles, timeline.agvs, strict=True)]
        for lanes in (ports[:MOST_PORT_LANES], agvs[:MOST_AGV_LANES]):
            for lane, (name, track) in enumerate(lanes):
                if lane % math.ceil(10 / self._lane) == 0:
                    canvas.text((area.left - 52, top + height / 2), name, 9, "muted")
                canvas.box(Box(area.left, top, area.width, height), "panel")
                for start, end, doing in track.stretches(first, min(time, timeline.seconds)):
                    if end > start:
                        bar = Box(area.left + scale * (start - first), top, scale * (end - start), height)
                        canvas.box(bar, ACTIVITIES[doing.activity].colour)
                top += self._lane
            top += 3
        canvas.text((area.left, top + 4), captions.clock(first), 9, "muted")
        canvas.text((area.right, top + 4), captions.clock(first + self._page_seconds), 9, "muted", 1)
