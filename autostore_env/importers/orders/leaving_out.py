"""The rows and items that are not to be played: cancelled ones, and those that `--leave-out` names."""

from collections.abc import Callable, Iterable, Sequence
from fnmatch import fnmatchcase
from functools import cache
from typing import NamedTuple

from autostore_env.errors import InputError, show
from autostore_env.importers.orders.columns import LogColumns
from autostore_env.importers.orders.dropped import Cause
from autostore_env.importers.orders.names import CANCELLATION, CANCELLED, STATUS
from autostore_env.importers.orders.time_cells import is_missing_time
from autostore_env.importers.tables.columns import Column, name_key
from autostore_env.importers.tables.table import FileTable

_NO = {"0", "00", "000", "false", "no", "n", "f", "nein", "falsch", "non", "faux", "falso"}


class _Mark(NamedTuple):
    at: int
    is_in: Callable[[str], bool]
    cause: Cause


class LeavingOut:
    """`entries` are those of `--leave-out`: ids, patterns such as `gift_*`, or `Column=value`, with commas between."""

    def __init__(self, table: FileTable, columns: LogColumns, entries: Iterable[str]) -> None:
        self._unused = dict.fromkeys(part.strip() for entry in entries for part in entry.split(",") if part.strip())
        self._patterns: list[str] = []
        marks = [mark for at, name in enumerate(table.header) if (mark := _cancellation(at, name_key(name)))]
        for entry in self._unused:
            name, equals, value = entry.partition("=")
            if equals:
                at = Column("meant", (), flag="--leave-out", chosen=name.strip()).find_joined(table.header)[0]
                marks.append(_Mark(at, self._matcher(entry, value.strip()), Cause.LEFT_OUT))
            else:
                self._patterns.append(entry)
        self.rows = _marked_rows(table, columns, marks) if marks else {}
        """The cause for each line number."""
        self.has_item = cache(self._has_item)

    def refuse_unused(self) -> None:
        for entry in self._unused:
            raise InputError(f"--leave-out {show(entry)} fits no line; check its spelling and its case")

    def _has_item(self, item: str) -> bool:
        fitting = [pattern for pattern in self._patterns if item == pattern or fnmatchcase(item, pattern)]
        for pattern in fitting:
            self._unused.pop(pattern, None)
        return bool(fitting)

    def _matcher(self, entry: str, pattern: str) -> Callable[[str], bool]:
        def matches(cell: str) -> bool:
            if fits := fnmatchcase(cell.strip(), pattern):
                self._unused.pop(entry, None)
            return fits

        return cache(matches)


def _cancellation(at: int, name: str) -> _Mark | None:
    if STATUS.fullmatch(name):
        return _Mark(at, cache(lambda cell: bool(CANCELLED.fullmatch(name_key(cell)))), Cause.CANCELLED)
    if CANCELLATION.fullmatch(name):
        return _Mark(at, lambda cell: not is_missing_time(cell.strip()) and name_key(cell) not in _NO, Cause.CANCELLED)
    return None


def _marked_rows(table: FileTable, columns: LogColumns, marks: Sequence[_Mark]) -> dict[int, Cause]:
    """A column that is filled only on an order's first row, as in Shopify's exports, speaks for the whole order."""
    marked: dict[int, Cause] = {}
    below_marked: dict[int, _Mark] = {}
    filled_on_later_rows: set[int] = set()
    order_above: list[str] | None = None
    first_row: list[str] = []
    for line, row in table.rows(columns.used()):
        order = [row[at].strip() for at in columns.order]
        if not first_row or not order or (any(order) and order != order_above):
            order_above, first_row = order, row
        for mark in marks:
            if mark.is_in(row[mark.at]):
                marked[line] = mark.cause
            if row is not first_row and row[mark.at].strip():
                filled_on_later_rows.add(mark.at)
            elif row is not first_row and mark.is_in(first_row[mark.at]):
                below_marked[line] = mark
    return {line: mark.cause for line, mark in below_marked.items() if mark.at not in filled_on_later_rows} | marked
