"""A log's rows as lines: one item of one order each."""

from collections.abc import Callable, Collection, Iterator, Sequence
from functools import cache
from operator import itemgetter
from typing import NamedTuple, TypeVar

from autostore_env.errors import InputError, show
from autostore_env.importers.orders.columns import LogColumns
from autostore_env.importers.orders.dropped import Cause, Dropped
from autostore_env.importers.orders.leaving_out import LeavingOut
from autostore_env.importers.orders.settings import Settings
from autostore_env.importers.orders.time_cells import is_missing_time, with_clock
from autostore_env.importers.tables.cells import is_positive, is_total, read_id
from autostore_env.importers.tables.columns import NO_COLUMN
from autostore_env.importers.tables.table import FileTable

Value = TypeVar("Value")


class Line(NamedTuple):
    number: int
    order: str
    item: str
    time: str
    """As it is spelt; empty where there is none."""


class LineReader:
    """`bins` are those of a layout, if there is one."""

    def __init__(self, table: FileTable, columns: LogColumns, settings: Settings, bins: Collection[str] | None) -> None:
        self.dropped = Dropped()
        self._table, self._columns, self._settings, self._bins = table, columns, settings, bins
        self._leaving_out = LeavingOut(table, columns, settings.leave_out or ())
        self._used = columns.used()
        self._id, self._is_positive = self._cell_reader(read_id), self._cell_reader(is_positive)
        self._is_total = cache(lambda item: is_total(item) and item not in (bins or ()))
        self._time = cache(_read_time)
        self._ids_of, self._time_of = itemgetter(*self._used[:2] or [0]), itemgetter(*columns.time or [0])
        self._order_above, self._row_above = "", list(table.header)

    def read(self) -> list[Line]:
        lines: list[Line] = []
        for number, row in self._table.rows(self._used):
            try:
                lines += self._kept_lines(number, row)
            except InputError as error:
                raise InputError(f"{self._table.place(number)}: {error}") from None
        self._leaving_out.refuse_unused()
        return lines

    def _kept_lines(self, number: int, row: list[str]) -> Iterator[Line]:
        entries = self._entries(row) or [("", None)]
        self.dropped.lines += len(entries)
        order = self._order(number, row, first_item=entries[0][0])
        for item, quantity_at in entries:
            if isinstance(order, Cause):
                self.dropped.add(order, number)
            elif cause := self._cause_to_drop(number, row, item, quantity_at):
                self.dropped.add(cause, number)
            else:
                yield Line(number, order, item, self._time(self._time_of(row)) if self._columns.time else "")

    def _entries(self, row: Sequence[str]) -> list[tuple[str, int | None]]:
        """Each item in a row, and the position of its quantity."""
        columns, separator = self._columns, self._settings.item_separator
        quantity_at = columns.quantity[0] if columns.quantity else None
        if columns.item and separator in (None, NO_COLUMN):
            parts = [self._id(at, row[at]) for at in columns.item]
            return [(parts[0] and " ".join(filter(None, parts)), quantity_at)]
        quantity_of: dict[int, int | None]
        if columns.basket_start is not None:
            quantity_of = dict.fromkeys(at for at in range(columns.basket_start, len(row)) if at not in self._used)
        else:
            quantity_of = columns.numbered_items or dict.fromkeys(columns.item, quantity_at)
        return [
            (item, quantity_of[at])
            for at in quantity_of
            for part in ([row[at]] if separator in (None, NO_COLUMN) else row[at].split(separator))
            if (item := self._id(at, part))
        ]

    def _order(self, number: int, row: list[str], first_item: str) -> str | Cause:
        """The row's order, or why it has none."""
        positions, above = self._columns.order, self._order_above
        if self._table.has_header and self._ids_of(row) == self._ids_of(self._table.header):
            return Cause.HEADER
        parts = [self._id(at, row[at]) for at in positions] or [str(number)]
        order = " ".join(parts) if all(parts) else ""
        if self._is_total(first_item) or (order != above and is_total(parts[0], above)):
            return Cause.TOTAL
        if order:
            self.dropped.order_ids_repeat |= order == above
            self._order_above, self._row_above = order, row
            return order
        if not (above and first_item) or any(row[at].strip() for at in positions):
            self._order_above = "" if first_item else above
            return Cause.NO_ORDER
        if not self._settings.fill_down:
            self.dropped.first_continuation = self.dropped.first_continuation or number
            return Cause.NO_ORDER
        for at in self._columns.time:
            row[at] = row[at].strip() or self._row_above[at]
        return above

    def _cause_to_drop(self, number: int, row: Sequence[str], item: str, quantity_at: int | None) -> Cause | None:
        if not item:
            is_blank = not any(row[at].strip() for at in self._columns.item)
            return Cause.HEADING if self._settings.fill_down and is_blank else Cause.NO_ITEM
        if self._leaving_out.has_item(item):
            return Cause.LEFT_OUT
        if number in self._leaving_out.rows:
            return self._leaving_out.rows[number]
        if quantity_at is not None and not (positive := self._is_positive(quantity_at, row[quantity_at])):
            return Cause.NO_QUANTITY if positive is None else Cause.NOT_POSITIVE
        if self._bins is None or item in self._bins:
            return None
        if self._settings.drop_unknown:
            return Cause.NOT_IN_LAYOUT
        alike = [name for name in self._bins if name.lstrip("0").casefold() == item.lstrip("0").casefold()]
        hint = f" Did you mean {show(min(alike))}?" if alike else ""
        raise InputError(f"item {show(item)} is in no stack of the layout; add it, or pass --drop-unknown.{hint}")

    def _cell_reader(self, read: Callable[[str], Value]) -> Callable[[int, str], Value]:
        """`read`, once for each distinct cell of a column, with the column's name in its errors."""

        def read_cell(at: int, cell: str) -> Value:
            try:
                return read(cell)
            except InputError as error:
                name = self._table.header[at].strip() if at < len(self._table.header) else at + 1
                raise InputError(f"column {show(name)}: {error}") from None

        return cache(read_cell)


def _read_time(cells: str | tuple[str, ...]) -> str:
    day, *clock = [cells] if isinstance(cells, str) else cells
    time = with_clock(day.strip(), " ".join(part.strip() for part in clock)) if clock else day.strip()
    return "" if is_missing_time(time) else time
