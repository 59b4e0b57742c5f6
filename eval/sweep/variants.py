"""The sites that a sweep plays: each combination of a fleet and settings, in several layouts of the bins."""

import json
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from itertools import product
from typing import Any

import numpy as np

from autostore_env.errors import InputError, check_integer, check_names, check_seed, located, show
from autostore_env.eval.result_folders import counted
from autostore_env.eval.sweep import reshaping
from autostore_env.problem.instance import Instance
from autostore_env.problem.rules import SITE
from autostore_env.problem.site import SITE_FIELDS, Site
from autostore_env.problem.warehouse import Warehouse

MOST_VARIANTS, MOST_LAYOUTS = 1_000, 100
_PLACES = ("x", "y", "port", "ports", "no_stack", "no_track", "pauses")
"""The fields that say where and when things are, and which no single value can change."""
OF_WAREHOUSE = [each.name for each in fields(Warehouse) if each.name not in _PLACES]
OF_SITE = [name for name in SITE_FIELDS if name not in (*_PLACES, "robots")]
OF_RULES = ["objective", "lookahead", "dispatch"]
SETTINGS = [*OF_WAREHOUSE, *OF_SITE, *OF_RULES, "growth"]


@dataclass(frozen=True)
class Variant:
    robots: int
    ports: int
    settings: tuple[tuple[str, Any], ...]
    """A name and a value for each `--set`."""

    @property
    def columns(self) -> dict[str, Any]:
        return {**dict(self.settings), "ports": self.ports, "robots": self.robots}

    @property
    def fleet(self) -> str:
        return f"{counted(self.robots, 'robot')} and {counted(self.ports, 'port')}"

    def case_name(self, layout: int) -> str:
        """The name of its runs in the result folder. Layout 1 is the file's own."""
        parts = [("robots", self.robots), ("ports", self.ports), *self.settings]
        if layout > 1:
            parts.append(("layout", layout))
        return "-".join(f"{name}-{spelt(value)}" for name, value in parts)


def spelt(value: object) -> str:
    """A setting's value as it is typed."""
    return f"{value:.12g}" if isinstance(value, float) else str(value).lower()


def spelt_settings(settings: Iterable[tuple[str, Any]]) -> str:
    return ", ".join(f"{name}={spelt(value)}" for name, value in settings)


@dataclass(frozen=True)
class Choices:
    """What to try, as the flags give it. Without `robots` or `ports`, the site's own count holds."""

    robots: str | None = None
    ports: str | None = None
    settings: Sequence[str] = ()
    """Each is like `port_seconds=8,20`."""
    fixed: Mapping[str, Any] = field(default_factory=dict)
    """The settings that flags of their own give to all variants."""
    layouts: int = 5
    seed: int = 0

    def sites(self, original: Instance) -> dict[Variant, list[Instance]]:
        """Each variant in each layout."""
        if original.site is None:
            raise InputError("is no site; `autostore import --robots N` and `generate --task site` write one")
        numbers = range(1, check_integer("--layouts", self.layouts, 1, MOST_LAYOUTS) + 1)
        sites, seed = {}, check_seed(self.seed)
        for variant in self._variants(original.site):
            settings = {"traffic": True, **self.fixed, **dict(variant.settings)}
            with located(f"with {spelt_settings(variant.columns.items())}"):
                sites[variant] = [_build(original, variant, settings, layout, seed) for layout in numbers]
        return sites

    def _variants(self, own: Site) -> list[Variant]:
        values: dict[str, list[Any]] = {}
        for text in self.settings:
            name, _, listed = (part.strip() for part in text.partition("="))
            if name in ("robots", "ports") or not all(part.strip() for part in listed.split(",")):
                raise InputError(f"can't read --set {show(text)}; write it as in --robots 8,12 --set port_seconds=8,20")
            check_names("setting", [name], SETTINGS)
            if name in values or name in self.fixed:
                raise InputError(f"{name} is given twice; list all its values in one --set")
            values[name] = list(dict.fromkeys(map(_read_value, listed.split(","))))
        counts = [
            _read_counts("--ports", self.ports, len(own.ports)),
            _read_counts("--robots", self.robots, own.robots),
        ]
        if (total := math.prod(map(len, [*values.values(), *counts]))) > MOST_VARIANTS:
            raise InputError(f"that makes {total:,} combinations; the limit is {MOST_VARIANTS:,}")
        return [
            Variant(robots, ports, tuple(zip(values, chosen, strict=True)))
            for *chosen, ports, robots in product(*values.values(), *counts)
        ]


def _read_counts(flag: str, text: str | None, own: int) -> list[int]:
    try:
        return [own] if text is None else sorted({int(part) for part in text.split(",")})
    except ValueError:
        raise InputError(f"{flag} must be whole numbers with commas, such as 4,8,12, got {show(text)}") from None


def _read_value(text: str) -> Any:
    """A number, true, false or none; else the word, which the field that gets it checks."""
    word = text.strip().lower()
    try:
        value = json.loads("null" if word == "none" else word)
    except (ValueError, RecursionError):
        return word
    return word if isinstance(value, list | dict) else value


def _build(original: Instance, variant: Variant, settings: Mapping[str, Any], layout: int, seed: int) -> Instance:
    assert original.site is not None
    of_warehouse, of_site, of_rules = (
        {name: value for name, value in settings.items() if name in names}
        for names in (OF_WAREHOUSE, OF_SITE, OF_RULES)
    )
    # Every fleet gets the same draws, so that only the fleet tells two rows apart.
    for_bins, for_orders = np.random.default_rng([seed, layout]).spawn(2)
    grid, stacks = replace(original.warehouse, **of_warehouse), original.stacks
    if grid.height != original.warehouse.height:
        grid, heights = reshaping.regridded(original, grid)
        stacks = reshaping.dealt(stacks, heights, for_bins)
    elif layout > 1:
        stacks = reshaping.dealt(stacks, list(map(len, stacks)), for_bins)
    if settings["traffic"] is False:
        of_site.setdefault("turn_seconds", 0)
    ports = reshaping.placed_ports(original.site, original.warehouse, grid, variant.ports)
    site = replace(original.site, robots=variant.robots, ports=ports, **of_site)
    orders = reshaping.grown(original, settings["growth"], for_orders) if "growth" in settings else {}
    rules = {"task": SITE, **(original.rules or {}), **of_rules} if of_rules else original.rules
    return replace(original, warehouse=grid, stacks=stacks, site=site, rules=rules, **orders)
