"""Tunes the constants of a site's `foresight` on training seeds by CMA-ES, and prints them.

Run `python -m autostore_env.train.tune_site_foresight 45`, with the `dev` extra installed, for 45 generations from
`TUNED` in `agents/site/foresight.py`.
"""

import sys
from typing import Any

import numpy as np
from cmaes import CMA

from autostore_env.agents.batched_play import play_rows_out
from autostore_env.agents.site.foresight import CONSTANTS, TUNED, Constants, Foresight
from autostore_env.envs.episodes import Batch
from autostore_env.kernels.arrays import Array

GROUPS: list[tuple[dict[str, Any], float]] = [({"orders": 2_500}, 1.0), ({"orders": 300, "demand_share": 0.2}, 0.2)]
"""The keywords of each run, and its weight. A short run would hide what the rule does to the layout."""
POSITIVE = ("known", "known_decay", "horizon", "own_request")
POPULATION, FIRST_STEP = 16, 0.5


def moved(steps: Array) -> Constants:
    """Each constant, moved by a step that suits its range."""
    return Constants._make(
        value * np.exp(step) if name in POSITIVE else value + step * max(abs(value), 8 if "seconds" in name else 0.5)
        for (name, value), step in zip(TUNED._asdict().items(), steps.tolist(), strict=True)
    )


def seconds(rule: Foresight, keywords: dict[str, Any], seed: int) -> Array:
    """For each candidate, on the same instance."""
    batch = Batch(POPULATION, "site", keywords)
    batch.seed([seed] * POPULATION)
    batch.load_next(np.arange(POPULATION))
    clocks: Array = play_rows_out(batch.rows, rule).totals[0]
    return clocks


def tune(generations: int) -> None:
    rule, search = Foresight(), CMA(np.zeros(len(TUNED)), FIRST_STEP, population_size=POPULATION, seed=0)
    for generation in range(generations):
        candidates = [search.ask() for _ in range(POPULATION)]
        rule.constants = np.array([moved(steps) for steps in candidates], CONSTANTS)
        clocks = np.array([seconds(rule, keywords, generation) for keywords, _ in GROUPS])
        search.tell(list(zip(candidates, np.dot([weight for _, weight in GROUPS], np.log(clocks)), strict=True)))
        listed = ", ".join(f"{name}={value:.3g}" for name, value in moved(search.mean)._asdict().items())
        print(generation, np.median(clocks, axis=1).round(), listed, flush=True)


if __name__ == "__main__":
    tune(int(sys.argv[1]))
