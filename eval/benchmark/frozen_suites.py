"""What each built-in suite holds. Published figures rest on these, so a change needs a suite of a new name."""

import hashlib
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

from autostore_env.problem.generator import PAPER_KINDS, Generator
from autostore_env.problem.instance import Instance
from autostore_env.problem.presets import BAY_SPARE_LAYERS
from autostore_env.problem.rules import SITE, SITE_LOOKAHEAD

Keywords = Mapping[str, Any]
Change = Callable[[Instance], Instance]


class Drawn(NamedTuple):
    name: str
    group: str
    lookahead: int
    draw: Callable[[], Instance]


class Frozen(NamedTuple):
    task: str
    about: str
    instances: Callable[[], Iterable[Drawn]]
    has_total: bool = True
    """Whether a mean over all its groups means anything."""
    version: int = 1
    warm_up_orders: int = 0


def _with_rules(rules: Keywords | None, instance: Instance) -> Instance:
    return replace(instance, rules=rules)


_without_rules = partial(_with_rules, None)


def _draw(task: str, keywords: Keywords, seed: int, change: Change) -> Instance:
    return change(Generator(task, **keywords).draw(seed, "test"))


def _group(
    name: str, task: str, seeds: range, keywords: Keywords, lookahead: int = 0, change: Change = _without_rules
) -> Iterator[Drawn]:
    for number, seed in enumerate(seeds):
        yield Drawn(f"{name}/{number}", name, lookahead, partial(_draw, task, keywords, seed, change))


def _paper40() -> Iterator[Drawn]:
    for seed, (targets, depth, spread) in enumerate(PAPER_KINDS):
        name = f"t{targets}-d{depth}-{spread}" if spread else f"t{targets}-d{depth}"
        keywords = {"order_size": targets, "depth": depth, "spread": spread}
        yield Drawn(name, f"targets-{targets}", 0, partial(_draw, "relocation", keywords, seed, _without_rules))


def _large() -> Iterator[Drawn]:
    for first, x, y, lines in ((1000, 16, 10, 30), (1100, 30, 20, 50), (1200, 50, 40, 100)):
        keywords = {"warehouse": {"x": x, "y": y}, "order_size": lines}
        yield from _group(f"{x}x{y}-t{lines}", "relocation", range(first, first + 4), keywords)


def _shifts(first_seed: int, count: int, orders: int) -> Iterator[Drawn]:
    for name, first, layout, share in (
        ("equal", first_seed, "random", 0.2),
        ("skewed", first_seed + 100, "settled", 0.8),
    ):
        seeds, keywords = range(first, first + count), {"layout": layout, "demand_share": share, "orders": orders}
        yield from _group(name, "shift", seeds, keywords)
        yield from _group(f"{name}-ahead", "shift", seeds, keywords, lookahead=5)


def _generalisation() -> Iterator[Drawn]:
    groups: dict[str, Keywords] = {
        "30x20x12": {"warehouse": {"x": 30, "y": 20, "height": 12}},
        "20-lines": {"order_size": 20},
        "8x6x8": {"orders": 20, "warehouse": {"x": 8, "y": 6, "height": 8}},
        "fill-60": {"orders": 20, "fill": 0.6},
        "fill-90": {"orders": 20, "fill": 0.9},
        "side-port": {"orders": 20, "warehouse": {"port": (8, -1)}},
        "physics": {"orders": 20, "warehouse": {"acceleration": 0.8, "grip_seconds": 1, "port_seconds": 3}},
    }
    for index, (name, keywords) in enumerate(groups.items()):
        first = 3000 + 100 * index
        yield from _group(name, "shift", range(first, first + 8), keywords)


def _bays(source: str) -> Iterator[Drawn]:
    """A group's name is its tiers by its stacks, as Caserta and Voß name their sizes."""
    for first, tiers, stacks in ((5000, 3, 6), (5100, 4, 6), (5200, 5, 5), (5300, 5, 6)):
        keywords = {"preset": "bay", "warehouse": {"x": stacks, "y": 1, "height": tiers + BAY_SPARE_LAYERS}}
        change = partial(_with_source, source)
        yield from _group(f"{tiers}x{stacks}", "relocation", range(first, first + 20), keywords, change=change)


def _with_source(source: str, instance: Instance) -> Instance:
    return replace(instance, rules={**(instance.rules or {}), "source": source})


def _sites(groups: Mapping[str, Keywords], change: Change = _without_rules) -> Iterator[Drawn]:
    """Seeds 0 to 7, so that `autostore generate --stream test --count 8` writes the same instances."""
    for name, keywords in groups.items():
        yield from _group(name, SITE, range(8), keywords, SITE_LOOKAHEAD, change)


def _hard_sites() -> Iterator[Drawn]:
    yield from _sites(_HARD_SITES)
    yield from _sites({"reshuffled": {"preset": "real", "orders": 4000}}, _reshuffled_midway)


def _reshuffled_midway(instance: Instance) -> Instance:
    """From the middle order on, each bin gets the requests of another. A hash shuffles alike in every Python."""
    bins = [name for stack in instance.stacks for name in stack]
    heir = dict(zip(bins, sorted(bins, key=lambda name: hashlib.sha256(name.encode()).digest()), strict=True))
    middle = len(instance.orders) // 2
    later = [tuple(heir[name] for name in order) for order in instance.orders[middle:]]
    return replace(instance, orders=(*instance.orders[:middle], *later))


_SITE_VARIANTS: dict[str, Keywords] = {
    "30x20x12": {"orders": 6000, "warehouse": {"x": 30, "y": 20, "height": 12}, "robots": 20, "ports": 4},
    "8x6x8": {"orders": 1500, "warehouse": {"x": 8, "y": 6, "height": 8}, "robots": 2, "ports": 1},
    "12-robots": {"orders": 1500, "robots": 12, "ports": 3},
    "no-parking": {"orders": 1500, "parking": False},
    "equal": {"orders": 1500, "demand_share": 0.2},
}
_ARRIVALS = {"77-an-hour": {"orders": 6000, "orders_per_hour": 77}}
"""That is 90% of what `put-back` serves on the default site."""
_L_FLOOR = "\n".join(
    ("P" if y in (2, 7, 12, 17) else ".") + ("o" * 30 if y < 12 else "o" * 14 + "#" * 16) for y in range(22)
)
"""The real preset's 500 stacks, with a lane for the ports."""
_REAL_VARIANTS: dict[str, Keywords] = {
    "33-robots": {"preset": "real", "robots": 33},
    "l-shaped": {"preset": "real", "floor": _L_FLOOR},
    "64x64": {"preset": "real", "warehouse": {"x": 64, "y": 64}, "robots": 160, "ports": 20, "orders": 4000},
    "drifting": {"preset": "real", "drift": 0.2, "orders": 4000},
}
_HALF_SPEED = {
    "horizontal_speed": 1.55,
    "vertical_speed": 0.8,
    "acceleration": 0.2,
    "grip_seconds": 3,
    "port_seconds": 16,
}
"""Every duration of the default site, doubled."""
_HARD_SITES: dict[str, Keywords] = {
    "half-speed": {"orders": 3000, "warehouse": _HALF_SPEED},
    "slow-hoist": {"orders": 3000, "warehouse": {"vertical_speed": 0.3}},
    "70x45x16": {"orders": 6000, "warehouse": {"x": 70, "y": 45, "height": 16}, "robots": 60, "ports": 10},
    "90x12": {"orders": 3000, "warehouse": {"x": 90, "y": 12}, "robots": 20, "ports": 4},
    "no-weights": {"preset": "real", "past_lines": 0, "orders": 4000},
}
_LONG_SHIFT = "2,000 orders of 5 bins, scored after the first 500"

FROZEN = {
    "paper40": Frozen("relocation", "The paper's 40 kinds of case", _paper40),
    "paper40-order": Frozen("order", "The same, with both AGVs", _paper40),
    "large": Frozen("relocation", "Bigger grids, longer orders", _large),
    "shift": Frozen("shift", "100 orders of 5 bins", partial(_shifts, 2000, 8, 100), has_total=False),
    "generalisation": Frozen("shift", "Other sizes, fills, ports, physics", _generalisation, has_total=False),
    "long-shift": Frozen("shift", _LONG_SHIFT, partial(_shifts, 4000, 2, 2000), has_total=False, warm_up_orders=500),
    "long-shift-v2": Frozen(
        "shift",
        "The same, with 8 instances a group",
        partial(_shifts, 4000, 8, 2000),
        has_total=False,
        version=2,
        warm_up_orders=500,
    ),
    "bays": Frozen("relocation", "Container bays, in which only a target's stack is dug", partial(_bays, "target")),
    "bays-any": Frozen("relocation", "The same, with moves from any stack", partial(_bays, "any")),
    "site": Frozen(SITE, "The default site, with 6,000 orders", partial(_sites, {"default": {"orders": 6000}})),
    "site-variants": Frozen(
        SITE, "Other grids and fleets, no parking, equal demand", partial(_sites, _SITE_VARIANTS), has_total=False
    ),
    "site-arrivals": Frozen(
        SITE,
        "The default site, with orders that arrive over time",
        partial(_sites, _ARRIVALS, partial(_with_rules, {"objective": "lead_time"})),
    ),
    "real": Frozen(SITE, "The real preset, with traffic", partial(_sites, {"preset": {"preset": "real"}})),
    "real-variants": Frozen(
        SITE, "More robots, other floors, drifting demand", partial(_sites, _REAL_VARIANTS), has_total=False
    ),
    "site-hard": Frozen(SITE, "Physics, sizes and demand far from the default site's", _hard_sites, has_total=False),
}
CHECKSUMS = {
    "paper40": "81c0529d157912ec34f2f42800055756cd09c7eb4a3392f8386e3815cf4cd278",
    "paper40-order": "81c0529d157912ec34f2f42800055756cd09c7eb4a3392f8386e3815cf4cd278",
    "large": "09db83a686556a991426092912a968a4ba4f216305f3daf36732957e859c79cd",
    "shift": "ccf46965d5f278a2b3c38d60e9c9ca0d875ed2f08bf514dae8f2f13c49a4376a",
    "generalisation": "4f6f4ad738076383166003753af5adbb3d3fc8eb11203543eb5250dd76e55d5b",
    "long-shift": "6bc91693c74389dcb43644372a9c133aebe711ea3d2faf84d22b634494b7e04d",
    "site": "a9159c6012d01ccb0189390e526abed32ae3ab6ec6b0216fc0ce884c4f98eda7",
    "site-variants": "c3c8f947c22c990c533953e635668c85abd18ed42daff5de9ce1dce57609aebc",
    "site-arrivals": "8cc79f723b723707040e8fa47a9557f99bdc0119cf010b84c6f3c210d56717b1",
    "long-shift-v2": "eabf851de067c4887a55ea326c084ab7b1bbcb52fcffa97e470679b4e2e6e9bd",
    "bays": "dfdadd8cc0c0ca4acd055d4579ff06bfed25f3fea479557ae54ff46cc4f53cac",
    "bays-any": "aa77fc765b3ec6c721137f0a211ab0a04534ff03d6d41625df7bcb65f36a6c9a",
    "real": "e6520c15e28fc67c78c4d8624b65f557a567e50a5a3f372ae8beb82973208ab3",
    "real-variants": "cc14bfbc098cf1ceb4bd26bb53f79fad995459b8067484938f44eda6c1c8ead0",
    "site-hard": "c213a29cfe9c04434ae4ee136d2e403ccb42592316fbdd4b06b7afd6cbe40da8",
}
"""Of each whole suite, so that listing them draws no instance."""
