"""What a sweep's answer rests on, in words."""

from calendar import day_abbr
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from typing import Any

import numpy as np

from autostore_env.eval.result_folders import counted
from autostore_env.eval.sweep.schedule import Schedule
from autostore_env.eval.sweep.variants import Variant, spelt
from autostore_env.problem.instance import Instance
from autostore_env.problem.settling import settle_rules

MEANINGS = {
    "height": "bins that a stack holds",
    "bin_length": "metres a cell, along x",
    "bin_width": "metres a cell, along y",
    "bin_height": "metres a layer",
    "horizontal_speed": "a robot's top speed, m/s",
    "acceleration": "m/s²; none is instant",
    "turn_seconds": "to change between the axes",
    "vertical_speed": "the hoist's speed, m/s",
    "grip_seconds": "added to each hoist",
    "port_seconds": "to pick from one bin",
    "open_orders": "orders that a port works on at a time",
    "parking": "a dug bin may wait on a full stack",
    "traffic": "robots block each other",
    "demand_half_life": "lines after which a request counts half",
    "lookahead": "released orders that an agent may know",
    "dispatch": "who chooses the jobs: a rule or the agent",
    "growth": "times the file's orders",
}


def filler_warning(original: Instance) -> str | None:
    if not original.fillers:
        return None
    return (
        f"{original.fillers:,} of the {_bins(original):,} bins are fillers that nobody orders. They sink to the "
        "bottom, so these figures are too good. Import with --split-items to spread the orders over all bins."
    )


def describe_site(original: Instance, sites: Mapping[Variant, Sequence[Instance]]) -> dict[str, str]:
    """Sentences on the orders, the hours, the grids and the ports that were played."""
    assert original.site is not None
    schedule, lines = Schedule(original), sum(len(set(order)) for order in original.orders)
    last, firsts = schedule.releases[-1], [layouts[0] for layouts in sites.values()]
    if not last:
        released = "all released at once"
    elif schedule.start is None:
        released = f"released over {last / 3600:,.1f} hours"
    else:
        released = "released from {:%a %Y-%m-%d %H:%M} to {:%a %Y-%m-%d %H:%M}".format(
            *schedule.dates(np.array([0, last]))
        )
    facts = {
        "Orders": f"{len(original.orders):,} orders with {lines:,} lines, {released}.",
        "Working hours": _working_hours(schedule) if original.site.pauses else "The ports never close.",
        "Grid": " ".join(dict.fromkeys(map(_grid, firsts))),
        "Ports": " ".join(dict.fromkeys(map(_ports, firsts))),
    }
    if any(name == "growth" for variant in sites for name, _ in variant.settings):
        facts["Orders"] += " Growth adds copies of orders from elsewhere in the log, in the same hours."
    return facts


def describe_settings(sites: Mapping[Variant, Sequence[Instance]]) -> list[tuple[str, str, str]]:
    """Each setting's name, the values that were played, and its meaning."""
    played: list[dict[str, Any]] = []
    for variant, (site, *_) in sites.items():
        assert site.site is not None
        played.append(vars(site.warehouse) | vars(site.site) | asdict(settle_rules(None, site)) | variant.columns)
    return [
        (name, ", ".join(dict.fromkeys(spelt(each[name]) for each in played)), meaning)
        for name, meaning in MEANINGS.items()
        if name in played[0]
    ]


def _bins(site: Instance) -> int:
    return sum(map(len, site.stacks))


def _grid(site: Instance) -> str:
    assert site.site is not None
    grid = site.warehouse
    stacks = int(site.site.has_stack(grid).sum())
    fill = _bins(site) / (stacks * grid.height)
    return f"{grid.x}×{grid.y}×{grid.height}, with {_bins(site):,} bins in {stacks:,} stacks, {fill:.0%} full."


def _ports(site: Instance) -> str:
    assert site.site is not None
    cells = ", ".join(f"{x}:{y}" for x, y in site.site.ports)
    return f"{counted(len(site.site.ports), 'port')} at x:y {cells} of {site.warehouse.x}×{site.warehouse.y} cells."


def _working_hours(schedule: Schedule) -> str:
    last = schedule.releases[-1]
    if not last:
        return "The ports close in the file's pauses, which bins an hour leave out."
    hours = f"The ports are open for {schedule.open_seconds(last) / 3600:,.1f} of those {last / 3600:,.1f} hours"
    if schedule.start is None:
        return f"{hours}."
    weekdays: dict[str, set[int]] = {}
    for opens, closes in map(schedule.dates, schedule.open_spans()):
        weekdays.setdefault(f"{opens:%H:%M} to {closes:%H:%M}", set()).add(opens.weekday())
    spans = [f"{span} on {', '.join(day_abbr[day] for day in sorted(days))}" for span, days in weekdays.items()]
    return f"{hours}: {'; '.join(spans)}." if spans else f"{hours}."
