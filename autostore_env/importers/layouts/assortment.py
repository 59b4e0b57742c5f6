"""More bins than a log has items: either fillers, or several bins for each item."""

import random
from collections.abc import Sequence, Set
from itertools import count, islice


def fillers(items: Set[str], bins: int) -> list[str]:
    """The ids that make up the number of `bins`."""
    unused = (name for number in count(1) if (name := f"filler-{number}") not in items)
    return list(islice(unused, bins - len(items)))


def split_items(
    items: Set[str], bins: int, orders: Sequence[Sequence[str]], seed: int
) -> tuple[set[str], list[list[str]]]:
    """The bins `A#1`, `A#2` and so on, and the orders with each line sent to one of its item's bins at random.

    All items get about as many bins, so the popular share of the bins keeps its share of the lines.
    """
    draw = random.Random(f"split {seed}").random
    each, with_one_more = divmod(bins, len(items))
    shuffled = sorted(sorted(items), key=lambda _: draw())
    parts = {item: each + (place < with_one_more) for place, item in enumerate(shuffled)}
    names = {f"{item}#{part + 1}" for item in items for part in range(parts[item])}
    return names, [[f"{item}#{int(draw() * parts[item]) + 1}" for item in order] for order in orders]
