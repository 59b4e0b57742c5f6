"""What an import understood, in words, so that its user can catch a misreading."""

from collections import Counter
from collections.abc import Iterable, Iterator
from statistics import median

from autostore_env.errors import show
from autostore_env.importers.layouts.plan import Stock
from autostore_env.importers.orders.load import describe_load
from autostore_env.importers.orders.log import Log
from autostore_env.importers.orders.releases import Releases
from autostore_env.importers.tables.table import SEPARATORS
from autostore_env.problem.instance import Instance
from autostore_env.problem.site import Site

Fact = tuple[str, str]
"""A topic, and what there is to say of it."""


def summarise(log: Log, unplayed: int, instance: Instance, stock: Stock, releases: Releases | None) -> str:
    requests = Counter(name for order in log.orders for name in order.items)
    facts = [*_reading(log, requests), *_orders(log, unplayed, instance, requests), *_grid(instance, stock)]
    if instance.site and releases:
        facts += [*_site(instance.site), *(("released", step) for step in releases.steps)]
        if releases.seconds[-1]:
            lines = [len(order.items) for order in log.orders[unplayed:]]
            facts += [("load", fact) for fact in describe_load(releases, lines)]
    else:
        facts.append(("port", "at x={}, y={}".format(*instance.warehouse.port)))
    return "\n".join(f"{topic:<10} {fact}" for topic, fact in [*facts, *_lookalikes(requests)])


def _reading(log: Log, requests: Counter[str]) -> Iterator[Fact]:
    table, dropped = log.table, log.dropped
    if table.encoding:
        accented = (
            None
            if table.encoding.startswith(("utf", "ascii"))
            else next((n for n in requests if not n.isascii()), None)
        )
        check = f"; if {show(accented)} is misspelt, name another with --encoding" if accented else ""
        yield "encoding", table.encoding + check
    header = table.place(table.header_line) if table.has_header else "none"
    yield "header", header + (f", separated by {SEPARATORS[table.separator]}" if table.encoding else "")
    names = {role: show(name) if (name := log.names(role)) else "none" for role in log.columns.by_role()}
    if not log.columns.order:
        names["order"] = "each row"
    if log.columns.basket_start is not None:
        names["item"] = "each cell"
    yield "columns", ", ".join(f"{role} {name}" for role, name in names.items())
    if log.times is None:
        yield "sequence", "by first appearance; --time-column names a time to go by"
    else:
        yield "sequence", "by time" + (f", {log.times.reading}" if log.times.reading else "")
    yield "lines", f"{dropped.lines:,} read, {requests.total():,} kept, {dropped.counts.total():,} dropped"
    for cause, count in dropped.counts.most_common():
        yield "dropped", f"{count:,}: {cause} (first on {table.place(dropped.first_line[cause])})"


def _orders(log: Log, unplayed: int, instance: Instance, requests: Counter[str]) -> Iterator[Fact]:
    played, lines = len(log.orders) - unplayed, [len(order) for order in instance.orders]
    split = f", split into {len(lines):,}" if len(lines) > played else ""
    yield "orders", f"{len(log.orders):,}: {unplayed:,} to warm up, {played:,} to play{split}"
    if reused := len(log.orders) - len({order.id for order in log.orders}):
        yield "orders", f"with the id of a much earlier order: {reused:,}"
    sizes = f"mean {sum(lines) / len(lines):.1f}, median {median(lines):g}, most {max(lines):,}"
    yield "played", f"{sum(lines):,} lines; in an order: {sizes}"
    seen = {name for order in log.orders[:unplayed] for name in order.items}
    yield "items", f"{len(requests):,}, of which {len(requests) - len(seen):,} are not in the warm-up"
    yield "skew", f"the most popular fifth of the items has {_top_fifth(requests) / requests.total():.0%} of the lines"


def _top_fifth(requests: Counter[str]) -> float:
    """The lines of the top fifth. The item on its border counts in part, so equal demand always gives 20%."""
    counts = sorted(requests.values(), reverse=True)
    whole, fifths = divmod(len(counts), 5)
    return sum(counts[:whole]) + counts[whole] * fifths / 5


def _grid(instance: Instance, stock: Stock) -> Iterator[Fact]:
    grid, bins = instance.warehouse, sum(map(len, instance.stacks))
    stacks = int(instance.site.has_stack(grid).sum()) if instance.site else grid.stacks
    size, fill = f"{grid.x}x{grid.y}x{grid.height}", bins / (stacks * grid.height)
    yield "warehouse", f"{size} with {bins:,} bins, {fill:.0%} full, {stock.origin}"
    if stacks < grid.stacks:
        yield "floor", f"{stacks:,} of the {grid.stacks:,} cells have a stack"
    yield from (("layout", note) for note in stock.notes)
    if instance.fillers:
        remedy = "--split-items spreads the orders over all bins"
        yield "fillers", f"{instance.fillers:,} bins that nobody orders, so results will be too good; {remedy}"
    yield "bins", f"{grid.bin_length:g} m long, {grid.bin_width:g} m wide, {grid.bin_height:g} m high"
    start = "reached at once" if grid.acceleration is None else f"accelerating at {grid.acceleration:g} m/s2"
    drive, hoist = f"drive {grid.horizontal_speed:g} m/s, {start}", f"hoist {grid.vertical_speed:g} m/s"
    yield "physics", f"{drive}; {hoist}; {grid.grip_seconds:g} s to grip, {grid.port_seconds:g} s at the port"


def _site(site: Site) -> Iterator[Fact]:
    ports = ", ".join(f"{x}:{y}" for x, y in site.ports)
    parking = "blockers may be parked" if site.parking else "no parking"
    yield "site", f"robots: {site.robots:,}; ports at x:y {ports}; open orders at each: {site.open_orders}; {parking}"
    yield (
        "traffic",
        f"on, with {site.turn_seconds:g} s to turn" if site.traffic else "off: robots pass through each other",
    )
    if site.demand_half_life:
        yield "demand", f"follows the requests, with a half-life of {site.demand_half_life:,g} lines"


def _lookalikes(items: Iterable[str]) -> Iterator[Fact]:
    spellings: dict[str, list[str]] = {}
    for name in items:
        spellings.setdefault(name.removesuffix(".0").lstrip("0").casefold(), []).append(name)
    if alike := [names for names in spellings.values() if len(names) > 1]:
        example = f"such as {show(alike[0][0])} and {show(alike[0][1])}"
        yield "note", f"{sum(map(len, alike)):,} ids differ only in case or zeros, {example}; each is a bin of its own"
