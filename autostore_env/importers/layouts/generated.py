"""A grid and a layout for a log that comes without one. Nothing here is given the played orders."""

import math
import random
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any

from autostore_env import limits
from autostore_env.errors import InputError
from autostore_env.importers.layouts.plan import SIZE_FIELDS, Plan, Stock, height_to_dig
from autostore_env.problem.warehouse import Warehouse

_USUAL = Warehouse()
_FEW_STACKS = 40
"""With fewer stacks than this, whole stacks of the usual height would miss the fill by much."""


def size_grid(items: int, plan: Plan, fill: float | None) -> tuple[Warehouse, int]:
    """The warehouse, and its number of bins. Only a grid of a given size and fill gets more bins than items."""
    if not all(name in plan.fields for name in SIZE_FIELDS):
        return _smallest(items, plan, fill or plan.usual_fill), items
    grid = plan.warehouse()
    stacks, size = len(plan.stack_cells(grid.x, grid.y)), f"a warehouse of {grid.x}×{grid.y}×{grid.height}"
    most = (stacks - 1) * grid.height + 1
    if items > most:
        raise InputError(f"{items:,} items are too many for {size}, which takes {max(most, 0):,}; see --warehouse")
    bins = items if fill is None else round(fill * stacks * grid.height)
    if not items <= bins <= most:
        raise InputError(
            f"--fill {fill:g} gives {bins:,} bins in {size}; "
            f"the items need {items:,}, and at most {most:,} can be dug out"
        )
    return grid, bins


def settle(grid: Warehouse, plan: Plan, bins: Collection[str], history: Sequence[Sequence[str]], seed: int) -> Stock:
    """Each bin goes to a random stack with room; each stack is sorted by last request, the latest on top."""
    draw = random.Random(seed).random  # The one method whose numbers Python promises to keep.
    stacks: list[list[str]] = [[] for _ in range(grid.stacks)]
    with_room = [stacks[x * grid.y + y] for x, y in plan.stack_cells(grid.x, grid.y)]
    # Sorted, since the sequence in which the items first appear would tell of the played orders.
    for name in sorted(sorted(bins), key=lambda _: draw()):
        chosen = int(draw() * len(with_room))
        with_room[chosen].append(name)
        if len(with_room[chosen]) == grid.height:
            with_room[chosen] = with_room[-1]
            with_room.pop()
    last_request = {name: turn for turn, name in enumerate(name for order in history for name in order)}
    stacks = [sorted(stack, key=lambda name: last_request.get(name, -1)) for stack in stacks]
    return Stock(grid, stacks, "settled by the warm-up")


def _smallest(items: int, plan: Plan, fill: float) -> Warehouse:
    """The smallest warehouse that the items fill to at most `fill`, with the sizes that the plan gives."""
    slots = math.ceil(items / fill - 1e-9)
    size = _least_size(items, slots, plan, plan.fields)
    if size and size["y"] < plan.least_y and "y" not in plan.fields:
        size = _least_size(items, slots, plan, {**plan.fields, "y": plan.least_y})
    if size is None:
        raise InputError(
            f"{items:,} items at a fill of {fill:g} need {slots:,} slots, which no warehouse with the given "
            f"--warehouse has within the limit of {limits.SLOTS:,}; enlarge it, or raise --fill"
        )
    return plan.warehouse(**size)


def _least_size(items: int, slots: int, plan: Plan, given: Mapping[str, Any]) -> dict[str, int] | None:
    if "x" in given and "y" in given:
        stacks = max(len(plan.stack_cells(given["x"], given["y"])), 1)
        shapes = [(given["x"], given["y"], max(math.ceil(slots / stacks), height_to_dig(items, stacks)))]
    else:
        shapes = [
            (x, y, height)
            for height in _heights(items, slots, given)
            # The bins of all stacks but one must fit on the others.
            for stacks in [max(math.ceil(slots / height), math.ceil((items - 1) / height) + 1, plan.least_stacks)]
            for x, y in _footprints(stacks, given)
        ]
    ranked = [
        (x * y * height, -height, abs(x / y - _USUAL.x / _USUAL.y), x, y)
        for x, y, height in shapes
        if max(x, y) <= limits.GRID_SIDE and height <= limits.HEIGHT and x * y * height <= limits.SLOTS
    ]
    if not ranked:
        return None
    _, negative_height, _, x, y = min(ranked)
    return {"x": x, "y": y, "height": -negative_height}


def _heights(items: int, slots: int, given: Mapping[str, Any]) -> Sequence[int]:
    if "height" in given:
        return [given["height"]]
    if slots >= _FEW_STACKS * _USUAL.height:
        return [_USUAL.height]
    highest = min(_USUAL.height, math.isqrt(items) + 1)
    return range(highest // 2 + 1, highest + 1)


def _footprints(stacks: int, given: Mapping[str, Any]) -> Iterator[tuple[int, int]]:
    """Grids of at least `stacks`, from square to about twice as long as wide."""
    if "x" in given:
        yield given["x"], math.ceil(stacks / given["x"])
    elif "y" in given:
        yield math.ceil(stacks / given["y"]), given["y"]
    else:
        for y in range(max(math.isqrt(stacks // 2), 1), math.isqrt(stacks) + 1):
            yield math.ceil(stacks / y), y
