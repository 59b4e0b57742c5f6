"""95% confidence intervals that hold on as few as two instances, where a bootstrap's are far too narrow.

All are Student's t. Values are one for each instance, or a row of them for each training seed. Where instances and
seeds both vary, their margins add in squares (Banerjee, 1961), which errs on the wide side.
"""

import math
from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import stdtrit

CONFIDENCE = 0.95

Floats = NDArray[np.float64]


class Estimate(NamedTuple):
    """A figure and the ends of its interval. The ends are NaN for a single instance, which shows no spread."""

    value: float
    low: float
    high: float


UNKNOWN = Estimate(math.nan, math.nan, math.nan)


def mean_of(values: ArrayLike) -> Estimate:
    """The mean of values of either sign, with the textbook's symmetric interval."""
    table = _by_seed(values)
    mean, margin = float(table.mean()), _margin(table.mean(axis=0), table)
    return Estimate(mean, mean - margin, mean + margin)


def mean_amount(values: ArrayLike) -> Estimate:
    """The mean of amounts that can't be negative, such as seconds. Like them, the interval is longer upwards."""
    table = _by_seed(values)
    mean = float(table.mean())
    if not mean > 0:
        return mean_of(table)
    return _on_log_scale(mean, _margin(table.mean(axis=0), table) / mean)


def difference_of(own: ArrayLike, other: ArrayLike) -> Estimate:
    """The mean of `own` less the mean of `other`, which were measured on the same instances."""
    first, second = _by_seed(own), _by_seed(other)
    differences = first.mean(axis=0) - second.mean(axis=0)
    mean, margin = float(differences.mean()), _margin(differences, first, second)
    return Estimate(mean, mean - margin, mean + margin)


def ratio_of(own: ArrayLike, other: ArrayLike) -> Estimate:
    """The mean amount of `own` over that of `other`, on the same instances. It is NaN where the latter is 0."""
    first, second = _by_seed(own), _by_seed(other)
    if not second.mean() > 0:
        return UNKNOWN
    if first.mean() == 0:
        return mean_of(first)
    relative = difference_of(first / first.mean(), second / second.mean())
    return _on_log_scale(float(first.mean() / second.mean()), relative.high - relative.value)


def mean_ratio(groups: Iterable[tuple[ArrayLike, ArrayLike]]) -> Estimate:
    """The mean over groups of `ratio_of(own, other)`, each side with one value for each instance.

    Groups of one size may have been drawn from the same seeds, or be repeats, so they don't count as fresh evidence.
    """
    ratios = []
    errors_by_size: dict[int, list[Floats]] = defaultdict(list)
    for group in groups:
        own, other = (np.asarray(side, np.float64) for side in group)
        if not other.mean() > 0:
            return UNKNOWN
        ratios.append(float(own.mean() / other.mean()))
        errors_by_size[len(own)].append((own - ratios[-1] * other) / other.mean())
    margins = [_margin(np.sum(errors, axis=0) / len(ratios)) for errors in errors_by_size.values()]
    mean, margin = float(np.mean(ratios)), math.hypot(*margins)
    return _on_log_scale(mean, margin / mean if mean else margin)


def _by_seed(values: ArrayLike) -> Floats:
    return np.atleast_2d(np.asarray(values, np.float64))


def _margin(by_instance: Floats, *by_seed: Floats) -> float:
    """Half the interval's width for the mean of `by_instance`, widened by the spread of each table's seeds."""
    if len(by_instance) < 2:
        return math.nan
    samples = [by_instance, *(table.mean(axis=1) for table in by_seed if len(table) > 1)]
    return math.hypot(*map(_student_margin, samples))


def _student_margin(sample: Floats) -> float:
    quantile = stdtrit(len(sample) - 1, (1 + CONFIDENCE) / 2)
    return float(quantile * sample.std(ddof=1) / math.sqrt(len(sample)))


def _on_log_scale(value: float, relative_margin: float) -> Estimate:
    factor = math.exp(relative_margin)
    return Estimate(value, value / factor, value * factor)
