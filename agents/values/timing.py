"""What each part of a job really takes, with waiting and traffic: a linear regression on measured times."""

from typing import NamedTuple

import numpy as np

from autostore_env.kernels.arrays import Array
from autostore_env.kernels.compiling import inline

TERMS = 16
"""The most that a model may have."""
REMEMBERED_JOBS, RIDGE = 100_000, 1.0


class Timing(NamedTuple):
    """A job is described by its *terms*, such as the sum of its drives. The first is always 1."""

    weights: Array
    """The time that a unit of each term takes."""
    means: Array
    """Of each term."""
    mean_time: Array
    """float64 (1,): of a whole job."""
    sums: Array
    """Over the jobs: of each term times each term, and in the last column times the measured time."""


def new_timing() -> Timing:
    return Timing(np.zeros(TERMS), np.zeros(TERMS), np.zeros(1), np.zeros((TERMS, TERMS + 1)))


@inline
def add_job(timing: Timing, terms: Array, measured: float) -> None:
    for first in range(len(terms)):
        for second in range(len(terms)):
            timing.sums[first, second] += terms[first] * terms[second]
        timing.sums[first, len(terms)] += terms[first] * measured


def fit_timing(timing: Timing) -> None:
    sums, jobs = timing.sums, max(timing.sums[0, 0], 1.0)
    timing.means[:], timing.mean_time[0] = sums[0, :-1] / jobs, sums[0, -1] / jobs
    sums *= min(REMEMBERED_JOBS / jobs, 1.0)
    timing.weights[:] = np.linalg.solve(sums[:, :-1] + RIDGE * np.eye(len(sums)), sums[:, -1])
