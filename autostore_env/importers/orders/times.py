"""A column of times. A library may swap day and month from cell to cell, so their sequence is settled here, once."""

import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from itertools import islice
from typing import Literal

from autostore_env.errors import InputError, show
from autostore_env.importers.orders.settings import DATE_ORDERS, NO_DATES
from autostore_env.importers.orders.time_cells import ANY_DAY, SPREADSHEET_DAY_0, TimeParts, day_by_order, split_time

_UNIX_DAY_0 = datetime(1970, 1, 1, tzinfo=UTC)
_COUNTS = (
    ("a spreadsheet's day numbers", 3e4, 6e4, SPREADSHEET_DAY_0, 86_400),
    ("Unix time", 6e8, 1.99e9, _UNIX_DAY_0, 1),
    ("Unix time in milliseconds", 6e11, 1.99e12, _UNIX_DAY_0, 1e-3),
)
"""Plain numbers whose unit shows by their size: name, least, most, start, and seconds in the unit."""
_NUMBERS_TRIED = 30
_NUMBER = re.compile(r"-?[0-9]{1,20}([.,][0-9]{1,20})?([eE]\+?[0-9]{1,2})?")
_ROUNDED = re.compile(r"[0-9]([.,][0-9]{1,5})?E\+[0-9]{2}")

PlaceOf = Callable[[str], str]
"""Tells where a cell stands, for messages."""


@dataclass(frozen=True)
class Times:
    moments: Mapping[str, datetime]
    """Of each distinct cell."""
    kind: Literal["dates", "dates without a year", "times of day", "numbers"]
    """Numbers give nothing but a sequence."""
    reading: str | None = None
    """How they were read, where the spelling left a choice."""


def read_times(cells: Collection[str], date_order: str | None, place_of: PlaceOf) -> Times:
    """`cells` are distinct."""
    if all(map(_NUMBER.fullmatch, cells)):
        if rounded := next(filter(_ROUNDED.fullmatch, cells), None):
            raise InputError(
                f"{place_of(rounded)}: {show(rounded)} has lost digits in a spreadsheet; export it as text"
            )
        if date_order == NO_DATES or not _may_be_dates(cells):
            return _read_numbers(cells)
        if date_order is None and not (first := next(iter(cells))).isdigit():
            remedy = f"pass --date-order dmy for a date, or --date-order {NO_DATES}"
            raise InputError(f"{place_of(first)}: {show(first)} may be a date or a decimal number; {remedy}")
    parts = _split_all(cells, place_of)
    cell_of = {each.day: cell for cell, each in reversed(parts.items()) if each.day}
    if not cell_of:
        return Times({cell: _join(ANY_DAY, each) for cell, each in parts.items()}, "times of day")
    days, reading = _read_days(
        dict(reversed(cell_of.items())), None if date_order == NO_DATES else date_order, place_of
    )
    moments = {cell: _join(days[each.day], each) for cell, each in parts.items()}
    first_day = min(days, key=days.__getitem__)
    if days[first_day].year != ANY_DAY.year:
        return Times(moments, "dates", reading)
    if (max(days.values()) - days[first_day]).days > 366 / 2:
        cell = cell_of[first_day]
        raise InputError(
            f"{place_of(cell)}: {show(cell)} has no year, and the log may run over New Year; add the years"
        )
    return Times(moments, "dates without a year", reading)


def _join(day: date, parts: TimeParts) -> datetime:
    return datetime(day.year, day.month, day.day, tzinfo=parts.zone) + parts.since_midnight


def _unreadable(cell: str, place_of: PlaceOf) -> InputError:
    remedy = "write it as in 2024-03-31 14:05, or pass --time-column none"
    return InputError(f"{place_of(cell)}: {show(cell)} is no date or time; {remedy}")


def _may_be_dates(numbers: Collection[str]) -> bool:
    """Whether most are such as 31012024 or 202401311405, or all such as 310124 or 31.01."""
    first = list(islice(numbers, _NUMBERS_TRIED))
    if all(number.isdigit() and len(number) in (7, 8, 12, 14) for number in numbers):
        return 2 * sum(bool(day_by_order(number[:8])) for number in first) > len(first)
    if all(number.isdigit() for number in numbers):
        return max(map(len, numbers)) == 6 and all(day_by_order(number.zfill(6)) for number in first)
    return all("dmy" in day_by_order(number) for number in first)


def _read_numbers(cells: Collection[str]) -> Times:
    numbers = {cell: float(cell.replace(",", ".")) for cell in cells}
    least, most = min(numbers.values()), max(numbers.values())
    for name, low, high, start, unit in _COUNTS:
        if low <= least and most <= high and (most - least) * unit < timedelta(days=3_653).total_seconds():
            moments = {cell: start + timedelta(seconds=round(number * unit, 3)) for cell, number in numbers.items()}
            return Times(moments, "dates", f"read as {name}")
    ranks = {number: rank for rank, number in enumerate(sorted(set(numbers.values())))}
    return Times({cell: ANY_DAY + timedelta(seconds=ranks[number]) for cell, number in numbers.items()}, "numbers")


def _split_all(cells: Collection[str], place_of: PlaceOf) -> dict[str, TimeParts]:
    parts: dict[str, TimeParts] = {}
    first = next(iter(cells))
    for cell in cells:
        if (found := split_time(cell)) is None:
            raise _unreadable(cell, place_of)
        parts[cell] = found
        if found.kind != parts[first].kind:
            raise InputError(
                f"{place_of(cell)}: {show(cell)} is {found.kind}, but {show(first)} is {parts[first].kind}; "
                "write all times one way, or pass --time-column none"
            )
    # IST is India's, Ireland's and Israel's, and CST is China's too. Alone, either is just the log's own clock.
    zones = {each.zone_name: cell for cell, each in parts.items()}
    for name, partners in (("IST", set()), ("CST", {"CDT", "EST", "EDT", "MST", "MDT", "PST", "PDT"})):
        if zones.keys() == {name}:
            return {cell: each._replace(zone=None) for cell, each in parts.items()}
        if name in zones and zones.keys() - partners - {name}:
            raise InputError(f"{place_of(zones[name])}: several zones are called {name}; write it as in +05:30")
    return parts


def _read_days(
    cell_of: Mapping[str, str], date_order: str | None, place_of: PlaceOf
) -> tuple[dict[str, date], str | None]:
    """Each text's day, under the one sequence of day, month and year that fits them all; and that sequence in words."""
    orders = [date_order] if date_order else list(DATE_ORDERS)
    readings = {}
    for text, cell in cell_of.items():
        readings[text] = days = day_by_order(text)
        if not days:
            raise _unreadable(cell, place_of)
        if days.keys().isdisjoint(orders):
            cause = f"--date-order is {date_order}" if date_order else f"the others have the {DATE_ORDERS[orders[0]]}"
            needed = " or ".join(DATE_ORDERS[order] for order in days)
            raise InputError(f"{place_of(cell)}: {show(cell)} has the {needed}, but {cause}; check it and --date-order")
        orders = [order for order in orders if order in days]
    if "dmy" in orders and all("." in text for text in readings):
        orders = ["dmy"]  # Nobody who writes dates with points puts the month first.
    unclear = next((text for text, days in readings.items() if len({days[order] for order in orders}) > 1), None)
    if unclear or (date_order is None and all(len(text) <= 6 and text.isdigit() for text in cell_of.values())):
        cell = cell_of[unclear or next(iter(cell_of))]
        choices = [f"--date-order {order} ({DATE_ORDERS[order]})" for order in orders]
        choices += [f"--date-order {NO_DATES} (plain numbers)"] if cell.isdigit() else []
        raise InputError(
            f"{place_of(cell)}: {show(cell)} is ambiguous, and no other date settles it; pass {' or '.join(choices)}"
        )
    reading = f"dates read {DATE_ORDERS[orders[0]]}" if len(orders) < len(DATE_ORDERS) else None
    return {text: days[orders[0]] for text, days in readings.items()}, reading
