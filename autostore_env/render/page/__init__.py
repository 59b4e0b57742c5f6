"""A replay as one HTML file. Its scripts know no rule of the warehouse: they look up tracks, colours and words."""

import gzip
import hashlib
import json
from base64 import b64encode
from collections.abc import Sequence
from importlib.resources import files
from string import Template
from typing import Any

import numpy as np

from autostore_env.render import captions, grid_views, palette
from autostore_env.render.comparison import MEASURES, Comparison
from autostore_env.render.labels import label_bins
from autostore_env.render.legend import SLASH, activities_shown, replay_legend
from autostore_env.render.playback import Decision
from autostore_env.render.timeline import Timeline
from autostore_env.render.tracks import Track

FORMAT, VERSION = "autostore-replay", 3
SCRIPTS = ("playhead.js", "canvas.js", "grid_views.js", "charts.js", "panel.js", "address.js", "controls.js")
AS_THEY_ARE = ("name", "has_probabilities", "stacks", "changes", "watched", "orders")


def write_page(timelines: Sequence[Timeline], title: str, speed: float) -> str:
    """Users' text is only in the packed data, and the scripts show it only as text."""
    first, floor, labels = timelines[0], timelines[0].floor, label_bins(timelines[0].ids)
    data = {
        "format": FORMAT,
        "version": VERSION,
        "title": title,
        "about": captions.describe_replay(first),
        "speed": speed,
        "styles": [style._asdict() for style in first.styles],
        "heightLooks": palette.height_looks(floor.layers),
        "legend": [*replay_legend(timelines), SLASH],
        "activities": activities_shown(timelines),
        "slots": floor.layers + first.site.parking,
        "floor": _public(floor) | {"warehouse": None},
        "ids": first.ids,
        "labels": None if labels == first.ids else labels,
        "runs": [_run(timeline, labels) for timeline in timelines],
        "comparison": _public(Comparison(*timelines)) if len(timelines) == 2 else None,
    }
    constants = {name: value for each in (palette, grid_views) for name, value in vars(each).items() if name.isupper()}
    declarations = [f"const {name} = {_json(value)};" for name, value in (constants | {"MEASURES": MEASURES}).items()]
    style, script = _read("page.css"), "\n".join(['"use strict";', *declarations, *map(_read, SCRIPTS)])
    return Template(_read("page.html")).substitute(
        policy=f"default-src 'none'; img-src data:; style-src '{_digest(style)}'; script-src '{_digest(script)}'",
        style=style,
        script=script,
        data=_packed(_json(data).encode()),
        options=_packed(b"".join(timeline.options.astype("<i2").tobytes() for timeline in timelines)),
    )


def _run(timeline: Timeline, labels: Sequence[str]) -> dict[str, Any]:
    def choice(decision: Decision | None) -> object:
        if decision is None:
            return None
        step, line = decision.step, captions.describe_decision(timeline, decision, labels)
        return decision.row, decision.agv, step and step.place, step and step.bin, line

    return {
        "rules": captions.describe_rules(timeline),
        "progress": captions.describe_progress(timeline),
        "demand": [float(f"{demand:.3g}") for demand in timeline.demand],
        "demandSteps": palette.demand_step(timeline.demand).tolist(),
        "decisions": timeline.decisions.mapped(choice),
        "optionsShape": timeline.options.shape,
        "ports": [
            port._asdict() | {"lines": captions.describe_port(timeline, index, labels)}
            for index, port in enumerate(timeline.ports)
        ],
        "agvs": [
            _public(agv) | {"latest": captions.describe_steps(timeline, index, labels)}
            for index, agv in enumerate(timeline.agvs)
        ],
        "blocked": [(*spot, round(seconds, 2)) for spot, seconds in timeline.blocked_seconds().items()],
        "seconds": _rounded(timeline.seconds),
        "targets": [(*target[:2], _rounded(target.since), _rounded(target.until)) for target in timeline.targets],
        **{name: getattr(timeline, name) for name in AS_THEY_ARE},
    }


def _public(value: object) -> dict[str, Any]:
    return {name: field for name, field in vars(value).items() if not name.startswith("_")}


def _rounded(seconds: float) -> float:
    return round(seconds * 1e6) / 1e6


def _json(value: object) -> str:
    """A track's times become the microseconds between them, which repeat and so pack well."""

    def plain(track: Track[Any]) -> object:
        microseconds = np.rint(np.multiply(track.times, 1e6)).astype(np.int64)
        return {"gaps": np.diff(microseconds, prepend=0).tolist(), "values": track.values}

    return json.dumps(value, separators=(",", ":"), default=plain)


def _read(name: str) -> str:
    return files(__name__).joinpath(name).read_text(encoding="utf-8")


def _packed(content: bytes) -> str:
    return b64encode(gzip.compress(content, 6, mtime=0)).decode()


def _digest(text: str) -> str:
    return "sha256-" + b64encode(hashlib.sha256(text.encode()).digest()).decode()
