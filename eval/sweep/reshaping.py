"""Changes to a site that take more than a new value: another layout, height, number of ports or load."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from autostore_env import limits
from autostore_env.errors import InputError, check_integer, check_number
from autostore_env.problem.instance import Instance
from autostore_env.problem.site import Site
from autostore_env.problem.track import Cell
from autostore_env.problem.warehouse import Warehouse

Stacks = tuple[tuple[str, ...], ...]
MOST_GROWTH = 10
LATEST_ADDED_SECONDS = 3600
"""An added order comes at most so long after a logged one, so that none falls into the log's nights."""


def dealt(stacks: Stacks, heights: Sequence[int], random: np.random.Generator) -> Stacks:
    """The bins dealt at random into stacks of `heights`, the topmost first, so what lay on top still does."""
    bins = [(depth, name) for stack in stacks for depth, name in enumerate(reversed(stack))]
    places = [(depth, stack) for stack, height in enumerate(heights) for depth in range(height)]
    shuffled = sorted((bins[index] for index in random.permutation(len(bins))), key=lambda each: each[0])
    top_first: list[list[str]] = [[] for _ in heights]
    for (_, name), (_, stack) in zip(shuffled, sorted(places), strict=True):
        top_first[stack].append(name)
    return tuple(tuple(reversed(stack)) for stack in top_first)


def regridded(original: Instance, grid: Warehouse) -> tuple[Warehouse, list[int]]:
    """A grid as high as `grid` for the original's bins, and the heights of its level stacks.

    A rectangle keeps its fill and about its proportions. A drawn floor keeps its shape.
    """
    assert original.site is not None
    bins, bare = sum(map(len, original.stacks)), {*original.site.no_stack, *original.site.no_track}
    if not bare:
        needed = max(math.ceil(original.warehouse.slots / grid.height), math.ceil((bins - 1) / grid.height) + 1)
        width = grid.y * math.sqrt(needed / grid.stacks)
        widths = range(max(math.floor(0.85 * width), 1), math.ceil(1.15 * width) + 1)
        y = min(widths, key=lambda each: (math.ceil(needed / each) * each, abs(each - width)))
        grid = replace(grid, x=math.ceil(needed / y), y=y, port=Warehouse.port)
    usable = [stack for stack in range(grid.stacks) if grid.cell(stack) not in bare]
    if bins > len(usable) * grid.height:
        raise InputError(
            f"{bins:,} bins don't fit in this floor's {len(usable):,} stacks at a height of {grid.height}, and a drawn "
            "floor keeps its shape; import the log with a larger one"
        )
    heights = [0] * grid.stacks
    for position, stack in enumerate(usable):
        heights[stack] = (position + 1) * bins // len(usable) - position * bins // len(usable)
    return grid, heights


def placed_ports(site: Site, old: Warehouse, new: Warehouse, count: int) -> tuple[Cell, ...]:
    """The site's own ports if nothing changes. Else `count` are shared among its ports' sides, and spread on each."""
    if check_integer("ports", count, 1, limits.PORTS) == len(site.ports) and (old.x, old.y) == (new.x, new.y):
        return site.ports
    sides = sorted(_side_of(port, site, old, new) for port in site.ports)
    ports = []
    for side, share in Counter(sides[(2 * port + 1) * len(sides) // (2 * count)] for port in range(count)).items():
        if share > len(side):
            raise InputError(f"{share} ports don't fit along a side of {len(side)} cells")
        ports += [side[(2 * port + 1) * len(side) // (2 * share)] for port in range(share)]
    return tuple(ports)


def _side_of(port: Cell, site: Site, old: Warehouse, new: Warehouse) -> tuple[Cell, ...]:
    """The new grid's cells for ports in this one's row or column: that with more ports, else the longer."""
    x, y = port
    x += new.x - old.x if x >= old.x else 0
    y += new.y - old.y if y >= old.y else 0
    bare, walls = set(site.no_stack), set(site.no_track)

    def free(cell: Cell) -> bool:
        outside = not (0 <= cell[0] < new.x and 0 <= cell[1] < new.y)
        return (outside or cell in bare) and cell not in walls

    lines = []
    if not 0 <= port[0] < old.x or port in bare:
        lines.append([(x, along) for along in range(new.y)])
    if not 0 <= port[1] < old.y or port in bare:
        lines.append([(along, y) for along in range(new.x)])
    sides = [tuple(filter(free, line)) for line in lines]
    return max(sides, key=lambda side: (len(set(side) & set(site.ports)), len(side)))


def grown(original: Instance, growth: object, random: np.random.Generator) -> dict[str, Any]:
    """The fields of an instance with `growth` times the orders in each stretch of time.

    Logged orders stay as they are, or are thinned evenly. An added order follows a logged one, and copies one from far
    away in the log: the bins of a near one would still lie on top.
    """
    factor = check_number("growth", growth, 0.01, MOST_GROWTH)
    releases, count = original.release_seconds, len(original.orders)
    if releases is None:
        raise InputError("all orders are released at once, so growth changes no load; import the log with its times")
    ids = original.order_ids or [str(number) for number in range(1, count + 1)]
    gaps = np.diff(releases, append=releases[-1]).clip(max=LATEST_ADDED_SECONDS)
    orders = []
    for index, times in enumerate(np.diff(np.ceil(np.round(factor * np.arange(count + 1), 9))).astype(int)):
        if times:
            orders.append((releases[index], original.orders[index], ids[index]))
        for copy in range(1, times):
            source = (index + copy * count // math.ceil(factor)) % count
            release = releases[index] + round(random.random() * float(gaps[index]), 3)
            orders.append((release, original.orders[source], f"copy of {ids[source]}"))
    columns = zip(*sorted(orders, key=lambda order: order[0]), strict=True)
    return dict(zip(("release_seconds", "orders", "order_ids"), columns, strict=True))
