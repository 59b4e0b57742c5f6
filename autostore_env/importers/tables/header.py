"""Which sheet, separator and row of a file start its table."""

from collections.abc import Sequence
from dataclasses import replace
from statistics import median_low
from typing import NamedTuple

from autostore_env.errors import InputError
from autostore_env.importers.tables.cells import is_figure
from autostore_env.importers.tables.columns import Column, listed
from autostore_env.importers.tables.table import FileTable, possible_tables


class Fit(NamedTuple):
    """How well a row serves as the header. Where names don't tell, the first of the fullest rows is best."""

    names_all_required: bool
    names: int
    usual_width: int
    filled_cells: int


def find_table(
    content: bytes,
    columns: Sequence[Column],
    encoding: str | None,
    sheet: str | None = None,
    header_line: int | None = None,
) -> tuple[FileTable, Fit]:
    """The table with the best header for `columns`. If that names none of them, it may be a row like the others."""
    found = [
        best
        for table in possible_tables(content, encoding, sheet)
        if (best := _with_best_header(table, columns, header_line))
    ]
    complete = [table.sheet for table, fit in found if fit.names_all_required and table.sheet is not None]
    if len(complete) > 1:
        remedy = "choose one with --sheet" if columns[0].flag else "keep only one in the file"
        raise InputError(f"the sheets {listed(complete)} could each be the one to read; {remedy}")
    if not found:
        raise InputError("the file holds no table" + (f" at line {header_line}" if header_line else ""))
    return max(found, key=lambda pair: pair[1])


def _with_best_header(
    table: FileTable, columns: Sequence[Column], only_line: int | None
) -> tuple[FileTable, Fit] | None:
    if not (head := table.head()):
        return None
    usual_width = median_low(len(row) for _, row in head)
    rows = [(line, row, _fit(row, columns, usual_width)) for line, row in head if not only_line or line == only_line]
    if not rows:
        return None
    line, row, fit = max(rows, key=lambda each: each[2])
    return replace(table, header=row, header_line=line), fit


def _fit(row: Sequence[str], columns: Sequence[Column], usual_width: int) -> Fit:
    named = [column for column in columns if column.is_named_in(row)]
    required = [column for column in columns if column.required]
    if any(map(is_figure, row)) and not all(column in named and not column.first_number for column in required):
        named = []  # This is a row of values, among which one is called `Basket` or `Bin`.
    names_all_required = all(column in named for column in required)
    return Fit(names_all_required, len(named), usual_width, sum(bool(cell.strip()) for cell in row))
