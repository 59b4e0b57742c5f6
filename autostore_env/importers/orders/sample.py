"""Whether a column's values fit what its name suggests. Each `doubt_as_…` gives the reason to think not."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from contextlib import suppress
from itertools import islice, pairwise

from autostore_env.errors import InputError, show
from autostore_env.importers.orders.names import LATER_EVENT, NO_EVENT
from autostore_env.importers.orders.time_cells import looks_like_date
from autostore_env.importers.orders.times import read_times
from autostore_env.importers.tables.cells import has_digit, is_missing
from autostore_env.importers.tables.columns import name_key
from autostore_env.importers.tables.table import FileTable

SAMPLE_ROWS = 1_000
_NAMES_AN_ID = re.compile("^order$|(id|no|nr|num|number|nbr|nummer|ref|reference|key)$")
_AMOUNT = re.compile(r"\W{0,2}[0-9]+[.,][0-9]{2}\W{0,2}")
_FIRST_LINE_NUMBERS = (0, 1, 10, 100, 1_000, 10_000)
_LONG_RUN = 50


class Sample:
    """A table's first rows, by column."""

    def __init__(self, table: FileTable, roles: int) -> None:
        rows: list[list[str]] = []
        with suppress(InputError):  # It comes up again when the rows are read.
            rows.extend(row for _, row in islice(table.rows(), SAMPLE_ROWS))
        self.header = table.header
        self.cells = [[row[at].strip() for row in rows] for at in range(len(table.header))]
        self.values = [[cell for cell in cells if not is_missing(cell)] for cells in self.cells]
        # Where each column that holds anything has a role, there is nothing to mistake it for.
        self.has_rivals = sum(map(bool, self.values)) > roles

    def name(self, at: int) -> str:
        return show(self.header[at].strip())

    def value_with_several(self, at: int, other: int) -> str | None:
        """A value that stands beside several values of another column."""
        pairs = {pair for pair in zip(self.cells[at], self.cells[other], strict=True) if all(pair)}
        return min((value for value, count in Counter(value for value, _ in pairs).items() if count > 1), default=None)

    def list_of_items(self, at: int, order: Sequence[int]) -> str | None:
        """Where each order has one row: a cell with several parts that other cells have too."""
        if order and len(set(self.values[order[0]])) < len(self.values[order[0]]):
            return None
        parts_of = {value: {part.strip() for part in re.split("[,;|\n]", value)} for value in self.values[at]}
        cells = Counter(part for parts in parts_of.values() for part in parts)
        return next((value for value, parts in parts_of.items() if sum(cells[part] > 1 for part in parts) > 1), None)

    def doubt_as_order(self, at: int) -> str | None:
        if not (values := self.values[at]):
            return "is empty" if any(self.values) else None
        if not self.has_rivals or _NAMES_AN_ID.search(name_key(self.header[at])):
            return None
        if all(_AMOUNT.fullmatch(value) or (looks_like_date(value) and not value.isdigit()) for value in values):
            return f"holds dates or amounts, such as {show(values[0])}"
        return None if any(map(has_digit, values)) else f"holds only words, such as {show(values[0])}"

    def doubt_as_item(self, at: int, order: Sequence[int]) -> str | None:
        if not self.values[at]:
            return "is empty" if any(self.values) else None
        return self._counts_lines(at, order[0]) if order and self.has_rivals else None

    def _counts_lines(self, at: int, order_at: int) -> str | None:
        numbers_of: dict[str, list[int]] = defaultdict(list)
        order = ""
        for name, cell in zip(self.cells[order_at], self.cells[at], strict=True):
            order = name or order
            if whole := re.fullmatch(r"([0-9]{1,12})([.,]0+)?", cell):
                numbers_of[order].append(int(whole[1]))
        numbers = sorted(number for each in numbers_of.values() for number in each)
        if 2 * len(numbers) < len(self.values[at]) or len(numbers_of) < 2:
            return None
        first, orders = Counter(map(min, numbers_of.values())).most_common(1)[0]
        steps = [step for each in numbers_of.values() for step in _steps(sorted(set(each)))]
        counts_up = 2 * steps.count(max(first, 1)) >= len(steps)
        if first in _FIRST_LINE_NUMBERS and orders >= max(2, 0.6 * len(numbers_of)) and counts_up:
            return None if self._has_description(at) else "numbers the lines of each order"
        return "numbers the rows" if len(numbers) >= _LONG_RUN and set(_steps(numbers)) == {1} else None

    def holds_events(self, at: int) -> bool:
        """Whether a column holds dates that may be those of the orders."""
        values = self.values[at]
        return 2 * sum(map(looks_like_date, values)) > len(values) and not NO_EVENT.search(name_key(self.header[at]))

    def is_later_event(self, at: int) -> bool:
        return bool(LATER_EVENT.search(name_key(self.header[at])))

    def rises(self, at: int) -> bool:
        """Whether each row has a time in a column, and they already stand in its sequence."""
        try:
            moments = read_times(dict.fromkeys(self.values[at]), None, str).moments
        except InputError:
            return False
        in_sequence = all(moments[earlier] <= moments[later] for earlier, later in pairwise(self.values[at]))
        return in_sequence and self.values[at] == self.cells[at]

    def _has_description(self, at: int) -> bool:
        """Whether a column of words changes exactly when this one does, as a product's name does with its number."""
        words = [other for other, values in enumerate(self.values) if values and not any(map(has_digit, values))]
        return any(not self.value_with_several(at, each) and not self.value_with_several(each, at) for each in words)


def _steps(numbers: Iterable[int]) -> list[int]:
    return [later - earlier for earlier, later in pairwise(numbers)]
