"""The benchmark's plots, with a panel for each suite. Every point has its 95% interval."""

from collections.abc import Iterator
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import EngFormatter, MaxNLocator, NullFormatter

from autostore_env.eval.benchmark.folder import Results
from autostore_env.eval.benchmark.lineup import Lineup
from autostore_env.eval.benchmark.records import Manifest, Rows
from autostore_env.eval.benchmark.results import bins_above_frame
from autostore_env.eval.benchmark.suites import Case
from autostore_env.eval.benchmark.summary import by_seed_and_case, cost_of
from autostore_env.eval.benchmark.training_runs import TrainingLog, pooled_log
from autostore_env.eval.episode import play_until
from autostore_env.eval.result_folders import counted
from autostore_env.eval.tables import OWN_RULES
from autostore_env.intervals import mean_amount, mean_of
from autostore_env.io.figures import PLAIN_NUMBERS, Look, draw_band, figure_files, figure_style, looks, new_figure
from autostore_env.io.learning_curves import Curve, draw_curves
from autostore_env.kernels.arrays import Array
from autostore_env.models import MODELS, simulate
from autostore_env.problem.rules import Rules

MOST_POINTS, CASES_PER_POINT = 8, 4
WINDOWS, LONG_RUN_ORDERS, MOST_PANELS = 20, 500, 8
LINEAR_UP_TO_PERCENT, CLOSE_PERCENT, FAR_ABOVE_PERCENT = 30, 3, 300
HEADLINE_WORDS = {"bins_per_hour": "bins an hour", "mean_lead_seconds": "mean lead time"}


class Panel(NamedTuple):
    rows: pd.DataFrame
    """Of the methods that finished every case, with the plotted `value` in percent."""
    measure: str
    marks: dict[str, str]
    """What the legend adds to a method's name."""


def draw_plots(frame: pd.DataFrame, results: Results) -> dict[str, bytes]:
    """Each file's content, by its name."""
    with figure_style():
        figures = dict(draw_figures(frame, results)) | dict(draw_training(results.manifest))
        return {name: data for stem, each in figures.items() for name, data in figure_files(each, stem).items()}


def draw_figures(frame: pd.DataFrame, results: Results) -> Iterator[tuple[str, Figure]]:
    lineup = Lineup.of(results.manifest)
    panels = {str(name): _panel(found, lineup) for name, found in frame.groupby("suite", sort=False)}
    styles, marks = looks(lineup.methods), {key: mark for each in panels.values() for key, mark in each.marks.items()}
    for stem, column, label in (
        ("gap_vs_time", "time", "time to decide an order"),
        ("gap_vs_depth", "depth", "mean bins above an ordered bin"),
        ("gap_vs_order_size", "size", "bins in an order"),
    ):
        figure, all_axes = _figure(len(panels), styles, marks)
        for axes, (suite, panel) in zip(all_axes, panels.items(), strict=True):
            for method, found in panel.rows.groupby("method", sort=False):
                _draw_means(axes, found, column, lineup.methods[str(method)], styles[str(method)])
            axes.set(title=suite[-50:], xlabel=label, ylabel=panel.measure)
            _scale_percentages(axes, panel.rows.groupby("method")["value"].mean().to_numpy())
            if column == "time" and axes.containers:
                _scale_times(axes)
        yield stem, figure
    groups = {
        f"{suite.name}, {group}".removesuffix(", ."): suite.cases_of(group)
        for suite in results.suites
        if Rules(suite.task).serves_all_orders
        for group in suite.groups
        if min(len(case.instance.orders) for case in suite.cases_of(group)) >= LONG_RUN_ORDERS
    }
    if groups:
        figure, all_axes = _figure(min(len(groups), MOST_PANELS), styles, marks)
        for axes, (title, cases) in zip(all_axes, groups.items(), strict=False):
            _draw_over_time(axes, cases, results.rows, lineup, styles)
            axes.set(title=title[-50:], xlabel="orders served")
        yield "seconds_over_time", figure
    if histograms := list(bins_above_frame(results).groupby(["suite", "group"], sort=False)):
        figure, all_axes = _figure(min(len(histograms), MOST_PANELS), styles, marks)
        for axes, (names, counts) in zip(all_axes, histograms, strict=False):
            _draw_bins_above(axes, counts, lineup, styles)
            axes.set(
                title=", ".join(map(str, names)).removesuffix(", .")[-50:],
                xlabel="bins above a target",
                ylabel="% of jobs",
            )
        yield "bins_above", figure


def draw_training(manifest: Manifest) -> Iterator[tuple[str, Figure]]:
    """A panel for each agent that curves are measured against. Nothing unless a row is trained folders."""
    methods, agents = Lineup.of(manifest).methods, {agent.name: agent for agent in manifest.agents}
    logs = {method: log for method, names in methods.items() if (log := pooled_log([agents[name] for name in names]))}
    panels: dict[str, dict[str, Curve]] = {}
    for method, log in logs.items():
        panels.setdefault(log.reference, {})[method] = log.curve
    for log in logs.values():
        curves = panels[log.reference]
        last_step = max(curve.steps[-1] for curve in curves.values())
        curves |= {name: line for name, line in _baseline_lines(log, last_step).items() if name not in curves}
    if panels:
        drawn = [name for curves in panels.values() for name in curves]
        styles = {name: look for name, look in looks(dict.fromkeys([*methods, *drawn])).items() if name in drawn}
        marks = {method: f", {counted(len(methods[method]), 'seed')}" for method in logs}
        figure, all_axes = _figure(len(panels), styles, marks)
        for axes, (reference, curves) in zip(all_axes, panels.items(), strict=True):
            draw_curves(axes, curves, styles, reference[-20:])
        yield "training_curves", figure


def _baseline_lines(log: TrainingLog, last_step: float) -> dict[str, Curve]:
    """The plain agents that are better than the reference, which a policy has to beat too."""
    span, no_interval = np.array([0, last_step]), np.full(2, np.nan)
    better = {name: ratio for name, ratio in log.baselines.items() if ratio < 1}
    return {name: Curve(span, np.full(2, ratio), no_interval, no_interval) for name, ratio in better.items()}


def _figure(panels: int, styles: dict[str, Look], marks: dict[str, str]) -> tuple[Figure, list[Axes]]:
    labels = [method[-30:] + marks.get(method, "") for method in styles]
    columns = 2 if max(map(len, labels)) < 20 else 1
    figure, axes = new_figure(panels, legend_lines=len(labels) // columns + 2)
    title = f"{OWN_RULES} under other rules than the reference" if any(OWN_RULES in each for each in labels) else None
    handles = [Line2D([], [], **look) for look in styles.values()]
    figure.legend(handles, labels, loc="outside lower center", ncols=columns, title=title)
    return figure, axes


def _panel(rows: pd.DataFrame, lineup: Lineup) -> Panel:
    """Costs are set against the optimum or a bound; without those the baseline; and if that failed, the best."""
    method_of = {agent: method for method, agents in lineup.methods.items() for agent in agents}
    headline = MODELS[rows["task"].iloc[0]].headlines.get(rows["objective"].iloc[0])
    cost = rows[headline] if headline and headline in rows else cost_of(rows)
    rows = rows.assign(method=rows["agent"].map(method_of), cost=cost)
    cases, played = rows["instance"].nunique(), rows.groupby("method")["cost"].count()
    whole = [method for method, count in played.items() if count == cases * len(lineup.methods[str(method)])]
    marks = {str(method): " (failed or unfinished)" for method in played.index if method not in whole}
    if len(known := rows.dropna(subset="reference").groupby("instance")["reference"].max()) == cases:
        # An agent under other rules has no gap, so it is set against the others' reference.
        reference = rows["reference"].fillna(rows["instance"].map(known))
        marks = dict.fromkeys(rows.loc[rows["reference"].isna(), "method"], f" {OWN_RULES}") | marks
        against = "the lower bound" if (rows["gap_to"] == "bound").any() else "the optimum"
    elif lineup.baseline in whole:
        reference = rows["instance"].map(rows[rows["method"] == lineup.baseline].groupby("instance")["cost"].mean())
        against = lineup.baseline[-20:]
    else:
        best: Literal["max", "min"] = "max" if headline == "bins_per_hour" else "min"
        reference, against = rows.groupby("instance")["cost"].transform(best), "the best"
    rows = rows.assign(
        value=(100 * (rows["cost"] / reference - 1)).where(reference > 0, 0.0),
        time=rows["solve_seconds"] / (rows["orders"] + rows["warm_up_orders"]),
        size=rows["lines"] / rows["orders"],
    )
    measure = (f"{HEADLINE_WORDS[headline]},\n" if headline else "") + f"% above {against}"
    return Panel(rows[rows["method"].isin(whole)], measure, marks)


def _draw_means(axes: Axes, rows: pd.DataFrame, column: str, agents: list[str], look: Look) -> None:
    """One point for the time, and else one for each of a few classes of instances."""
    across, points = rows[column], []
    most = min(MOST_POINTS, max(2, rows["instance"].nunique() // CASES_PER_POINT))  # One case has no interval.
    classes = across if across.nunique() <= most else pd.qcut(across, most, labels=False, duplicates="drop")
    for _, part in [(0, rows)] if column == "time" else rows.groupby(classes.to_numpy()):
        values = by_seed_and_case(part, agents, list(part["instance"].unique()), "value")
        points.append((max(part[column].mean(), 1e-7), *mean_of(values)))
    places, mean, low, high = np.transpose(points)
    axes.errorbar(places, mean, np.abs([mean - low, high - mean]), capsize=1.5, elinewidth=0.6, **look)


def _scale_percentages(axes: Axes, means: Array) -> None:
    """Linear, unless agents that are close to the reference, or all the others, would then be one line."""
    if not len(means):
        return
    bottom, top = axes.dataLim.intervaly
    some_are_close = ((means > 0) & (means < CLOSE_PERCENT)).any() and means.min() > -1
    if some_are_close and means.max() > LINEAR_UP_TO_PERCENT:
        linear, ticks = 1, [0, 0.5]
    elif means.max() > FAR_ABOVE_PERCENT:
        linear, ticks = 100, [-100, -50, 0, 50]
    else:
        return
    axes.set_yscale("symlog", linthresh=linear, linscale=1.5)
    decades = linear * 10 ** np.arange(np.ceil(np.log10(top / linear)) + 1)
    axes.set_yticks([*ticks, *np.outer(decades, (1, 3)).ravel()])
    axes.yaxis.set(major_formatter=PLAIN_NUMBERS, minor_formatter=NullFormatter())
    axes.set_ylim(min(bottom, 0) - 0.15 * linear, 1.5 * top)


def _scale_times(axes: Axes) -> None:
    axes.set_xscale("log")
    axes.xaxis.set(major_formatter=EngFormatter("s"), minor_formatter=NullFormatter())
    low, high = axes.dataLim.intervalx
    axes.set_xlim(10 ** np.floor(np.log10(low) - 0.1), 10 ** np.ceil(np.log10(high) + 0.1))


def _draw_bins_above(axes: Axes, counts: pd.DataFrame, lineup: Lineup, styles: dict[str, Look]) -> None:
    jobs = counts.groupby(["instance", "agent"])["jobs"].transform("sum")
    counts, cases = counts.assign(percent=100 * counts["jobs"] / jobs), list(counts["instance"].unique())
    by_depth = [rows for _, rows in counts.groupby("bins_above")]
    for method, agents in lineup.methods.items():
        shares = np.array([by_seed_and_case(rows, agents, cases, "percent") for rows in by_depth])
        if not np.isnan(shares[0]).any():  # Further on, a gap only means that an instance's grid is lower.
            mean, low, high = np.transpose([mean_of(each) for each in np.nan_to_num(shares)])
            draw_band(axes, range(len(shares)), mean, low, high, styles[method])
    axes.set_ylim(bottom=0)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))


def _draw_over_time(axes: Axes, cases: list[Case], rows: Rows, lineup: Lineup, styles: dict[str, Look]) -> None:
    ends = np.linspace(0, min(len(case.instance.orders) for case in cases), WINDOWS + 1).astype(int)
    for method, agents in lineup.methods.items():
        own = [(case, rows.get((case.name, agent))) for agent in agents for case in cases]
        plans = [(case, row.rules, row.actions) for case, row in own if row and row.totals]
        if len(plans) == len(own):
            paces = np.reshape([_paces(*plan, ends) for plan in plans], (len(agents), len(cases), WINDOWS))
            mean, low, high = np.transpose([mean_amount(paces[..., window]) for window in range(WINDOWS)])
            draw_band(axes, (ends[1:] + ends[:-1]) / 2, mean, low, high, styles[method], markevery=3)
            axes.set_ylabel("mean lead time, seconds" if plans[0][1].objective == "lead_time" else "seconds an order")
    if axes.dataLim.y1 > 10 * axes.dataLim.y0 > 0:  # A lead time grows without bound where an agent can't keep up.
        axes.set_yscale("log")
        axes.yaxis.set(major_formatter=PLAIN_NUMBERS, minor_formatter=NullFormatter())
    if cases[0].warm_up_orders:
        axes.axvspan(0, cases[0].warm_up_orders, color="grey", alpha=0.12, linewidth=0)
    axes.set_xlim(0, ends[-1])


def _paces(case: Case, rules: Rules, actions: list[int], ends: Array) -> Array:
    """Seconds an order in each window, of lead time where that is the objective.

    Else the clock is read, at the first decision after a window's last order.
    """
    simulator: Any = simulate(case.instance, rules)
    if rules.objective == "lead_time":
        simulator.play_all(actions)
        return np.array([part.mean() for part in np.split(simulator.lead_seconds, ends[1:])[:-1]])
    clocks = [0.0]
    for end in ends[1:].tolist():
        play_until(simulator, actions, end)
        clocks.append(simulator.seconds)
    paces: Array = np.diff(clocks) / np.diff(ends)
    return paces
