"""From recordings to a file."""

import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from autostore_env.errors import InputError, check_flag, check_number, located, show
from autostore_env.io.files import PathLike, refuse_overwrite, write_atomic
from autostore_env.render.gif import draw_gif
from autostore_env.render.order_window import check_window
from autostore_env.render.page import write_page
from autostore_env.render.recording import Recording
from autostore_env.render.timeline import Timeline

USUAL_SECONDS, FASTEST_PAGE_START = 24, 5
"""Without a speed, a replay lasts no longer than this. A page starts slowly enough to follow, and has a control."""


def save_replay(
    recordings: Recording | Sequence[Recording],
    path: PathLike,
    *,
    title: str = "AutoStore replay",
    first_orders: int | None = None,
    from_order: int = 1,
    speed: float | None = None,
    overwrite: bool = False,
    progress: bool = False,
) -> None:
    """Write one recording, or two of the same instance and task, as a page (`.html`) or an animation (`.gif`).

    `title` heads the page. The replay starts at `from_order`, counted from 1, and shows the `first_orders` from
    there. `speed` is in simulated seconds a second.
    """
    shown = list(recordings) if isinstance(recordings, list | tuple) else [recordings]
    check_request(path, len(shown), speed, overwrite)
    check_window(from_order, first_orders)
    checked = [each for each in shown if isinstance(each, Recording)]
    if len(checked) < len(shown):
        raise InputError(f"expected a Recording or a list of two, got {show(recordings)}")
    if (checked[0].instance, checked[0].rules.task) != (checked[-1].instance, checked[-1].rules.task):
        raise InputError("two recordings side by side must be of the same instance and task")
    if len(checked) == 2 and checked[0].name == checked[1].name:
        checked = [replace(each, name=f"{each.name} ({number})") for number, each in enumerate(checked, 1)]
    timelines = []
    for recording in checked:
        with located(recording.name):
            timelines.append(Timeline(recording, first_orders, from_order))
    is_gif = Path(path).suffix.lower() == ".gif"
    if speed is None:
        fitting = max(math.ceil(max(timeline.seconds for timeline in timelines) / USUAL_SECONDS), 1)
        speed = fitting if is_gif else min(fitting, FASTEST_PAGE_START)
    content = draw_gif(timelines, speed, progress) if is_gif else write_page(timelines, str(title), speed)
    write_atomic(path, content, overwrite=overwrite)


def check_request(path: PathLike, agents: int, speed: float | None, overwrite: bool) -> None:
    """What can be refused before any agent has played."""
    if not isinstance(path, str) and not hasattr(path, "__fspath__"):
        raise InputError(f"expected a file's path, got {show(path)}")
    if Path(path).suffix.lower() not in (".html", ".htm", ".gif"):
        raise InputError(f"{path}: a replay's name must end in .html or .gif")
    if not 1 <= agents <= 2:
        raise InputError(f"a replay shows one agent or two, got {agents}")
    if speed is not None:
        check_number("speed", speed, 0.01, 1e9)
    if not check_flag("overwrite", overwrite):
        refuse_overwrite(path)
