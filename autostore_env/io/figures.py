"""How every plot looks and is stored: legible at one column's width and in grey, as a PNG and a PDF."""

import io
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import cycle
from typing import Any

from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

COLUMN_INCHES, PANEL_INCHES, LEGEND_LINE_INCHES = 3.5, 2.3, 0.16
# Okabe and Ito's colours, which colour-blind readers can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
MARKERS = "osD^vP*X<>p"
LINES = ("-", "--", "-.", ":")
PLAIN_NUMBERS = FuncFormatter(lambda value, _: f"{value:g}")
"""For logarithmic axes, whose usual labels are formulas."""
_STYLE: Any = {
    "text.parse_math": False,  # A user's name for an agent stays text.
    "text.usetex": False,
    "font.size": 8,
    "axes.titlesize": 8,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "grid.alpha": 0.25,
    "lines.linewidth": 1.1,
    "lines.markersize": 4,
    "legend.frameon": False,
    "legend.handlelength": 3,
    "pdf.fonttype": 42,  # Publishers refuse the default, Type 3.
}

Look = dict[str, Any]


@contextmanager
def figure_style() -> Iterator[None]:
    """Make, draw and store figures inside this."""
    with rc_context(_STYLE), warnings.catch_warnings(action="ignore"):  # About a name's missing glyphs.
        yield


def looks(names: Iterable[str]) -> dict[str, Look]:
    """Keywords of `Axes.plot` for each name. Markers and dashes tell them apart without colour."""
    kinds = zip(names, cycle(COLOURS), cycle(MARKERS), cycle(LINES))
    return {name: {"color": colour, "marker": marker, "linestyle": line} for name, colour, marker, line in kinds}


def new_figure(panels: int = 1, legend_lines: int = 0, **shared: Any) -> tuple[Figure, list[Axes]]:
    """Panels above each other, with room for a legend that is placed `outside lower center`."""
    height = PANEL_INCHES * panels + LEGEND_LINE_INCHES * legend_lines
    figure = Figure(figsize=(COLUMN_INCHES, height), layout="constrained")
    return figure, list(figure.subplots(panels, squeeze=False, **shared)[:, 0])


def draw_band(axes: Axes, across: Any, mean: Any, low: Any, high: Any, look: Look, **line: Any) -> None:
    """A line with its interval as a band."""
    axes.plot(across, mean, **look, **line)
    axes.fill_between(across, low, high, color=look["color"], alpha=0.18, linewidth=0)


def figure_files(figure: Figure, stem: str) -> dict[str, bytes]:
    """The contents of `stem.png` and `stem.pdf`."""
    png, pdf = io.BytesIO(), io.BytesIO()
    figure.savefig(png, format="png", dpi=200)
    figure.set_layout_engine("none")  # It is laid out, and that takes longer than drawing.
    figure.savefig(pdf, format="pdf", metadata={"CreationDate": None})
    return {f"{stem}.png": png.getvalue(), f"{stem}.pdf": pdf.getvalue()}
