"""Drawing layouts, demand and orders into plain arrays. Changing a draw changes the benchmark suites."""

import math
from typing import NamedTuple

import numpy as np

from autostore_env.kernels import rng
from autostore_env.kernels.arrays import Array
from autostore_env.kernels.compiling import inline, inner, kernel
from autostore_env.kernels.rng import draw_below, draw_normal, draw_uniform

ANY_SPREAD, NEAR, MID, FAR = range(4)
NEAR_METRES, FAR_METRES = 4.5, 6.0
DEPTH_SLACK = 2
GUIDE_STEPS = 256
LAYOUT_TRIES, STACK_TRIES, REPEAT_TRIES = 50, 2_000, 32


class Recipe(NamedTuple):
    height: int
    y: int
    bin_length: float
    bin_width: float
    bins: int
    sigma: float
    settled: bool
    level: bool
    """The stacks' heights differ by at most one."""
    gap_microseconds: float
    """The mean time from one order's release to the next. With 0, all are released at once."""
    orders: int
    sizes: Array
    """int64: an order's number of lines is one of these, each as likely."""
    kinds: Array
    """int64 (kinds, 3): targets, depth and spread. The first order is of one of these, if there are any."""
    poisson: Array
    """float64: the distribution function of a stack's head start; see `_draw_heights`."""
    guide: Array
    """int64 (GUIDE_STEPS,): where to start searching `poisson`."""
    homes: Array
    """int64: the indices of the cells that have a stack."""
    past_lines: int
    """A site's demand is shown as the counts of so many earlier requests. With -1, it is shown as it is."""
    drift: float
    """The share of a site's bins whose weight is drawn anew in 1,000 orders."""
    # Scratch space, so each thread needs its own.
    generator: Array
    """uint64 (2,)."""
    sums: Array
    """float64 (slots,)."""
    taken: Array
    """bool (slots,), all false between draws."""
    case: Array
    """int64 (2, longest order): the depths and the stacks of the first order's targets."""


def head_start_tables(bins: int, stacks: int) -> tuple[Array, Array]:
    """`Recipe.poisson` and `Recipe.guide`. The head starts add up to two deviations fewer than `bins`."""
    mean = max(bins - 2 * math.sqrt(bins), 0) / stacks
    chances = [math.exp(-mean)]
    for count in range(1, int(mean + 12 * math.sqrt(mean)) + 20):
        chances.append(chances[-1] * mean / count)
    poisson = np.append(np.cumsum(chances), np.inf)
    return poisson, np.searchsorted(poisson, np.arange(GUIDE_STEPS) / GUIDE_STEPS).astype(np.int64)


@kernel
def draw_episode(recipe: Recipe, seed: Array, heights: Array, demand: Array, lines: Array, order_start: Array) -> bool:
    """Fill one row's arrays. False where no layout had the wanted kind of order.

    `seed` starts with the row's seed and the number of its next episode. Equal demand may be left unwritten.
    """
    rng.start(recipe.generator, seed[0], seed[1])
    seed[1] += np.uint64(1)
    by_kind = len(recipe.kinds) > 0
    kind = draw_below(recipe.generator, len(recipe.kinds))
    for _ in range(LAYOUT_TRIES):
        if recipe.level:
            _draw_level_heights(recipe, heights[: len(recipe.homes)])
        else:
            _draw_heights(recipe, heights[: len(recipe.homes)])
        if len(recipe.homes) < len(heights):
            _move_to_homes(recipe.homes, heights)
        if not by_kind or _draw_case(recipe, kind, heights, lines, order_start):
            if recipe.sigma > 0 or recipe.orders > by_kind:
                _draw_demand(recipe, heights, demand)
                starts = order_start[int(by_kind) : recipe.orders + 1]
                draw_orders(recipe.generator, demand, recipe.sizes, lines, starts, recipe.sums, recipe.taken)
            return True
    return False


@inline
def _move_to_homes(homes: Array, heights: Array) -> None:
    """Spread the first heights over the cells that have a stack."""
    heights[len(homes) :] = 0
    for position in range(len(homes) - 1, -1, -1):
        bins, heights[position] = heights[position], 0
        heights[homes[position]] = bins


@inline
def _draw_heights(recipe: Recipe, heights: Array) -> None:
    """Throw each bin at a random stack, and again if that is full.

    The first throws are made at once: a Poisson number of them leaves an independent Poisson count on each
    stack. How many those are says nothing about where they land, so this is exact, at a tenth of the draws.
    """
    height, generator = recipe.height, recipe.generator
    thrown, placed = recipe.bins + 1, 0
    while thrown > recipe.bins:
        thrown = placed = 0
        for stack in range(len(heights)):
            uniform = draw_uniform(generator)
            count = recipe.guide[int(uniform * GUIDE_STEPS)]
            while recipe.poisson[count] < uniform:
                count += 1
            heights[stack] = min(count, height)
            thrown += count
            placed += min(count, height)
    while placed < recipe.bins:
        stack = draw_below(generator, len(heights))
        has_room = heights[stack] < height
        heights[stack] += has_room
        placed += has_room


@inline
def _draw_level_heights(recipe: Recipe, heights: Array) -> None:
    """Each choice of the stacks that are one higher is as likely."""
    lower, higher = divmod(recipe.bins, len(heights))
    for stack in range(len(heights)):
        is_higher = draw_below(recipe.generator, len(heights) - stack) < higher
        heights[stack] = lower + is_higher
        higher -= is_higher


@kernel
def draw_releases(generator: Array, gap_microseconds: float, after: int, release: Array) -> None:
    """Fill `release` with the arrivals of a Poisson process that follow the time `after`, in microseconds."""
    for order in range(len(release)):
        if gap_microseconds > 0:
            after += int(0.5 - gap_microseconds * math.log(draw_uniform(generator)))
        release[order] = after


@inner
def _draw_demand(recipe: Recipe, heights: Array, by_slot: Array) -> None:
    by_slot[:] = 0
    for stack in range(len(heights)):
        floor, idle = stack * recipe.height, recipe.sums
        demand = by_slot[floor : floor + heights[stack]]
        if recipe.sigma == 0:  # Settling equal bins would only rename them.
            demand[:] = 1
            continue
        for at in range(len(demand)):
            demand[at] = math.exp(recipe.sigma * draw_normal(recipe.generator))
            if recipe.settled:
                idle[at] = -math.log(draw_uniform(recipe.generator)) / demand[at]
        if recipe.settled and len(demand) > 1:  # Then there is a second stack, so `sums` has room for both.
            _settle(demand, idle[: len(demand)], idle[len(demand) :])


@inline
def _settle(demand: Array, idle: Array, spare: Array) -> None:
    """Sort a stack, the longest idle at the bottom. Counting has no branch to mispredict, as comparing would."""
    for at in range(len(idle)):
        spare[at] = demand[at]
    for at in range(len(idle)):
        below = 0
        for other in range(len(idle)):
            below += (idle[other] > idle[at]) | ((idle[other] == idle[at]) & (other < at))
        demand[below] = spare[at]


@kernel
def draw_orders(
    generator: Array, demand: Array, sizes: Array, lines: Array, starts: Array, sums: Array, taken: Array
) -> None:
    """Fill `starts[1:]`, and `lines` from `starts[0]` on, with orders of distinct bins by weight."""
    stale = True
    for order in range(len(starts) - 1):
        starts[order + 1] = starts[order] + sizes[draw_below(generator, len(sizes))]
        line, repeats = starts[order], REPEAT_TRIES * stale
        while line < starts[order + 1]:
            if repeats == REPEAT_TRIES:
                # The bins taken so far hold most of the weight, so leave them out for the rest of this order.
                total, repeats, stale = 0.0, 0, line > starts[order]
                for slot in range(len(sums)):
                    total += 0.0 if taken[slot] else demand[slot]
                    sums[slot] = total
            number = first_at_least(sums, draw_uniform(generator) * sums[-1])
            repeats = repeats + 1 if taken[number] else 0
            if not taken[number]:
                lines[line], taken[number] = number, True
                line += 1
        for line in range(starts[order], starts[order + 1]):
            taken[lines[line]] = False


@inline
def first_at_least(sums: Array, value: float) -> int:
    first, count = 0, len(sums)
    while count > 1:
        half = count // 2
        first += half * (sums[first + half - 1] < value)
        count -= half
    return first


@inner
def _draw_case(recipe: Recipe, kind: int, heights: Array, lines: Array, order_start: Array) -> bool:
    """Draw the first order as one of the paper's cases. False where this layout seems to have none."""
    size, depth, spread = recipe.kinds[kind, 0], recipe.kinds[kind, 1], recipe.kinds[kind, 2]
    depths, stacks = recipe.case[0, :size], recipe.case[1, :size]
    slack = min(DEPTH_SLACK, depth, recipe.height - 1 - depth)
    while True:
        surplus = 0
        for target in range(size - 1):
            depths[target] = depth - slack + draw_below(recipe.generator, 2 * slack + 1)
            surplus += depths[target] - depth
        depths[size - 1] = depth - surplus
        if abs(surplus) <= slack:
            break
    for _ in range(STACK_TRIES):
        if not _draw_stacks(recipe, heights, depths, stacks):
            return False
        if spread == ANY_SPREAD or _spread_of(recipe, stacks) == spread:
            for target in range(size):
                lines[target] = stacks[target] * recipe.height + heights[stacks[target]] - depths[target] - 1
            order_start[1] = size
            return True
    return False


@inline
def _draw_stacks(recipe: Recipe, heights: Array, depths: Array, stacks: Array) -> bool:
    """For each depth, a stack of its own that is high enough."""
    found = 0
    for _ in range(STACK_TRIES + 20 * len(heights)):
        stack = draw_below(recipe.generator, len(heights))
        fits = heights[stack] > depths[found]
        for earlier in range(found):
            fits &= stacks[earlier] != stack
        stacks[found] = stack
        found += fits
        if found == len(stacks):
            return True
    return False


@inline
def _spread_of(recipe: Recipe, stacks: Array) -> int:
    """The class of the mean distance between the stacks. One on a border is in none: rounding could go either way."""
    total = 0.0
    for one in range(len(stacks)):
        for other in range(one):
            (x, y), (other_x, other_y) = divmod(stacks[one], recipe.y), divmod(stacks[other], recipe.y)
            total += abs(x - other_x) * recipe.bin_length + abs(y - other_y) * recipe.bin_width
    mean = total / (len(stacks) * (len(stacks) - 1) // 2)
    if min(abs(mean - NEAR_METRES), abs(mean - FAR_METRES)) < 1e-9:
        return ANY_SPREAD
    return NEAR if mean < NEAR_METRES else MID if mean < FAR_METRES else FAR
