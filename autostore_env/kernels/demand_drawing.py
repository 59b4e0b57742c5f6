"""Drawing a site's demand where a policy does not see it as it is: a past to count it from, and drift."""

import math

from autostore_env.kernels.arrays import Array
from autostore_env.kernels.compiling import inline, kernel
from autostore_env.kernels.drawing import Recipe, draw_orders, first_at_least
from autostore_env.kernels.rng import draw_normal, draw_uniform

DRIFT_ORDERS = 20
"""Weights change after every so many orders."""
GOLDEN = (math.sqrt(5) - 1) / 2


@kernel
def hide_demand(recipe: Recipe, heights: Array, demand: Array, truth: Array, lines: Array, starts: Array) -> None:
    """After `draw_episode`: move the true weights to `truth`, and leave in `demand` what a policy starts with."""
    total = 0.0
    for slot in range(len(demand)):
        if recipe.sigma == 0:
            demand[slot] = slot % recipe.height < heights[slot // recipe.height]
        truth[slot] = demand[slot]
        total += demand[slot]
        recipe.sums[slot] = total
    if recipe.past_lines >= 0:
        demand[:] = 0
        for _ in range(recipe.past_lines):
            demand[first_at_least(recipe.sums, draw_uniform(recipe.generator) * total)] += 1
    if recipe.drift > 0:
        draw_drifting_orders(
            recipe.generator, truth, recipe.sigma, recipe.drift, 0,
            recipe.sizes, lines, starts[: recipe.orders + 1], recipe.sums, recipe.taken,
        )  # fmt: skip


@kernel
def draw_drifting_orders(
    generator: Array, truth: Array, sigma: float, drift: float, earlier: int,
    sizes: Array, lines: Array, starts: Array, sums: Array, taken: Array,
) -> None:  # fmt: skip
    """As `draw_orders`, for those that follow so many `earlier` ones, while the weights in `truth` drift."""
    for first in range(0, len(starts) - 1, DRIFT_ORDERS):
        block = starts[first : first + DRIFT_ORDERS + 1]
        draw_orders(generator, truth, sizes, lines, block, sums, taken)
        _redraw(generator, truth, sigma, (earlier + first) * drift / 1000, (len(block) - 1) * drift / 1000)


@inline
def _redraw(generator: Array, truth: Array, sigma: float, done: float, share: float) -> None:
    """The bins stand evenly on a circle and take turns, so none is drawn twice before all were drawn once."""
    for slot in range(len(truth)):
        position = slot * GOLDEN - done
        if position - math.floor(position) < share and truth[slot] > 0:
            truth[slot] = math.exp(sigma * draw_normal(generator))
