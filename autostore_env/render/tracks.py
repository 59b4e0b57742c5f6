"""Values along a clock. `page/playhead.js` reads them in the same way."""

from bisect import bisect_right
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from itertools import accumulate
from typing import Generic, Self, TypeVar

Value = TypeVar("Value")
Other = TypeVar("Other")
Merged = TypeVar("Merged")
Point = tuple[float, ...]

LONG_AGO = -1e9
"""Before any step that is still under way when a replay starts."""


@dataclass
class Track(Generic[Value]):
    """Values in time order. Each holds until the next, and the first also before its time."""

    times: list[float] = field(default_factory=list)
    values: list[Value] = field(default_factory=list)

    @classmethod
    def holding(cls, value: Value) -> Self:
        return cls([LONG_AGO], [value])

    def add(self, time: float, value: Value) -> None:
        position = self.count(time)
        self.times.insert(position, time)
        self.values.insert(position, value)

    def switch(self, time: float, value: Value) -> None:
        """Append a value, in place of any that would last no time. A repeat is left out."""
        while self.times and self.times[-1] >= time:
            del self.times[-1], self.values[-1]
        if self.values[-1:] != [value]:
            self.add(time, value)

    def count(self, time: float) -> int:
        """How many values have begun by `time`."""
        return bisect_right(self.times, time)

    def at(self, time: float) -> Value:
        return self.values[max(self.count(time) - 1, 0)]

    def mapped(self, change: Callable[[Value], Other]) -> "Track[Other]":
        return Track(self.times, [*map(change, self.values)])

    def merged(self, other: "Track[Other]", combine: Callable[[Value, Other], Merged]) -> "Track[Merged]":
        both = Track[Merged]()
        for time in sorted({*self.times, *other.times}):
            both.switch(time, combine(self.at(time), other.at(time)))
        return both

    def stretches(self, first: float, last: float) -> Iterable[tuple[float, float, Value]]:
        """The start, the end and the value of each stretch between two times."""
        ends = [*self.times[1:], last]
        for index in range(max(self.count(first) - 1, 0), self.count(last)):
            yield max(self.times[index], first), min(ends[index], last), self.values[index]


def total(counts: Track[int], first: float, last: float) -> float:
    """The sum of each count times the seconds for which it holds, between two times."""
    return sum((end - start) * count for start, end, count in counts.stretches(first, last))


def overlaps(spans: Iterable[tuple[float, float]]) -> Track[int]:
    """How many of the spans, each a start and an end, are under way."""
    changes = Counter({LONG_AGO: 0})
    for start, end in spans:
        changes[start] += 1
        changes[end] -= 1
    times = sorted(changes)
    return Track(times, [*accumulate(changes[time] for time in times)])


def between(path: Track[Point], time: float, ramp_seconds: float = 0) -> Point:
    """Where something is that moves from point to point, and takes `ramp_seconds` to reach its full speed."""
    after = path.count(time)
    if after in (0, len(path.times)):
        return path.at(time)
    seconds = path.times[after] - path.times[after - 1]
    share, ramp = (time - path.times[after - 1]) / seconds, min(ramp_seconds / seconds, 0.5)
    if ramp:
        share = (share - ramp / 2 + (max(ramp - share, 0) ** 2 - max(share + ramp - 1, 0) ** 2) / 2 / ramp) / (1 - ramp)
    share = min(max(share, 0), 1)  # Rounding must not carry it past either end.
    return tuple(a + share * (b - a) for a, b in zip(path.values[after - 1], path.values[after], strict=True))
