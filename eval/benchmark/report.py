"""From a folder's rows to its tables and files."""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

import pandas as pd

from autostore_env.eval.benchmark.folder import Results
from autostore_env.eval.benchmark.lineup import Lineup
from autostore_env.eval.benchmark.notes import Line, SuiteNotes, known
from autostore_env.eval.benchmark.results import bins_above_frame, figure_names, results_frame
from autostore_env.eval.benchmark.suites import WHOLE, Suite
from autostore_env.eval.benchmark.summary import summarise
from autostore_env.eval.episode import FIGURE_COLUMNS
from autostore_env.eval.tables import NOTHING, Table, to_csv, to_latex, to_markdown

Cell = Callable[[Line], str]


class Report:
    def __init__(self, results: Results, unchecked: Sequence[str] = ()) -> None:
        """The agents `unchecked` have rows from an earlier command, and may have changed since."""
        self._results, self._unchecked, self._lineup = results, unchecked, Lineup.of(results.manifest)
        self.frame: pd.DataFrame = results_frame(results)
        self.summary = summarise(self.frame, results.suites, self._lineup, figure_names(results))

    def tables(self, *, narrow: bool = False, breakdown: bool = False) -> Iterator[Table]:
        """Each suite's main table and, with `breakdown`, a second by group. `narrow` ones fit a terminal."""
        for suite in self._results.suites:
            lines = self.summary[self.summary["suite"] == suite.name].to_dict("records")
            whole = [line for line in lines if line["group"] == WHOLE]
            groups = [line for line in lines if line["group"] != WHOLE]
            if whole:
                yield self._table(suite, whole, narrow)
            if groups and (breakdown or not whole):
                yield self._table(suite, groups, narrow)

    def files(self) -> dict[str, str | bytes]:
        from autostore_env.eval.benchmark.plots import draw_plots

        tables = list(self.tables(breakdown=True))
        files: dict[str, str | bytes] = {
            "results.csv": to_csv(self.frame),
            "summary.csv": to_csv(self.summary),
            "report.md": "\n".join(map(to_markdown, tables)),
            "report.tex": "% Needs \\usepackage{booktabs,adjustbox}\n" + "\n".join(map(to_latex, tables)),
            **draw_plots(self.frame, self._results),
        }
        if len(bins_above := bins_above_frame(self._results)):
            files["bins_above.csv"] = to_csv(bins_above)
        return files

    def _table(self, suite: Suite, lines: list[Line], narrow: bool) -> Table:
        notes, grouped = SuiteNotes(self._results, suite, lines, self._unchecked), lines[0]["group"] != WHOLE
        columns: dict[str, Cell] = {"group": lambda line: line["group"]} if grouped else {}
        columns["agent"] = notes.marked_name
        text_columns = len(columns)
        columns |= _comparisons(notes, lines, narrow)
        for heading, cell in _figures(notes, lines, narrow, grouped).items():
            columns.setdefault(heading, cell)
        columns["decide"] = lambda line: duration(line["solve_seconds_per_order"])
        rows = [[cell(line) for cell in columns.values()] for line in lines]
        for row, earlier in zip(rows[1:], lines, strict=False):
            if grouped and row[0] == earlier["group"]:
                row[0] = ""
        title = f"{notes.title()}, by group" if grouped and suite.has_total else notes.title()
        return Table(title, list(columns), rows, text_columns, notes.under_table(list(columns)))


def _comparisons(notes: SuiteNotes, lines: list[Line], narrow: bool) -> dict[str, Cell]:
    """The leading figure, and how it compares with the optimum and the baseline."""
    headline = notes.headline
    heading = FIGURE_COLUMNS[headline][0] if headline else notes.objective
    columns: dict[str, Cell] = {heading: partial(leading_figure, headline or "mean")}
    if any(known(line["gap"]) for line in lines):
        columns["gap %"] = lambda line: percent(line, "gap", "", interval=not narrow)
        columns["choice %"] = lambda line: percent(line, "choice_gap", "", interval=False)
    if any(known(line["wins"]) for line in lines):
        columns["change %"] = lambda line: percent(line, f"{headline}_change" if headline else "change", "+", True)
        columns["W/T/L"] = lambda line: "{wins}/{ties}/{losses}".format(**line) if known(line["wins"]) else NOTHING
    return columns


def _figures(notes: SuiteNotes, lines: list[Line], narrow: bool, grouped: bool) -> dict[str, Cell]:
    """The model's own figures where it has some, and else rates that any has. A terminal has no room for all."""
    if notes.model.headlines:
        shown = [name for name in FIGURE_COLUMNS if any(known(line.get(name)) and line[name] for line in lines)]
        has_leads = notes.objective == "lead_time" or notes.has_arrivals  # Else a lead time is only the backlog.
        if not has_leads:
            shown = [name for name in shown if not name.endswith("_lead_seconds")]
        if narrow and (has_leads or grouped):
            shown = [name for name in shown if not name.endswith("_utilisation")]
        if narrow:
            shown = [name for name in shown if name != "port_wait_seconds"]
        return {FIGURE_COLUMNS[name][0]: partial(_figure, name, FIGURE_COLUMNS[name][1]) for name in shown}
    columns: dict[str, Cell] = {}
    if notes.objective == "seconds":
        columns["orders/h"] = partial(_figure, "orders_per_hour", ",.1f")
    if notes.serves_all_orders and not (narrow and grouped):
        columns["hours"] = lambda line: _number(line["seconds"] / 3600, ",.2f")
        columns["digs/bin"] = partial(_figure, "digs_per_bin", ".2f")
    return columns


def _number(value: Any, form: str) -> str:
    """Never -0."""
    sign = "+" if form.startswith("+") else ""
    return format(value, f"{sign}z{form.removeprefix('+')}") if known(value) else NOTHING


def _figure(name: str, form: str, line: Line) -> str:
    return _number(line[name], form)


def _with_interval(line: Line, name: str, form: str, ends_form: str, scale: float = 1) -> str:
    value, low, high = (scale * line[name + end] for end in ("", "_low", "_high"))
    return _number(value, form) + (f" [{_number(low, ends_form)}, {_number(high, ends_form)}]" if known(low) else "")


def leading_figure(name: str, line: Line) -> str:
    rows = line["cases"] * line["seeds"]
    if line["failed"]:
        return f"failed {line['failed']} of {rows}"
    if line["missing"]:
        return f"played {rows - line['missing']} of {rows}"
    digits = 0 if line[name] >= 1000 else 1 if line[name] >= 100 else 2
    return _with_interval(line, name, f".{digits}f", f".{max(digits - 1, 0)}f")


def percent(line: Line, name: str, sign: str, interval: bool) -> str:
    if not known(line.get(name)):
        return NOTHING
    form = f"{sign}.{1 if abs(line[name]) >= 0.1 else 2}f"
    return _with_interval(line, name, form, form, 100) if interval else _number(100 * line[name], form)


def duration(seconds: float) -> str:
    if not known(seconds):
        return NOTHING
    if seconds < 1e-4:
        return f"{1e6 * seconds:.0f} µs"
    value, unit = (seconds, "s") if seconds >= 0.9995 else (1000 * seconds, "ms")
    return f"{value:.{2 if value < 1 else max(0, 1 - math.floor(math.log10(value)))}f} {unit}"
