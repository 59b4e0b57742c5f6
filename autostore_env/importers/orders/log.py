"""A log's lines, gathered into orders in the sequence of their times."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from itertools import pairwise
from typing import NamedTuple

from autostore_env import limits
from autostore_env.errors import InputError, show
from autostore_env.importers.orders.columns import LogColumns, choose_columns
from autostore_env.importers.orders.dropped import Cause, Dropped
from autostore_env.importers.orders.lines import Line, LineReader
from autostore_env.importers.orders.log_table import find_log_table
from autostore_env.importers.orders.settings import Settings
from autostore_env.importers.orders.time_cells import ANY_DAY
from autostore_env.importers.orders.times import Times, read_times
from autostore_env.importers.tables.table import FileTable

DAY, HOUR = timedelta(days=1), timedelta(hours=1)
ORDER_GAP = 28 * DAY
"""An id that returns after this long names a new order."""
SUSPECT_GAP, SUSPECT_SHARE = 12 * HOUR, 0.2
"""Where more of the ids than this share return after this long, they may count anew each day."""
CLOCK_STEP = 3 * HOUR
"""Up to this far apart, two times of day in a row are surely that near."""

Timed = tuple[Line, datetime | None]


class Order(NamedTuple):
    moment: datetime
    """The earliest among its lines."""
    first_line: int
    id: str
    items: list[str]


@dataclass
class Log:
    table: FileTable
    columns: LogColumns
    dropped: Dropped
    times: Times | None = None
    orders: list[Order] = field(default_factory=list)

    def names(self, role: str) -> str | None:
        """The columns of a role."""
        separator = ", " if self.columns.numbered_items and role in ("item", "quantity") else "+"
        return separator.join(self.table.header[at].strip() for at in self.columns.by_role()[role]) or None


def read_log(content: bytes, settings: Settings, bins: Collection[str] | None, *, needs_times: bool) -> Log:
    """`bins` are those of a layout, if there is one."""
    table = find_log_table(content, settings)
    columns = choose_columns(table, settings, needs_times=needs_times)
    reader = LineReader(table, columns, settings, bins)
    lines, log = reader.read(), Log(table, columns, reader.dropped)
    moments = _moments(log, lines, settings) if columns.time and lines else [ANY_DAY] * len(lines)
    lines_of: dict[str, list[Timed]] = defaultdict(list)
    for line, moment in zip(lines, moments, strict=True):
        lines_of[line.order].append((line, moment))
    gap = _order_gap(log, lines_of.values(), settings.order_gap_hours)
    log.orders = sorted(order for timed in lines_of.values() for order in _orders_of_one_id(timed, gap, log.dropped))
    if len(log.orders) > limits.ORDERS:
        raise InputError(f"the log has more orders than the limit of {limits.ORDERS:,}")
    if not settings.accept_dropped:
        log.dropped.ask_to_fill_down(table.place)
    if not log.orders:
        causes = ", ".join(f"{cause} ({count:,})" for cause, count in log.dropped.counts.items())
        raise InputError(f"every line was dropped: {causes}" if causes else "there are no lines below the header")
    if not settings.accept_dropped:
        log.dropped.refuse_large_share(table.place, log.names)
    return log


def _moments(log: Log, lines: Sequence[Line], settings: Settings) -> Sequence[datetime | None]:
    def place_of(cell: str) -> str:
        number = next(line.number for line in lines if line.time == cell)
        return f"{log.table.place(number)}: column {show(log.names('time'))}"

    if not (cells := dict.fromkeys(line.time for line in lines if line.time)):
        raise InputError(f"the column {show(log.names('time'))} is empty; name another with --time-column, or none")
    log.times = read_times(cells, settings.date_order, place_of)
    moments = [log.times.moments.get(line.time) for line in lines]
    if log.times.kind != "times of day" or settings.clock == "one-day":
        return moments
    timed = [(at, moment) for at, moment in enumerate(moments) if moment]
    if all(earlier <= later for (_, earlier), (_, later) in pairwise(timed)):
        return moments
    running = timed[0][1]
    for (above, earlier), (at, later) in pairwise(timed):
        step = (later - earlier + CLOCK_STEP) % DAY - CLOCK_STEP
        if step > CLOCK_STEP and settings.clock is None:
            raise InputError(
                f"{place_of(lines[at].time)}: {show(lines[at].time)} follows {show(lines[above].time)}, and the log "
                "has no dates; pass --clock running if its rows are in sequence, or --clock one-day to sort them"
            )
        moments[at] = running = running + step
    return moments


def _order_gap(log: Log, lines_of_ids: Collection[list[Timed]], hours: float | None) -> timedelta:
    """After how long an id names a new order."""
    if hours is not None:
        return min(hours, 1e9) * HOUR
    if log.times is None or log.times.kind == "numbers":
        return timedelta.max
    returning = [timed[0][0] for timed in lines_of_ids if _returns_soon(timed)]
    if len(returning) > max(1, SUSPECT_SHARE * len(lines_of_ids)):
        raise InputError(
            f"{len(returning):,} of {len(lines_of_ids):,} order ids return after {SUSPECT_GAP // HOUR} hours or more, "
            f"first {show(returning[0].order)} of {log.table.place(returning[0].number)}; if they then name new "
            f"orders, pass --order-gap-hours {SUSPECT_GAP // HOUR}, or else a longer time, such as {ORDER_GAP // HOUR}"
        )
    return ORDER_GAP


def _returns_soon(timed: Sequence[Timed]) -> bool:
    starts = _starts(timed, SUSPECT_GAP)
    return len(starts) > 1 and starts != _starts(timed, ORDER_GAP)


def _starts(timed: Sequence[Timed], gap: timedelta) -> list[datetime]:
    """The time of each order that one id names."""
    moments = sorted({moment for _, moment in timed if moment})
    return moments[:1] + [later for earlier, later in pairwise(moments) if later - earlier >= gap]


def _orders_of_one_id(timed: Sequence[Timed], gap: timedelta, dropped: Dropped) -> Iterator[Order]:
    """A line without a time goes with the one above it."""
    if not (starts := _starts(timed, gap)):
        dropped.add(Cause.NO_TIME, timed[0][0].number, len(timed))
        return
    lines_from: dict[datetime, dict[str, Line]] = {start: {} for start in starts}
    start = starts[0]
    for line, moment in timed:
        start = starts[bisect_right(starts, moment) - 1] if moment else start
        if lines_from[start].setdefault(line.item, line) is not line:
            dropped.add(Cause.REPEAT, line.number)
    for start, lines in lines_from.items():
        first = next(iter(lines.values()))
        yield Order(start, first.number, first.order, list(lines))
