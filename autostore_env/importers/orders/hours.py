"""When a site's ports are open."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from typing import NamedTuple, Self

from autostore_env.errors import InputError, show

WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
DAY = timedelta(days=1)
_TIME = r"([0-9]{1,2})(?:[:.]([0-5][0-9]))?"
_SPAN = re.compile(rf"\s*(?:([a-z][-–a-z]*)\s+)?{_TIME}\s*[-–]\s*{_TIME}\s*")


class Span(NamedTuple):
    weekdays: frozenset[int]
    opens: timedelta
    closes: timedelta
    """Both since midnight, so more than a day for a night shift."""


@dataclass(frozen=True)
class Hours:
    spans: tuple[Span, ...]

    @classmethod
    def parse(cls, hours: str | None, days: str | None) -> Self:
        """As in `08:00-12:00,13:00-17:00,sat 9-12` and `mon-fri`. A span without days of its own holds on `days`."""
        usual_days = _read_days("--days", days or "mon-sun")
        spans = []
        for text in (hours or "0-24").lower().split(","):
            if not (found := _SPAN.fullmatch(text)):
                raise InputError(f"--hours: can't read {show(text)}; write it as in 08:00-18:00 or sat 09:00-12:00")
            opens, closes = (timedelta(hours=int(found[at]), minutes=int(found[at + 1] or 0)) for at in (2, 4))
            if opens >= DAY or closes > DAY or opens == closes:
                raise InputError(f"--hours: {show(text)} needs two different times of day, from 00:00 to 24:00")
            weekdays = _read_days("--hours", found[1]) if found[1] else usual_days
            spans.append(Span(weekdays, opens, closes if closes > opens else closes + DAY))
        return cls(tuple(spans))

    def open_times(self, first: date, last: date) -> list[tuple[datetime, datetime]]:
        """The stretches that open on the days from `first` to `last`, rising and apart."""
        merged: list[tuple[datetime, datetime]] = []
        for opens, closes in sorted(self._on_days(first, last)):
            if merged and opens <= merged[-1][1]:
                merged[-1] = merged[-1][0], max(closes, merged[-1][1])
            else:
                merged.append((opens, closes))
        return merged

    def spread(self, day: date, orders: int) -> Iterator[datetime]:
        """Moments at even steps through a day's open hours, or through all of a closed day."""
        midnight = datetime.combine(day, time())
        stretches = self.open_times(day, day) or [(midnight, midnight + DAY)]
        length = sum((closes - opens for opens, closes in stretches), timedelta())
        for order in range(orders):
            left = length * order / orders
            for opens, closes in stretches:
                if left < closes - opens:
                    yield opens + left
                    break
                left -= closes - opens

    def _on_days(self, first: date, last: date) -> Iterator[tuple[datetime, datetime]]:
        for count in range((last - first).days + 1):
            midnight = datetime.combine(first, time()) + count * DAY
            for weekdays, opens, closes in self.spans:
                if midnight.weekday() in weekdays:
                    yield midnight + opens, midnight + closes


def _read_days(flag: str, text: str) -> frozenset[int]:
    weekdays: set[int] = set()
    for part in text.lower().split(","):
        names = [name.strip() for name in re.split("[-–]", part)]
        ends = [day for name in names for day, full in enumerate(WEEKDAYS) if len(name) > 1 and full.startswith(name)]
        if len(ends) != len(names) or len(ends) > 2:
            raise InputError(f"{flag}: can't read {show(part)}; write days as in mon-fri or mon,wed,sat")
        weekdays |= {(ends[0] + step) % 7 for step in range((ends[-1] - ends[0]) % 7 + 1)}
    return frozenset(weekdays)
