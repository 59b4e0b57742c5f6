"""A site's calendar: when its ports are open, and when each order is due."""

from datetime import time

import numpy as np
import pandas as pd

from autostore_env.errors import InputError
from autostore_env.kernels.arrays import Array
from autostore_env.problem.instance import Instance

DAY_SECONDS = 24 * 3600
NIGHT_SECONDS = 3 * 3600
"""A pause this long ends a working day. A shorter one is a break."""


class Schedule:
    """Times are seconds on the site's clock."""

    def __init__(self, instance: Instance) -> None:
        assert instance.site is not None
        self.releases = np.array(instance.release_seconds or [0.0] * len(instance.orders))
        self.start = None if instance.start_time is None else pd.Timestamp(instance.start_time).tz_localize(None)
        self._closes, self._opens = np.array(instance.site.pauses, np.float64).reshape(-1, 2).T

    def next_open(self, times: Array) -> Array:
        """Each time, or the end of the pause in which it lies."""
        pause_ends = np.concatenate([[-np.inf], self._opens])
        later: Array = np.maximum(times, pause_ends[np.searchsorted(self._closes, times, side="right")])
        return later

    def open_seconds(self, until: float) -> float:
        """For how long the ports have been open by then."""
        return until - float((self._opens.clip(max=until) - self._closes.clip(max=until)).sum())

    def clock_after(self, open_seconds: Array) -> Array:
        """The times by which the ports have been open for so long."""
        paused = np.concatenate([[0], np.cumsum(self._opens - self._closes)])
        times: Array = open_seconds + paused[np.searchsorted(self._closes - paused[:-1], open_seconds, side="right")]
        return times

    def open_spans(self) -> Array:
        """The start and the end of each stretch between two pauses, over a week or up to the last release."""
        last = max(self.releases[-1], 7 * DAY_SECONDS)
        spans: Array = np.column_stack([self._opens[:-1], self._closes[1:]])[self._opens[:-1] <= last]
        return spans

    def dates(self, times: Array) -> "pd.DatetimeIndex":
        """As the log's own clock shows them."""
        assert self.start is not None
        return (self.start + pd.to_timedelta(times, unit="s")).ceil("s")

    def due(self, cut_off: time, closing: time | None) -> Array:
        """The first closing after each order's release, or NaN where it missed that day's cut-off."""
        if self.start is None or not self.releases.any():
            raise InputError(
                "a deadline needs the orders' times of day, and this site has none; import a log with times, "
                "and without --release-at-once, --speed-up or --max-gap-minutes"
            )
        closings = self._closings(closing)
        cut_offs = closings - (self._time_of_day(closings) - _seconds(cut_off)) % DAY_SECONDS
        # On a day that closes before the cut-off, its time of day last came on an earlier working day or after it.
        worked_before = cut_offs <= np.concatenate([[-np.inf], closings[:-1]])
        eve = (self._time_of_day(closings) < _seconds(cut_off)) & (self.next_open(cut_offs) > cut_offs)
        cut_offs = np.where(worked_before | eve, closings, cut_offs)
        day = np.searchsorted(closings, self.releases, side="right")
        if day[-1] == len(closings):
            raise InputError(
                "no pause ends the working day of this site's last order, so it has no closing time; "
                "import the log with --hours, or pass --closing 18:00"
            )
        due = np.where(self.releases <= cut_offs[day], closings[day], np.nan)
        if np.isnan(due).all():
            raise InputError(f"no order comes in by the cut-off of {cut_off:%H:%M}, so none is ever due")
        return due

    def _closings(self, closing: time | None) -> Array:
        nights = self._opens - self._closes >= NIGHT_SECONDS
        if closing is None:
            closings: Array = self._closes[nights]
            return closings
        last = self.next_open(self.releases[-1:])[0] + 2 * DAY_SECONDS
        daily = np.arange(_seconds(closing) - self._time_of_day(np.zeros(1))[0] - DAY_SECONDS, last, DAY_SECONDS)
        worked = np.diff([self.open_seconds(each) for each in daily]) > 0
        closings = daily[1:][worked]
        return closings

    def _time_of_day(self, times: Array) -> Array:
        assert self.start is not None
        seconds: Array = (times + (self.start - self.start.normalize()).total_seconds()) % DAY_SECONDS
        return seconds


def _seconds(moment: time) -> int:
    return 3600 * moment.hour + 60 * moment.minute
