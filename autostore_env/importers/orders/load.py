"""How many bins a site's orders ask for: on average, and at their peaks."""

from bisect import bisect_right
from collections import Counter
from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta

from autostore_env.importers.orders.releases import Releases, duration
from autostore_env.importers.orders.time_cells import ANY_DAY


def describe_load(releases: Releases, lines: Sequence[int]) -> Iterator[str]:
    """`lines` are those of each order. Hours and days are the log's own, unless its times were changed."""
    start = releases.clock or ANY_DAY
    by_hour: Counter[datetime] = Counter()
    by_day: Counter[datetime] = Counter()
    for second, count in zip(releases.seconds, lines, strict=True):
        hour = (start + timedelta(seconds=second)).replace(minute=0, second=0, microsecond=0)
        by_hour[hour] += count
        by_day[hour.replace(hour=0)] += count
    if releases.pauses:
        open_seconds = _open_seconds(releases.pauses, releases.seconds[-1])
        yield f"mean {3600 * sum(lines) / open_seconds:,.1f} bins an hour, over {duration(open_seconds)} of open time"
    else:
        hours = f"the {len(by_hour):,} hours" if len(by_hour) > 1 else "the one hour"
        yield f"mean {sum(lines) / len(by_hour):,.1f} bins an hour, over {hours} in which orders come"
    (hour, hour_bins), (day, day_bins) = by_hour.most_common(1)[0], by_day.most_common(1)[0]
    if releases.has_dates:
        yield f"peak hour {hour_bins:,} bins, from {hour:%Y-%m-%d %H:%M}; peak day {day_bins:,} bins, on {day:%Y-%m-%d}"
    else:
        yield f"peak hour {hour_bins:,} bins" + (f"; peak day {day_bins:,} bins" if releases.clock else "")
    edges = [edge for pause in releases.pauses for edge in pause]
    if waiting := sum(bisect_right(edges, second) % 2 for second in releases.seconds):
        yield f"{waiting:,} of {len(lines):,} orders come while the ports are closed, and wait until they open"


def _open_seconds(pauses: Sequence[tuple[float, float]], last_release: float) -> float:
    """From second 0 until the ports close after the last release."""
    end = next(start for start, _ in pauses if start > last_release)
    return end - sum(stop - start for start, stop in pauses if start < end)
