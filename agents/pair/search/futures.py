"""Comparing two plans for a shift by playing on from each into sampled orders."""

import math

import numpy as np

from autostore_env.agents.pair.base import play_rows
from autostore_env.agents.pair.foresight.agent import Foresight
from autostore_env.agents.pair.planning.deadlines import seconds_until
from autostore_env.agents.pair.planning.incumbent import Incumbent
from autostore_env.pair import accessors as pair
from autostore_env.pair.simulator import core_state

FUTURE_ORDERS = 2
FEWEST_FUTURES, MOST_FUTURES = 4, 64
STANDARD_ERRORS = 3.0
"""By how much the samples must favour a plan to overrule the estimate. At 1, overruling lost time on average."""


def does_better(best: Incumbent, rival: list[int], seconds: float, random: np.random.Generator) -> bool:
    """Whether `rival` clearly beats the best plan, over as many futures as usually take `seconds`."""
    # Roughly what one future takes on an AMD EPYC core.
    each = FUTURE_ORDERS * len(rival) / best.orders * (3e-5 + 4e-8 * best.simulator.warehouse.stacks) + 4e-4
    gains = []
    for seed in random.integers(2**63, size=min(int(seconds / each), MOST_FUTURES)).tolist():
        if seconds_until(best.deadline) > each:
            own, other = scores_in_a_future(best, [best.plan, rival], seed)
            gains.append(own - other)
    if len(gains) < FEWEST_FUTURES:
        return False
    return bool(np.mean(gains) > STANDARD_ERRORS * np.std(gains, ddof=1) / math.sqrt(len(gains)))


def scores_in_a_future(best: Incumbent, plans: list[list[int]], seed: int) -> list[float]:
    """Each plan's score after `foresight` has gone on from it through the same sampled orders."""
    ends = [best.simulator.clone(future_orders=FUTURE_ORDERS, seed=seed) for _ in plans]
    state, every = pair.take_rows(core_state(ends[0]), np.zeros(len(plans), np.int64)), np.arange(len(plans))
    for b, (end, plan) in enumerate(zip(ends, plans, strict=True)):
        pair.end_after(core_state(end), best.orders + FUTURE_ORDERS)
        end.play_all(plan)
        pair.copy_row(core_state(end), 0, state, b)
    rule, rows = Foresight("shift"), every[~pair.done_rows(state)]
    while len(rows):
        rows = play_rows(state, rows, rule.choose(state, rows))
    return list(map(float, best.scores(state, every)))
