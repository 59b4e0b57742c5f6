"""Where a log's lines start: below a header, or in its first row."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import dropwhile

from autostore_env.errors import InputError
from autostore_env.importers.orders.columns import numbered_columns, wanted_columns
from autostore_env.importers.orders.names import ITEM_LISTS, ROLE_NAMES
from autostore_env.importers.orders.settings import Settings
from autostore_env.importers.tables.cells import has_digit, is_figure
from autostore_env.importers.tables.columns import listed, name_key
from autostore_env.importers.tables.header import find_table
from autostore_env.importers.tables.table import FileTable


def find_log_table(content: bytes, settings: Settings) -> FileTable:
    columns = list(wanted_columns(settings).values())
    table, fit = find_table(content, columns, settings.encoding, settings.sheet, settings.header_line)
    table = replace(table, is_ragged=settings.baskets)
    head = table.head()
    if settings.header_line == 0:
        return table.without_header(1, len(table.header))
    if settings.header_line or (fit.names > 1 and not settings.baskets):
        return table
    for line, row in head:
        if numbered_columns(row, "item") and not any(map(is_figure, row)):
            return replace(table, header=row, header_line=line)
    if settings.baskets:
        rows = list(dropwhile(lambda each: each[1][0].startswith(("sep=", "# ")), head)) or head
        return _with_first_row(table, *rows[0], is_header=_names_baskets(table, rows))
    order, item = (column.first_number for column in columns if column.required)
    if order and item:
        rows = [(line, row) for line, row in head if _fills(row, order - 1) and _fills(row, item - 1)]
        if rows:
            return _with_first_row(table, *rows[0], is_header=_names_lines(table, rows, order - 1))
    elif not fit.names_all_required and not settings.item_column and _are_ragged([row for _, row in head]):
        raise InputError(
            f"found no usual names among {listed(table.header)}, and the rows differ in length; "
            "if each row lists an order's items, pass --baskets; else name --order-column and --item-column"
        )
    return table


def _with_first_row(table: FileTable, line: int, row: list[str], *, is_header: bool) -> FileTable:
    if is_header:
        return replace(table, header=row, header_line=line)
    return table.without_header(line, max(len(row), len(table.header)))


def _fills(row: Sequence[str], at: int) -> bool:
    return at < len(row) and bool(row[at].strip())


def _are_ragged(rows: Sequence[Sequence[str]]) -> bool:
    """Whether at most two in three rows have the same number of values."""
    lengths = Counter(sum(bool(cell.strip()) for cell in row) for row in rows)
    return len(rows) > 2 and 3 * max(lengths.values()) <= 2 * len(rows)


def _names_baskets(table: FileTable, rows: Sequence[tuple[int, list[str]]]) -> bool:
    """Whether the first of `rows` holds names. One that stands apart from the others may be a title."""
    line, row = rows[0]
    stands_apart = len(rows) > 2 and rows[1][0] - line > rows[2][0] - rows[1][0]
    known = ITEM_LISTS.union(*ROLE_NAMES["order"], *ROLE_NAMES["item"], *ROLE_NAMES["time"])
    named = [name_key(cell) in known for cell in row if cell.strip()]
    if sum(named) <= len(named) / 2 and (any(named) or stands_apart):
        raise _unclear_header(table, line, row)
    return any(named)


def _names_lines(table: FileTable, rows: Sequence[tuple[int, list[str]]], order_at: int) -> bool:
    """Whether the first of `rows` holds names. An order's id nearly always has a digit, and its column's name none."""
    line, first = rows[0]
    if has_digit(first[order_at]) or any(map(is_figure, first)):
        return False
    if len(rows) > 1 and has_digit(rows[1][1][order_at]):
        return True
    raise _unclear_header(table, line, first)


def _unclear_header(table: FileTable, line: int, row: Sequence[str]) -> InputError:
    remedy = f"pass --header-line {line}, or --header-line 0 if there is no header"
    return InputError(f"{table.place(line)}: {listed(row)} may be the columns' names, or their first values; {remedy}")
