"""From a warehouse's order log to an instance."""

import inspect
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any

from autostore_env import limits
from autostore_env.errors import (
    InputError,
    check_choice,
    check_flag,
    check_integer,
    check_names,
    check_number,
    located,
    show,
)
from autostore_env.importers.dates import DATE_ORDERS
from autostore_env.importers.fleet import Fleet
from autostore_env.importers.generated_layout import SIZE_FIELDS, USUAL_FILL, generate_layout
from autostore_env.importers.layout_file import read_layout
from autostore_env.importers.log_lines import Reading, read_log
from autostore_env.importers.log_summary import summarise
from autostore_env.importers.release_times import Pace, release_times
from autostore_env.importers.times import NO_DATES
from autostore_env.io.files import PathLike, read_bytes
from autostore_env.problem.instance import Instance
from autostore_env.problem.presets import SITE_FILL, SITE_PHYSICS
from autostore_env.problem.rules import SITE
from autostore_env.problem.warehouse import Warehouse

SMOOTHING = 1.0
"""Added to each item's requests, so that one unseen in the warm-up isn't impossible."""


@dataclass(frozen=True)
class ImportedOrders:
    """An instance, and what was understood of the log that it came from."""

    instance: Instance
    columns: Mapping[str, str | None]
    """The column read as `order`, `item`, `quantity` and `time`, or `None`."""
    dropped: Mapping[str, int]
    """Lines left out, by cause."""
    summary: str
    """What `autostore import` prints."""


def import_orders(
    path: PathLike,
    *,
    layout: PathLike | None = None,
    warm_up: float = 0.3,
    max_lines: int | None = None,
    warehouse: Warehouse | Mapping[str, Any] | None = None,
    fill: float | None = None,
    seed: int = 0,
    order_column: str | None = None,
    item_column: str | None = None,
    quantity_column: str | None = None,
    time_column: str | None = None,
    date_order: str | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    drop_unknown: bool = False,
    fill_down: bool = False,
    accept_dropped: bool = False,
    robots: int | None = None,
    ports: int | Sequence[Sequence[int]] | None = None,
    open_orders: int | None = None,
    parking: bool | None = None,
    speed_up: float | None = None,
    max_gap_minutes: float | None = None,
    release_at_once: bool = False,
    **misspelt: object,
) -> ImportedOrders:
    """Read an order log in CSV or Excel. The keywords are the flags of `autostore import`. Raises `InputError`.

    The first `warm_up` of the orders is not played. It sets the demand and, without `layout`, sorts the stacks.
    Of the played orders, only which items exist goes into either. With `robots`, the instance is a site.
    """
    check_names("keyword", misspelt, list(inspect.signature(import_orders).parameters)[1:-1])
    if check_number("warm_up (--warm-up)", warm_up, 0, 1) == 1:
        raise InputError(f"warm_up (--warm-up) must be below 1, so that orders are left to play, got {warm_up}")
    if max_lines is not None:
        max_lines = check_integer("max_lines (--max-lines)", max_lines, 1, limits.ORDER_LINES)
    seed = check_integer("seed", seed, 0, 2**64 - 1)
    if fill is not None and layout is not None:
        raise InputError(f"--fill {show(fill)} can't go with --layout, which says where every bin is")
    fill = None if fill is None else check_number("fill", fill, 0.01, 1)
    if date_order is not None:
        check_choice("date_order (--date-order)", date_order, [*DATE_ORDERS, NO_DATES])
    if check_flag("drop_unknown", drop_unknown) and layout is None:
        raise InputError("--drop-unknown needs --layout; without one, every item gets a bin")
    chosen = {"order": order_column, "item": item_column, "quantity": quantity_column, "time": time_column}
    named = {f"{role}_column": name for role, name in chosen.items()} | {"sheet": sheet, "encoding": encoding}
    for keyword, name in named.items():
        if name is not None and (not isinstance(name, str) or not 0 < len(name) <= limits.ID_CHARACTERS):
            raise InputError(f"{keyword} must be a name, got {show(name)}")
    switches = check_flag("fill_down", fill_down), drop_unknown, check_flag("accept_dropped", accept_dropped)
    reading = Reading(chosen, encoding, sheet, date_order, *switches)
    fields, pace = _given_fields(warehouse), Pace(speed_up, max_gap_minutes, release_at_once)
    if robots is None:
        fleet = None
        if pace.needs_times or release_at_once or any(each is not None for each in (ports, open_orders, parking)):
            raise InputError("ports, open orders, parking and release times belong to a site; pass --robots too")
    else:
        fleet, fields = Fleet(robots, ports, open_orders, parking, fields.get("port")), SITE_PHYSICS | fields

    given = None if layout is None else read_layout(layout, fields, encoding)
    bins = None if given is None else {name for stack in given[1] for name in stack}
    content = read_bytes(path)
    with located(path):
        log = read_log(content, reading, bins)
        unplayed = min(int(warm_up * len(log.orders) + 1e-9), len(log.orders) - 1)
        history, parts = log.orders[:unplayed], _split(log.orders[unplayed:], max_lines)
        items = bins or {name for order in log.orders for name in order}
        usual = (SITE_FILL, fleet.least_width) if fleet else (USUAL_FILL, 1)
        grid, stacks = given or generate_layout(items, history, fields, fill, seed, *usual)
        requests = Counter(name for order in history for name in order)
        demand = {name: requests[name] + SMOOTHING for name in sorted(items)}
        played = [part for order in parts for part in order]
        released: list[str] = []
        if fleet is None:
            instance = Instance(grid, stacks, played, demand, rules={"task": "shift"})
        else:
            seconds, released = release_times(log, unplayed, pace)
            releases = [when for when, order in zip(seconds, parts, strict=True) for _ in order]
            site = fleet.site_on(grid)
            instance = Instance(grid, stacks, played, demand, site=site, release_seconds=releases, rules={"task": SITE})
    summary = summarise(log, unplayed, instance, released, from_layout=given is not None)
    dropped = {cause.value: count for cause, count in log.dropped.counts.items()}
    return ImportedOrders(instance, {role: log.names(role) for role in chosen}, dropped, summary)


def _given_fields(warehouse: Warehouse | Mapping[str, Any] | None) -> dict[str, Any]:
    """The fields, checked as far as they can be before the size is known."""
    if warehouse is None:
        return {}
    if not isinstance(warehouse, Mapping):
        return asdict(Warehouse.parse(warehouse))
    checked = Warehouse.parse({**dict.fromkeys(SIZE_FIELDS, 1), **warehouse})
    return {name: getattr(checked, name) for name in warehouse}


def _split(orders: Sequence[list[str]], longest: int | None) -> list[list[list[str]]]:
    """The parts of each order."""
    if longest is not None:
        if (parts := sum(-(-len(order) // longest) for order in orders)) > limits.ORDERS:
            raise InputError(f"--max-lines {longest} gives {parts:,} orders; the limit is {limits.ORDERS:,}")
        return [[order[start : start + longest] for start in range(0, len(order), longest)] for order in orders]
    if (lines := max(map(len, orders))) > limits.ORDER_LINES:
        raise InputError(
            f"an order has {lines:,} lines, and the limit is {limits.ORDER_LINES:,}; "
            "check --order-column, or split it with --max-lines"
        )
    return [[order] for order in orders]
