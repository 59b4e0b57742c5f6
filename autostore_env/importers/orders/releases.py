"""When a log's orders become known to a site, and when its ports are closed."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime, time, timedelta
from itertools import accumulate, pairwise
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from autostore_env import limits
from autostore_env.errors import InputError, show
from autostore_env.importers.orders.hours import DAY, Hours
from autostore_env.importers.orders.log import Log
from autostore_env.importers.orders.settings import TIMING_NAMES, Settings

PAUSES_BEYOND = 365 * DAY
"""Past the last order, so that a backlog gets no free nights."""


@dataclass
class Releases:
    seconds: list[float]
    """Of each played order, since the first."""
    steps: list[str]
    """What was done, in words."""
    clock: datetime | None = None
    """The log's own time at second 0, unless the times were changed."""
    has_dates: bool = False
    """Else only the time of day in `clock` means anything."""
    pauses: list[tuple[float, float]] = field(default_factory=list)


class Timing:
    """The settings for release times. They are checked before the log is read."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._hours = Hours.parse(settings.hours, settings.days) if settings.hours or settings.days else None
        try:
            self._zone = ZoneInfo(settings.time_zone) if settings.time_zone else None
        except (ZoneInfoNotFoundError, ValueError, OSError):
            raise InputError(f"--time-zone {show(settings.time_zone)} is no zone; one is Europe/Berlin") from None

    def releases(self, log: Log, unplayed: int) -> Releases:
        settings, times = self._settings, log.times
        if times is None and (asked := settings.given(*TIMING_NAMES)):
            raise InputError(f"{asked[0]} needs times; name their column with --time-column")
        if times is None or settings.release_at_once:
            cause = "as asked" if settings.release_at_once else "since the log has no times"
            return Releases([0.0] * (len(log.orders) - unplayed), [f"all orders at the start, {cause}"])
        if times.kind == "numbers":
            raise InputError(
                f"the column {show(log.names('time'))} holds numbers of no clear unit, so they can't be release "
                "times; write them as dates, or pass --release-at-once"
            )
        has_dates, steps = times.kind == "dates", []
        if self._hours and not has_dates and any(len(span.weekdays) < 7 for span in self._hours.spans):
            raise InputError(f"days of the week need whole dates, and the log has {times.kind}")
        moments = [order.moment for order in log.orders]
        if times.kind != "times of day" and len(moments) > 1 and all(each.time() == time() for each in moments):
            moments = self._spread_over_days(moments)
            steps.append("the log has no time of day, so each day's orders are spread evenly over its open hours")
        elif self._hours:
            moments = self._on_local_clock(moments)
        releases = self._paced(moments[unplayed:], steps)
        if settings.speed_up is None and settings.max_gap_minutes is None:
            releases.clock, releases.has_dates = self._local(moments[unplayed]), has_dates
        if self._hours:
            releases.pauses = _pauses(self._hours, moments[unplayed], moments[-1] + PAUSES_BEYOND)
        return releases

    def _spread_over_days(self, midnights: Sequence[datetime]) -> list[datetime]:
        if self._hours is None:
            raise InputError(
                "the log has dates but no times of day, so a day's orders would all come at midnight; "
                "pass --hours, such as 08:00-18:00, to spread them over the working day, or --release-at-once"
            )
        orders_on = Counter(midnight.date() for midnight in midnights)
        return sorted(moment for day, orders in orders_on.items() for moment in self._hours.spread(day, orders))

    def _on_local_clock(self, moments: Sequence[datetime]) -> list[datetime]:
        """Opening hours go by the clock on the wall, so that is the one that counts, also where summer time ends."""
        offsets = {offset for moment in moments if (offset := moment.utcoffset()) is not None}
        if offsets and not self._zone and (not any(offsets) or max(offsets) - min(offsets) > timedelta(hours=1)):
            raise InputError(
                "the log's times are in UTC or in several zones, and --hours are local; "
                "name the site's zone with --time-zone, such as Europe/Berlin or UTC"
            )
        return list(accumulate(map(self._local, moments), max))

    def _local(self, moment: datetime) -> datetime:
        return (moment.astimezone(self._zone) if self._zone and moment.tzinfo else moment).replace(tzinfo=None)

    def _paced(self, moments: Sequence[datetime], steps: list[str]) -> Releases:
        speed_up, longest = self._settings.speed_up, self._settings.max_gap_minutes
        gaps = [(later - earlier).total_seconds() for earlier, later in pairwise(moments)]
        steps.append(f"at the log's times, which span {duration(sum(gaps))}")
        if longest is not None:
            steps.append(f"gaps cut to {longest:g} min: {sum(gap > 60 * longest for gap in gaps):,}")
            gaps = [min(gap, 60 * longest) for gap in gaps]
        if speed_up is not None:
            steps.append(f"at {speed_up:g} times the speed")
        seconds = [round(each / (speed_up or 1), 3) for each in accumulate(gaps, initial=0.0)]
        if seconds[-1] > limits.RELEASE_SECONDS:
            raise InputError(f"the orders span {duration(seconds[-1])}; check their dates, or pass --max-gap-minutes")
        return Releases(seconds, steps)


def _pauses(hours: Hours, start: datetime, end: datetime) -> list[tuple[float, float]]:
    stretches = hours.open_times(start.date() - 8 * DAY, end.date())  # Each week has one, so one lies before `start`.
    closed = [(closes - start, opens - start) for (_, closes), (opens, _) in pairwise(stretches) if opens > start]
    return [(max(round(first.total_seconds(), 3), 0), round(last.total_seconds(), 3)) for first, last in closed]


def duration(seconds: float) -> str:
    return f"{seconds / 3600:,.1f} h" if seconds >= 3600 else f"{seconds / 60:.1f} min"
