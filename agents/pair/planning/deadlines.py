"""A deadline is a reading of `time.perf_counter`, or infinite."""

import math
from time import perf_counter


class OutOfTime(Exception):
    """Ends a search. The best plan so far stands."""


def deadline_after(seconds: float | None) -> float:
    return math.inf if seconds is None else perf_counter() + seconds


def seconds_until(deadline: float) -> float:
    return max(deadline - perf_counter(), 0.0)


def check_time(deadline: float) -> None:
    if perf_counter() >= deadline:
        raise OutOfTime
