"""Tunes the constants of a site's `foresight` on training seeds by CMA-ES, and prints them.

Run `python scripts/tune_site_foresight.py PART GENERATIONS` with the `dev` extra installed. It starts from `TUNED` in
`agents/site/foresight_constants.py`, and changes the constants of one part: `placing`, `serving` or `fetching`.
"""

import sys
from typing import Any, NamedTuple

import numpy as np
from cmaes import CMA

from autostore_env import Generator, Rules
from autostore_env.agents.batched_play import load_rows, play_rows_out
from autostore_env.agents.site.foresight import Foresight
from autostore_env.agents.site.foresight_constants import CONSTANTS, TUNED, Constants
from autostore_env.kernels.arrays import Array


class Trial(NamedTuple):
    weight: float
    keywords: dict[str, Any]
    objective: str = "seconds"
    paused_seconds: float = 0.0
    """The ports are closed for so long at the start. Lead times count from then."""


MEDIUM = {"robots": 16, "ports": 4, "open_orders": 6, "warehouse": {"x": 25, "y": 20}}
TRIALS = {
    # A short run would hide what the rule does to the layout.
    "placing": [Trial(1, {"orders": 2_500}), Trial(0.2, {"orders": 300, "demand_share": 0.2})],
    "serving": [
        Trial(1, {"orders": 1_200}),
        Trial(0.3, {"orders": 500, **MEDIUM}),
        Trial(0.05, {"orders": 500, "orders_per_hour": 115}, "lead_time"),
    ],
    "fetching": [
        *[Trial(0.2, {"orders": 30}, "lead_time", 1_800)] * 5,
        Trial(0.5, {"orders": 150, "orders_per_hour": 77}, "lead_time"),
        Trial(0.5, {"orders": 200, "orders_per_hour": 30, "layout": "random"}, "lead_time"),
        Trial(1, {"orders": 150, "robots": 16, "open_orders": 2}),
    ],
}
NAMES = Constants._fields
SERVING, FETCHING = NAMES.index("onward_drive"), NAMES.index("fetch_drive")
PARTS = {"placing": NAMES[:SERVING], "serving": NAMES[SERVING:FETCHING], "fetching": NAMES[FETCHING:]}
POSITIVE = ("known", "known_decay", "horizon", "own_request", "paused_own_request", "paused_hoist")
POPULATION, FIRST_STEP, LEAST_SCALE = 16, 0.5, 0.4


def moved(names: tuple[str, ...], steps: Array) -> Constants:
    """Each of these constants, moved by a step that suits its range."""
    changed = {}
    for name, step in zip(names, steps.tolist(), strict=True):
        value = getattr(TUNED, name)
        changed[name] = value * np.exp(step) if name in POSITIVE else value + step * max(abs(value), LEAST_SCALE)
    return TUNED._replace(**changed)


def costs(rule: Foresight, trial: Trial, dispatch: str, seed: int) -> Array:
    """For each candidate, on the same instance."""
    pauses = [[0, trial.paused_seconds]] if trial.paused_seconds else []
    instance = Generator("site", **trial.keywords, pauses=pauses).draw(seed)
    rows = load_rows([instance] * POPULATION, Rules("site", objective=trial.objective, dispatch=dispatch))
    seconds, lead_seconds, *_ = play_rows_out(rows, rule).totals
    cost: Array = seconds if trial.objective == "seconds" else lead_seconds / len(instance.orders)
    return cost - trial.paused_seconds


def tune(part: str, generations: int) -> None:
    names, trials, dispatch = PARTS[part], TRIALS[part], "rule" if part == "placing" else "agent"
    rule, search = Foresight(), CMA(np.zeros(len(names)), FIRST_STEP, population_size=POPULATION, seed=0)
    for generation in range(generations):
        candidates = [search.ask() for _ in range(POPULATION)]
        rule.constants = np.array([moved(names, steps) for steps in candidates], CONSTANTS)
        found = [costs(rule, trial, dispatch, generation * len(trials) + at) for at, trial in enumerate(trials)]
        search.tell(list(zip(candidates, np.dot([trial.weight for trial in trials], np.log(found)), strict=True)))
        mean = moved(names, search.mean)
        listed = ", ".join(f"{name}={getattr(mean, name):.3g}" for name in names)
        print(generation, np.median(found, axis=1).round(), listed, flush=True)


if __name__ == "__main__":
    tune(sys.argv[1], int(sys.argv[2]))
