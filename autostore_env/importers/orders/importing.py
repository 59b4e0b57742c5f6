"""From a warehouse's order log to an instance."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any

from autostore_env import limits
from autostore_env.errors import InputError, check_names, located
from autostore_env.importers.layouts import assortment
from autostore_env.importers.layouts.generated import settle, size_grid
from autostore_env.importers.layouts.layout_file import read_layout
from autostore_env.importers.layouts.plan import SIZE_FIELDS, Plan, Stock
from autostore_env.importers.orders.fleet import Fleet
from autostore_env.importers.orders.log import read_log
from autostore_env.importers.orders.releases import Timing
from autostore_env.importers.orders.settings import SETTING_NAMES, TIMING_NAMES, Settings, flag_of
from autostore_env.importers.orders.summary import summarise
from autostore_env.io.files import PathLike, read_bytes
from autostore_env.problem.floor import Floor
from autostore_env.problem.instance import Instance
from autostore_env.problem.rules import SITE
from autostore_env.problem.site import SITE_FIELDS, Site
from autostore_env.problem.warehouse import Warehouse

SMOOTHING = 1.0
"""Added to every bin's requests, so that those which the warm-up never saw are alike, and not impossible."""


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
    warehouse: Warehouse | Mapping[str, Any] | None = None,
    site: Site | None = None,
    floor: Floor | PathLike | None = None,
    **keywords: Any,
) -> ImportedOrders:
    """Read an order log. Each flag of `autostore import` is a keyword, and so is each field of `Site`.

    With `robots` or `site`, the instance is a site. The first `warm_up` of the orders is not played: it sets the demand
    and, without `layout`, sorts the stacks. Raises `InputError`.
    """
    check_names("keyword", keywords, [*SETTING_NAMES, *SITE_FIELDS, "warehouse", "site", "floor"])
    settings = Settings.parse({name: value for name, value in keywords.items() if name in SETTING_NAMES})
    site_fields = {name: value for name, value in keywords.items() if name in SITE_FIELDS and value is not None}
    fleet = _fleet(site, floor, site_fields, settings, grid_fields := _given_fields(warehouse))
    plan, timing = fleet.plan if fleet else Plan(grid_fields), Timing(settings)
    stock = read_layout(settings.layout, plan, settings.empty_cells, settings.encoding) if settings.layout else None

    content = read_bytes(path)
    with located(path):
        needs_times = fleet is not None and not settings.release_at_once
        log = read_log(content, settings, stock.bins if stock else None, needs_times=needs_times)
        unplayed = min(int(settings.warm_up * len(log.orders) + 1e-9), len(log.orders) - 1)
        orders, fillers = [order.items for order in log.orders], 0
        if stock is None:
            stock, orders, fillers = _generate_stock(orders, unplayed, plan, settings)
        requests = Counter(name for order in orders[:unplayed] for name in order)
        parts = _parts(orders[unplayed:], settings.max_lines)
        fields: dict[str, Any] = {"rules": {"task": "shift"}, "fillers": fillers}
        releases = timing.releases(log, unplayed) if fleet else None
        if fleet and releases:
            fields["site"] = fleet.site_on(stock, releases.pauses)
            fields["release_seconds"] = [releases.seconds[order] for order, _ in parts]
            fields["start_time"] = releases.clock if releases.has_dates else None
            # Where orders arrive over time, the run's length tells of the log and not of the agent.
            fields["rules"] = {"task": SITE, "objective": "lead_time" if releases.seconds[-1] else None}
        instance = Instance(
            stock.warehouse,
            stock.stacks,
            [items for _, items in parts],
            {name: requests[name] + SMOOTHING for name in sorted(stock.bins)},
            order_ids=[log.orders[unplayed + order].id[: limits.ID_CHARACTERS] for order, _ in parts],
            **fields,
        )
    columns = {role: log.names(role) for role in log.columns.by_role()}
    dropped = {cause.value: count for cause, count in log.dropped.counts.items()}
    return ImportedOrders(instance, columns, dropped, summarise(log, unplayed, instance, stock, releases))


def _given_fields(warehouse: Warehouse | Mapping[str, Any] | None) -> dict[str, Any]:
    """The fields, checked as far as they can be before the size is known."""
    if warehouse is None:
        return {}
    if not isinstance(warehouse, Mapping):
        return asdict(Warehouse.parse(warehouse))
    checked = Warehouse.parse({**dict.fromkeys(SIZE_FIELDS, 1), **warehouse})
    return {name: getattr(checked, name) for name in warehouse}


def _fleet(
    site: Site | None, floor: Floor | PathLike | None, given: dict[str, Any], settings: Settings, grid: dict[str, Any]
) -> Fleet | None:
    if site is not None or "robots" in given:
        return Fleet(site, None if floor is None else Floor.of(floor), given, grid)
    flags = [*map(flag_of, given), *settings.given(*TIMING_NAMES, "release_at_once")]
    if floor is not None or flags:
        raise InputError(f"{flags[0] if flags else '--floor'} belongs to a site; pass --robots too")
    return None


def _generate_stock(
    orders: list[list[str]], unplayed: int, plan: Plan, settings: Settings
) -> tuple[Stock, list[list[str]], int]:
    """The grid with its bins, the orders as they name those bins, and the number of fillers."""
    items = {name for order in orders for name in order}
    if settings.split_items and not (settings.fill and all(name in plan.fields for name in SIZE_FIELDS)):
        raise InputError(
            "--split-items fills a grid of a given size; pass both, as in --warehouse 30x20x16 --fill 0.95"
        )
    grid, bins = size_grid(len(items), plan, settings.fill)
    if settings.split_items:
        items, orders = assortment.split_items(items, bins, orders, settings.seed)
    fillers = assortment.fillers(items, bins)
    return settle(grid, plan, [*items, *fillers], orders[:unplayed], settings.seed), orders, len(fillers)


def _parts(orders: Sequence[list[str]], longest: int | None) -> list[tuple[int, list[str]]]:
    """Each part of at most `longest` lines, with the index of its order."""
    if longest is None:
        if (lines := max(map(len, orders))) > limits.ORDER_LINES:
            raise InputError(
                f"an order has {lines:,} lines, and the limit is {limits.ORDER_LINES:,}; "
                "check --order-column, or split it with --max-lines"
            )
        return list(enumerate(orders))
    if (parts := sum(-(-len(order) // longest) for order in orders)) > limits.ORDERS:
        raise InputError(f"--max-lines {longest} gives {parts:,} orders; the limit is {limits.ORDERS:,}")
    return [
        (index, order[start : start + longest])
        for index, order in enumerate(orders)
        for start in range(0, len(order), longest)
    ]
