"""Learning curves: how a run's log names them, and how they are drawn."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import NDArray

from autostore_env.io.figures import PLAIN_NUMBERS, Look, draw_band

LOG_FILE, RATIO_PREFIX, BASELINE_PREFIX = "progress.csv", "versus_", "baseline_"
LINEAR_UP_TO_PERCENT = 4


class Curve(NamedTuple):
    """The objective over a reference agent's, with its interval. That is NaN where there is none."""

    steps: NDArray[np.float64]
    ratio: NDArray[np.float64]
    low: NDArray[np.float64]
    high: NDArray[np.float64]


def ratio_column(reference: str) -> str:
    return RATIO_PREFIX + reference.replace("-", "_")


def draw_curves(axes: Axes, curves: Mapping[str, Curve], styles: Mapping[str, Look], reference: str) -> None:
    """An untrained policy lies far above the rest, so the scale is logarithmic beyond the interesting range."""
    shown, best = [], 0.0
    for name, curve in curves.items():
        mean, low, high = 100 * (np.array(curve[1:]) - 1)
        every = max(1, len(mean) // 10)
        draw_band(axes, curve.steps / 1e6, mean, low, high, styles[name], label=name, markevery=every)
        shown += [*mean, *low, *high]
        best = min(best, mean.min())
    # As wide as the gains, so that the end of a curve is never squeezed.
    linear = next((each for each in (LINEAR_UP_TO_PERCENT, 10, 20) if -best <= each), 40)
    axes.set_yscale("symlog", linthresh=linear, linscale=1)
    beyond = [each for each in (10, 20, 50, 100, 200, 500, 1000) if each >= 2 * linear]
    axes.set_yticks([-2 * linear, *np.linspace(-linear, linear, 5), *beyond])
    axes.yaxis.set_major_formatter(PLAIN_NUMBERS)
    axes.minorticks_off()
    axes.set_ylim(min(np.nanmin(shown), 0) - linear / 10, 1.2 * max(np.nanmax(shown), 0) + linear / 10)
    axes.set(xlabel="million steps", ylabel=f"% above {reference}", title="Objective on validation episodes")
