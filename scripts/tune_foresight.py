"""Tunes the constants of `foresight` on training seeds by CMA-ES, and prints them.

Run `python scripts/tune_foresight.py SKEWED_DEMAND 60`, with the `dev` extra installed, for 60
generations from the present values of that set in `agents/pair/foresight/constants.py`.
"""

import sys
from typing import Any

import numpy as np
from cmaes import CMA

from autostore_env.agents.pair.base import play_out
from autostore_env.agents.pair.foresight import constants
from autostore_env.agents.pair.foresight.agent import Foresight
from autostore_env.agents.pair.foresight.constants import Constants
from autostore_env.kernels.arrays import Array
from autostore_env.train.episodes import draw_episodes

GROUPS: dict[str, list[tuple[str, dict[str, Any], int]]] = {
    "ONE_ORDER": [("relocation", {}, 200), ("order", {}, 200)],
    "EQUAL_DEMAND": [("shift", {"demand_share": 0.2}, 3), ("shift", {"demand_share": 0.2, "lookahead": 5}, 3)],
    "SKEWED_DEMAND": [("shift", {}, 14), ("shift", {"lookahead": 5}, 14)],
}
"""Task, keywords and episodes for each candidate."""
POSITIVE = ("horizon", "burying", "own_request", "digging")
SHARES = ("known_decay", "idle_digger", "idle_carrier")
POPULATION, FIRST_STEP = 24, 0.3


def moved(start: Constants, steps: Array) -> Constants:
    """Each constant, moved by a step that suits its range."""
    values = start._asdict()
    for name, step in zip(values, steps.tolist(), strict=True):
        if name in POSITIVE:
            values[name] *= np.exp(step)
        elif name in SHARES:
            values[name] = 1 / (1 + (1 / values[name] - 1) * np.exp(-2 * step))
        else:
            values[name] += step * max(abs(values[name]), 0.5)
    return Constants(**values)


def tune(name: str, generations: int) -> None:
    start, rule = getattr(constants, name), Foresight()
    search = CMA(np.zeros(len(start)), FIRST_STEP, population_size=POPULATION, seed=0)
    for generation in range(generations):
        # All candidates meet the same episodes, and each generation new ones.
        groups = [draw_episodes(task, env, count, "play", 1000 * generation) for task, env, count in GROUPS[name]]
        candidates, means = [search.ask() for _ in range(POPULATION)], []
        for steps in candidates:
            rule.over_a_shift = rule.for_one_order = np.array([moved(start, steps)] * 2)
            means.append([play_out(batch.state, rule.choose).mean() for batch in groups])
        search.tell(list(zip(candidates, np.log(means).sum(axis=1), strict=True)))
        listed = ", ".join(f"{field}={value:.3g}" for field, value in moved(start, search.mean)._asdict().items())
        print(generation, np.median(means, axis=0).round(1), listed, flush=True)


if __name__ == "__main__":
    tune(sys.argv[1], int(sys.argv[2]))
