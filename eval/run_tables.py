"""The results of `autostore run`, to be read on a screen."""

from dataclasses import asdict
from pathlib import Path
from typing import NamedTuple

from autostore_env.cli.terminal import print_table, printable
from autostore_env.eval.episode import FIGURE_COLUMNS, Result, played_orders
from autostore_env.problem.instance import Instance
from autostore_env.problem.rules import Rules

DEPTHS_SHOWN = 8
"""Of the histogram of bins above a target. Its last column has the rest."""


class PlayedFile(NamedTuple):
    file: Path
    instance: Instance
    result: Result


def print_results(agent: str, played: list[PlayedFile]) -> None:
    """A table for each set of rules."""
    by_rules: dict[Rules, list[PlayedFile]] = {}
    for each in played:
        by_rules.setdefault(each.result.rules, []).append(each)
    for rules, files in by_rules.items():
        _print_rows([{"instance": str(file), **_figures(instance, result)} for file, instance, result in files])
        if "bins_above" in files[0].result.histograms:
            print()
            _print_rows([{"bins above a target": str(file), **_depths(result)} for file, _, result in files])
        under = ", ".join(f"{name}={value}" for name, value in asdict(rules).items() if value is not None)
        print(printable(f"Played by {agent} under {under}."))
    for file, instance, _ in played:
        if instance.fillers:
            bins = sum(map(len, instance.stacks))
            print(
                f"{printable(file)}: {instance.fillers:,} of the {bins:,} bins are fillers that nobody orders, so "
                "these figures are too good. Import with --split-items to spread the orders over all bins."
            )


def _print_rows(rows: list[dict[str, str]]) -> None:
    """A column that is empty in every row is left out."""
    headings = [heading for heading in rows[0] if any(row[heading] for row in rows)]
    print_table(headings, [[row[heading] for heading in headings] for row in rows])


def _figures(instance: Instance, result: Result) -> dict[str, str]:
    orders, seconds = played_orders(instance, result.rules), result.totals["seconds"]
    cells = {"orders": f"{len(orders):,}", "hours": f"{seconds / 3600:,.2f}"} if result.rules.serves_all_orders else {}
    if result.figures:
        cells |= {heading: format(result.figures[name], form) for name, (heading, form) in FIGURE_COLUMNS.items()}
        if not (instance.site and instance.site.traffic):
            cells["blocked"] = ""
        cells[result.rules.objective] = f"{result.objective:,.2f}"
    else:
        relocations = result.totals["relocations"]
        if result.rules.serves_all_orders:
            bins = sum(len(set(order)) for order in orders)
            cells["orders an hour"] = f"{3600 * len(orders) / seconds:,.2f}" if seconds else "-"
            cells["digs per bin"] = f"{relocations / bins:.2f}" if bins else "-"
        cells |= {"seconds": f"{seconds:,.2f}", "relocations": f"{relocations:,}"}
    if result.bound is None:
        return {**cells, "bound": "", "optimal": ""}
    return {**cells, "bound": f"{result.bound:,.2f}", "optimal": "yes" if result.optimal else "not proven"}


def _depths(result: Result) -> dict[str, str]:
    """The share of the served lines that lay under so many bins."""
    counts = result.histograms["bins_above"]
    shown = {str(depth): sum(counts[depth : depth + 1]) for depth in range(DEPTHS_SHOWN)}
    shown[f"{DEPTHS_SHOWN}+"] = sum(counts[DEPTHS_SHOWN:])
    return {heading: f"{count / max(sum(counts), 1):.0%}" for heading, count in shown.items()}
