"""A sweep's plots. Each agent has one colour throughout, and an interval is a bar, since bands would merge."""

import math
import textwrap
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator

from autostore_env.eval.sweep.answers import subject_of
from autostore_env.eval.sweep.measures import METRICS, Outcome
from autostore_env.eval.sweep.question import Target
from autostore_env.eval.sweep.variants import spelt, spelt_settings
from autostore_env.io.figures import PLAIN_NUMBERS, Look, looks

WIDTH_INCHES, PANEL_INCHES, PANELS_ACROSS, MOST_PANELS = 7.5, 2.3, 3, 24
LEGEND_CHARACTERS = 110


def plot_metric(outcomes: Sequence[Outcome], name: str, target: Target | None) -> Figure:
    """A figure against the robots, or else against what was varied. The other settings each get a panel."""
    columns = [outcome.variant.columns for outcome in outcomes]
    varied = [key for key in columns[0] if len({each[key] for each in columns}) > 1]
    across = varied[-1] if varied else "robots"
    values = list(dict.fromkeys(each[across] for each in columns))
    numeric = all(type(value) in (int, float) for value in values)
    place = {value: value if numeric else index for index, value in enumerate(values)}
    panels: dict[str, dict[str, list[Outcome]]] = {}
    for outcome, settings in zip(outcomes, columns, strict=True):
        title = spelt_settings([(key, value) for key, value in settings.items() if key != across])
        panels.setdefault(title, {}).setdefault(outcome.agent, []).append(outcome)

    look, metric = looks(dict.fromkeys(outcome.agent for outcome in outcomes)), METRICS[name]
    figure, all_axes = _new_figure(min(len(panels), MOST_PANELS))
    if len(panels) > MOST_PANELS:
        figure.suptitle(f"The first {MOST_PANELS} of {len(panels)} combinations")
    for axes, (title, by_agent) in zip(all_axes, panels.items(), strict=False):
        for agent, own in by_agent.items():
            points = sorted((place[each.variant.columns[across]], *each.estimate(name)) for each in own)
            _draw_line(axes, np.array(points).T, metric.scale, agent, look[agent])
        if target is not None:
            axes.axhline(metric.scale * target.value, color="black", linewidth=0.9, label="target", zorder=1)
        axes.set(title=textwrap.fill(title, 36), xlabel=across)
        axes.set_xticks(list(place.values()), list(map(spelt, place)))
        if axes.get_subplotspec().is_first_col():  # type: ignore[union-attr]
            axes.set_ylabel(metric.label)
    means = [outcome.estimate(name).value for outcome in outcomes]
    if max(means) > 10 * min(means) > 0:  # A fleet that falls behind would flatten all the others.
        all_axes[0].set_yscale("log")
        all_axes[0].yaxis.set(major_locator=LogLocator(subs=(1, 3)), major_formatter=PLAIN_NUMBERS)
        all_axes[0].minorticks_off()
    elif not name.endswith("on_time_share"):  # There the last few per cent decide.
        all_axes[0].set_ylim(bottom=0)
    _add_legend(figure)
    return figure


def plot_bins_above(outcomes: Sequence[Outcome]) -> Figure:
    """The histogram of the bins above each wanted bin, with a line for each outcome."""
    figure, (axes,) = _new_figure(1)
    labels = [f"{subject_of(outcome)}, {outcome.variant.fleet}" for outcome in outcomes]
    for outcome, (label, look) in zip(outcomes, looks(labels).items(), strict=True):
        axes.plot(100 * outcome.bins_above / outcome.bins_above.sum(), label=label, **look)
    axes.set(xlabel="bins above the wanted one", ylabel="share of the lines, %", ylim=(0, None))
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    _add_legend(figure)
    return figure


def _draw_line(axes: Axes, points: np.ndarray, scale: float, label: str, look: Look) -> None:
    mean, low, high = scale * points[1:]
    axes.plot(points[0], mean, label=label, **look)
    axes.vlines(points[0], low, high, color=look["color"], linewidth=1.5)


def _new_figure(panels: int) -> tuple[Figure, list[Axes]]:
    down = math.ceil(panels / PANELS_ACROSS)
    figure = Figure(figsize=(WIDTH_INCHES, PANEL_INCHES * down), layout="constrained")
    all_axes = list(figure.subplots(down, math.ceil(panels / down), sharey=True, squeeze=False).flat)
    for axes in all_axes[panels:]:
        axes.remove()
    return figure, all_axes[:panels]


def _add_legend(figure: Figure) -> None:
    """Below the panels, where the figure grows to hold every name in full."""
    lines = {textwrap.fill(str(line.get_label()), 90): line for axes in figure.axes for line in axes.lines}
    across = max(LEGEND_CHARACTERS // (max(map(len, lines)) + 10), 1)
    height = math.ceil(len(lines) / across) * max(label.count("\n") + 1 for label in lines)
    figure.set_figheight(figure.get_figheight() + 0.2 * height)
    figure.legend(list(lines.values()), list(lines), loc="outside lower center", ncols=across)
