"""One cell's time. A million distinct times have few distinct days and hours, so dateparser reads those apart."""

import re
from contextlib import suppress
from datetime import date, datetime, timedelta, timezone
from functools import cache, lru_cache
from typing import Any, NamedTuple

from autostore_env.importers.orders.settings import DATE_ORDERS
from autostore_env.importers.tables.cells import is_missing

LANGUAGES = ["en", "de", "fr", "es", "it", "pt", "nl", "sv", "ja"]
ANY_DAY = datetime(1904, 1, 1)
"""Stands in for what a time leaves out. It starts a leap year."""
SPREADSHEET_DAY_0 = datetime(1899, 12, 30)
_MOST_CHARACTERS = 100

_ZEROS = re.compile(r"0{4}\W?00\W?00([ T][0:.]+)?|00\W00\W0{4}( [0:]+)?")
_MIDNIGHT = re.compile(r"[ T](0?0:00(:00(\.0+)?)?|12:00(:00)? AM)$")
_LOOKS_LIKE_DATE = re.compile(
    r"\b[0-9]{1,4}([-./])(\w{3}|[0-9]{1,2})\1[0-9]{2}|[^\W\d]{3}\W+([0-9]\w*\W+|de )?(19|20)[0-9]{2}\b|年"
    r"|^(19|20)[0-9]{2}[01][0-9][0-3][0-9]([0-9]{4}|[0-9]{6}|T.*)?$|^[0-3][0-9][0-3][0-9](19|20)[0-9]{2}$"
)
_DAY_IN_FIGURES = re.compile(r"(?<![-0-9])([0-9]{1,4})[-./ ] ?([0-9]{1,2})(?:[-./ ] ?([0-9]{1,4}))?\b")
_CLOCK_WITHOUT_COLONS = re.compile(
    r"^([0-9]{8}|[-./0-9]{8,10}(?=,?[ T])),?[ T]?([0-9]{2}|[0-9](?=\.))\.?([0-9]{2})\.?([0-9]{2})?(?![0-9:])"
)
_CLOCK = re.compile(
    r"T?(?<![0-9])(?P<hour>[0-9]{1,2})[:h](?P<minute>[0-5][0-9])(:(?P<second>[0-6][0-9]([.,][0-9]+)?))?"
    r"(\s?(?P<half>[AaPp])\.?\s?[Mm]\b\.?)?( Uhr)?(\s?(?P<zone>[A-Z]{1,5})\b)?"
    r"(\s?(?P<offset>[-+][0-9]{1,2}?(:?[0-9]{2})?\b)( [A-Z]{3,4}$|\s?[(\[].*)?)?"
)


class TimeParts(NamedTuple):
    day: str
    since_midnight: timedelta
    zone: timezone | None
    zone_name: str | None

    @property
    def kind(self) -> str:
        return ("a date" if self.day else "a time of day") + (" with" if self.zone else " without") + " a time zone"


def is_missing_time(text: str) -> bool:
    """SAP and MySQL write a date of zeros."""
    return is_missing(text) or bool(_ZEROS.fullmatch(text))


def looks_like_date(cell: str) -> bool:
    return len(cell) <= _MOST_CHARACTERS and bool(_LOOKS_LIKE_DATE.search(cell))


def is_clock(cell: str) -> bool:
    """Whether a cell holds a time of day and no date."""
    return bool(_CLOCK.fullmatch(cell))


def has_clock(cell: str) -> bool:
    return ":" in _MIDNIGHT.sub("", cell)


def with_clock(day: str, clock: str) -> str:
    """A spreadsheet or a database writes a bare date with midnight as its time."""
    return day if is_missing_time(day) or is_missing(clock) else f"{_MIDNIGHT.sub('', day)} {clock}"


def split_time(cell: str) -> TimeParts | None:
    if len(cell) > _MOST_CHARACTERS:
        return None
    text = _CLOCK_WITHOUT_COLONS.sub(lambda found: f"{found[1]} {found[2]}:{found[3]}:{found[4] or '00'}", cell)
    if (clock := _CLOCK.search(text)) is None:
        return TimeParts(text, timedelta(), None, None)
    if (hour := _read_hour(*clock.group("hour", "half", "zone", "offset"))) is None:
        return None
    seconds = 3600 * hour[0] + 60 * int(clock["minute"]) + float((clock["second"] or "0").replace(",", "."))
    day = f"{text[: clock.start()]} {text[clock.end() :]}".strip(" ,-")
    return TimeParts(day, timedelta(seconds=seconds), hour[1], None if clock["offset"] else clock["zone"])


@lru_cache(maxsize=4_096)
def _read_hour(hour: str, half: str | None, zone: str | None, offset: str | None) -> tuple[int, timezone | None] | None:
    if not (half or zone or offset):
        return (int(hour), None) if int(hour) <= 24 else None
    if offset:  # Spelt in full, since dateparser takes +01 for a day or a year.
        digits = offset[1:].replace(":", "")
        zone = offset[0] + (digits.zfill(4) if len(digits) > 2 else f"{digits:0>2}00")
    moment = _parse(f"{hour}:00 {half + 'M' if half else ''} {zone or ''}", "dmy")
    if moment is None or bool(zone) != bool(moment.tzinfo):
        return None
    return moment.hour, timezone(moment.utcoffset() or timedelta()) if zone else None


@lru_cache(maxsize=4_096)
def day_by_order(text: str) -> dict[str, date]:
    """The day under each sequence of day, month and year that gives one. A clear spelling has it under all."""
    if re.fullmatch("(19|20)[0-9]{2}-[0-9]{2}-[0-9]{2}", text):  # The usual case needn't wait for dateparser to load.
        with suppress(ValueError):
            return dict.fromkeys(DATE_ORDERS, date.fromisoformat(text))
    if re.fullmatch("[345][0-9]{4}", text):  # A spreadsheet's day number, beside a time of day.
        return dict.fromkeys(DATE_ORDERS, SPREADSHEET_DAY_0.date() + timedelta(days=int(text)))
    if re.fullmatch("[0-9]{5,8}", text):
        digits = text.zfill(len(text) + len(text) % 2)  # A spreadsheet drops the zero in front of 01022024.
        month = 4 if len(digits) == 8 and digits[4:6] <= "12" else 2  # Those two digits are a month or a century.
        text = f"{digits[:month]}-{digits[month : month + 2]}-{digits[month + 2 :]}"
    elif re.fullmatch("[0-9]{1,2}[./][0-9]{4}", text):  # A month.
        text = f"{text[-4:]}-{text[:-5]}-1"
    if not (figures := _DAY_IN_FIGURES.search(text)):
        has_words = re.search(r"[^\W\d]", text) and re.search("[0-9]", text)
        moment = _parse(text, "ymd" if re.match("[0-9]{4}", text) else "dmy") if has_words else None
        return dict.fromkeys(DATE_ORDERS, moment.date()) if moment and not moment.tzinfo else {}
    if not any(map(str.isalpha, text)):
        text = text.replace(".", "/").rstrip("/")  # Else 01.02 is taken for a time of day.
    numbers = [int(number) % 100 for number in figures.groups() if number]
    if len(figures[1]) == 4:
        orders = ["ymd"]
    else:  # A year of two digits comes first only in a short form of 2024-03-31.
        orders = list(DATE_ORDERS) if re.fullmatch("[0-9]{2}-[0-9]{2}-[0-9]{2}", figures[0]) else ["dmy", "mdy"]
    days = {}
    for order in orders:
        # Where the order asked for gives no day, dateparser tries others.
        if (moment := _parse(text, order)) and [int(f"{moment:%{each}}") for each in order[: len(numbers)]] == numbers:
            days[order] = moment.date()
    return dict.fromkeys(DATE_ORDERS, days["ymd"]) if days and orders == ["ymd"] else days


def _parse(text: str, order: str) -> datetime | None:
    moment: datetime | None = _parser(order).get_date_data(text).date_obj
    return moment if moment and 1900 <= moment.year < 2200 else None


@cache
def _parser(order: str) -> Any:
    from dateparser.date import DateDataParser

    settings = {"DATE_ORDER": order.upper(), "PARSERS": ["absolute-time"], "RELATIVE_BASE": ANY_DAY}
    return DateDataParser(languages=LANGUAGES, settings=settings)
