"""The paper's Figures 2 to 4, and two of our own."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from autostore_env.eval.paper.cases import STOP_GAP
from autostore_env.eval.paper.frames import by_seed, paired_change
from autostore_env.eval.paper.method_variants import PARTS
from autostore_env.eval.paper.records import Settings
from autostore_env.eval.paper.shifts import ORDER_SIZES, STUDIED_SIZE
from autostore_env.eval.result_folders import counted
from autostore_env.io.figures import COLOURS, PLAIN_NUMBERS, figure_files, figure_style

DISTANCES = {"near": "< 4.5 m", "mid": "4.5–6 m", "far": "> 6 m"}
LINES: dict[str, Any] = {"literal": "-", "compact": "--"}
SIZE_COLOURS = dict(zip(ORDER_SIZES, COLOURS, strict=False))


def draw_all(
    cases: pd.DataFrame, traces: pd.DataFrame, orders: pd.DataFrame, comparisons: pd.DataFrame, settings: Settings
) -> dict[str, bytes]:
    exact = cases[cases["stop_gap"] == 0]
    pictures: dict[str, bytes] = {}
    with figure_style():
        for name, figure in {
            "time-by-depth": _time_by_depth(exact, settings.time_limit),
            "time-by-distance": _time_by_distance(exact, settings.time_limit),
            "gap-over-time": _gap_over_time(cases, traces),
            "lead-by-orders": _lead_by_orders(orders[orders["orders"] == settings.orders]),
            "parts": _parts(comparisons),
        }.items():
            if settings.quick:
                figure.suptitle("Quick run: a subset, not for quoting", color=COLOURS[1])
            pictures |= figure_files(figure, name)
    return pictures


def _panels(count: int, **shared: Any) -> tuple[Figure, list[Axes]]:
    figure = Figure(figsize=(7.2, 3), layout="constrained")
    return figure, list(figure.subplots(1, count, squeeze=False, **shared)[0])


def _time_by_depth(cases: pd.DataFrame, limit: float) -> Figure:
    spreads = [spread for spread in DISTANCES if spread in set(cases["spread"])]
    figure, panels = _panels(len(spreads), sharey=True)
    for axes, spread in zip(panels, spreads, strict=True):
        _draw_times(axes, cases[(cases["spread"] == spread) | (cases["targets"] == 1)], "depth", limit)
        axes.set(title=f"mean distance {DISTANCES[spread]}", xlabel="mean bins above a target")
        axes.set_xticks(cases["depth"].unique())
    return _with_time_legend(figure, ORDER_SIZES)


def _time_by_distance(cases: pd.DataFrame, limit: float) -> Figure:
    cases = cases[cases["targets"] > 1].assign(distance=lambda rows: rows["spread"].map(DISTANCES))
    figure, panels = _panels(cases["depth"].nunique(), sharey=True)
    for axes, (depth, rows) in zip(panels, cases.groupby("depth"), strict=True):
        _draw_times(axes, rows, "distance", limit)
        axes.set(title=f"{depth!s} bins above a target", xlabel="mean distance", xmargin=0.12)
    return _with_time_legend(figure, ORDER_SIZES[1:])


def _draw_times(axes: Axes, cases: pd.DataFrame, across: str, limit: float) -> None:
    for targets, colour in SIZE_COLOURS.items():
        for model, line in LINES.items():
            rows = cases[(cases["targets"] == targets) & (cases["model"] == model)]
            if len(rows):
                axes.plot(rows[across], rows["solve_seconds"], line, color=colour, marker="o", markersize=3)
                if len(cut := rows[rows["status"] != "optimal"]):
                    axes.plot(cut[across], cut["solve_seconds"], "^", color=colour, markersize=7, fillstyle="none")
    axes.set_yscale("log")
    axes.yaxis.set_major_formatter(PLAIN_NUMBERS)
    if limit:
        axes.axhline(limit, color="grey", linewidth=0.8)


def _with_time_legend(figure: Figure, sizes: tuple[int, ...]) -> Figure:
    figure.axes[0].set_ylabel("solving time, seconds")
    handles = [Line2D([], [], color=SIZE_COLOURS[size], label=_targets(size)) for size in sizes]
    handles += [Line2D([], [], color="black", linestyle=line, label=model) for model, line in LINES.items()]
    handles.append(Line2D([], [], color="black", linestyle="", marker="^", fillstyle="none", label="time ran out"))
    figure.legend(handles=handles, loc="outside lower center", ncols=4, frameon=False)
    return figure


def _targets(size: int) -> str:
    return counted(size, "target")


def _gap_over_time(cases: pd.DataFrame, traces: pd.DataFrame) -> Figure:
    figure, panels = _panels(len(LINES), sharey=True)
    hardest = cases.loc[cases["stop_gap"] > 0, "case"].unique()
    for axes, model in zip(panels, LINES, strict=True):
        for index, case in enumerate(hardest):
            points = traces[(traces["case"] == case) & (traces["model"] == model)].dropna()
            end = cases[(cases["case"] == case) & (cases["model"] == model)].iloc[0]["solve_seconds"]
            times, gaps = list(points["solve_seconds"]), list(100 * (1 - points["bound"] / points["incumbent"]))
            look: Any = {
                "color": f"C{index}",
                "label": f"case {case}" if model == "literal" else None,
                "markevery": [0],
            }
            axes.step([*times, end] if gaps else [], gaps + gaps[-1:], where="post", marker="o" if gaps else "", **look)
        axes.axhline(100 * STOP_GAP, color="grey", linewidth=0.8)
        axes.set(title=model, xlabel="seconds, with building the model")
        axes.set_xlim(left=0)
    panels[0].set_yscale("symlog", linthresh=1)
    panels[0].set(ylabel="gap, %", ylim=(-0.05, 110))
    panels[0].yaxis.set_major_formatter(PLAIN_NUMBERS)
    figure.legend(loc="outside right center", frameon=False)
    return figure


def _lead_by_orders(orders: pd.DataFrame) -> Figure:
    figure, (lead, depth) = _panels(2)
    for (demand, targets), series in orders.groupby(["demand", "targets"], sort=False):
        size = int(str(targets))
        totals = (by_seed(series, method, "seconds").cumsum(axis=1).T for method in ("paper", "company-m"))
        change, margin = np.transpose([paired_change(*pair) for pair in zip(*totals, strict=True)])
        served = np.arange(1, len(change) + 1)
        colour, label = (SIZE_COLOURS[size], "") if demand == "equal" else ("black", ", 80/20 demand")
        lead.plot(served, change, color=colour, label=_targets(size) + label)
        lead.fill_between(served, change - margin, change + margin, color=colour, alpha=0.12, linewidth=0)
        for method, line in (("paper", "-"), ("company-m", ":")):
            depth.plot(served, by_seed(series, method, "mean_depth").mean(axis=0), line, color=colour)
    lead.axhline(0, color="grey", linewidth=0.8)
    lead.set(title="paper against company-m, with 95% intervals", xlabel="orders served")
    # The first orders' intervals are wide, and would flatten the rest.
    changes = np.concatenate([line.get_ydata() for line in lead.lines])
    lead.set_ylim(changes.min() - 8, changes.max() + 8)
    lead.set_ylabel("change in total time, %")
    depth.set(title="the layout: paper (solid) and company-m (dotted)", xlabel="orders served")
    depth.set_ylabel("mean bins above a bin")
    figure.legend(loc="outside lower center", ncols=5, frameon=False)
    return figure


def _parts(comparisons: pd.DataFrame) -> Figure:
    steps = comparisons[
        comparisons["method"] == comparisons["baseline"].map(dict(zip(PARTS, list(PARTS)[1:], strict=False)))
    ]
    steps = steps[steps["measure"] == "seconds"]
    figure, panels = _panels(steps["orders"].nunique(), sharex=True, sharey=True)
    for axes, (orders, rows) in zip(panels, steps.groupby("orders"), strict=True):
        names = [PARTS[method].replace("`", "") for method in rows["method"]]
        axes.barh(names, rows["change_percent"], xerr=rows["margin_percent"], color=COLOURS[0], capsize=3, height=0.6)
        axes.axvline(0, color="grey", linewidth=0.8)
        axes.set_title(f"{orders!s} orders of {STUDIED_SIZE} targets, {rows['seeds'].iloc[0]} seeds")
        axes.set_xlabel("change in time from the step before, %")
    panels[0].invert_yaxis()
    return figure
