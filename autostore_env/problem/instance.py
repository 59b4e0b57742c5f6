"""A warehouse with its bins and orders, and the file that stores them."""

import hashlib
import json
import sys
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, fields
from datetime import datetime
from numbers import Integral
from types import MappingProxyType
from typing import Any, Self, cast

import numpy as np

from autostore_env import limits
from autostore_env.errors import InputError, check_integer, check_names, check_number, located, show
from autostore_env.io.files import PathLike, check_format, read_json, write_atomic
from autostore_env.problem.rules import RULE_NAMES, SITE, Rules
from autostore_env.problem.site import Site, check_run_length, most_bins
from autostore_env.problem.warehouse import Warehouse

FORMAT, VERSION = "autostore-instance", 3
KEY_VERSIONS = {"site": 2, "release_seconds": 2, "rules": 2, "order_ids": 3, "start_time": 3, "fillers": 3}
"""The version that brought each later key. An instance is written in the lowest version that can hold it."""
LATER_RULES = {"source": "target", "dispatch": "rule"}
"""The rules of version 3. Each is stored only where it differs from this."""
IMPORTED_SUFFIXES = (".csv", ".tsv", ".txt", ".dat", ".xls", ".xlsx", ".xlsm", ".ods")

BinLists = Sequence[Sequence[str | int]]


@dataclass(frozen=True, init=False, repr=False)
class Instance:
    """A layout and the orders to serve from it. Bin ids may be strings or integers, and are kept as text."""

    warehouse: Warehouse
    stacks: tuple[tuple[str, ...], ...]
    """The bins of each stack, bottom first."""
    orders: tuple[tuple[str, ...], ...]
    demand: Mapping[str, float] | None
    """Relative request rates: 0 for a bin left out, and equal for all where this is `None`."""
    site: Site | None
    """The fleet and the ports. With it, this is an instance of the task `site`."""
    release_seconds: tuple[float, ...] | None
    """When each order of a site becomes known. `None` where all are known at 0."""
    rules: Mapping[str, Any] | None
    """The task and rules that this instance is meant for: those fields of `Rules` that were given."""
    order_ids: tuple[str, ...] | None
    """For reports only: each order's id."""
    start_time: datetime | None
    """For reports only: the date and time of second 0."""
    fillers: int
    """For reports only: how many bins an import added that nobody orders."""

    def __init__(
        self,
        warehouse: Warehouse | Mapping[str, Any],
        stacks: BinLists,
        orders: BinLists,
        demand: Mapping[Any, float] | None = None,
        *,
        site: Site | Mapping[str, Any] | None = None,
        release_seconds: Sequence[float] | None = None,
        rules: Rules | Mapping[str, Any] | None = None,
        order_ids: Sequence[str | int] | None = None,
        start_time: datetime | str | None = None,
        fillers: int = 0,
    ) -> None:
        warehouse = Warehouse.parse(warehouse)
        site = None if site is None else Site.parse(site, warehouse)
        layout = _read_stacks(stacks, warehouse, site)
        home = _stack_of_each_bin(layout, most_bins(warehouse, site))
        object.__setattr__(self, "warehouse", warehouse)
        object.__setattr__(self, "stacks", layout)
        object.__setattr__(self, "orders", _read_orders(orders, home))
        object.__setattr__(self, "demand", None if demand is None else read_demand(demand, home))
        object.__setattr__(self, "site", site)
        if self.site is not None:
            check_run_length(warehouse, self.site, sum(map(len, self.orders)))
        elif release_seconds is not None:
            raise InputError("release_seconds needs a site: only there do orders arrive over time")
        releases = None if release_seconds is None else _read_releases(release_seconds, len(self.orders))
        object.__setattr__(self, "release_seconds", releases)
        object.__setattr__(self, "rules", None if rules is None else _read_rules(rules, self.site))
        object.__setattr__(self, "order_ids", None if order_ids is None else _read_order_ids(order_ids, self.orders))
        object.__setattr__(self, "start_time", None if start_time is None else _read_time(start_time))
        object.__setattr__(self, "fillers", check_integer("fillers", fillers, 0, len(home)))

    @classmethod
    def load(cls, path: PathLike) -> Self:
        """Read an instance file. Raises `InputError`."""
        try:
            data = read_json(path)
        except InputError as error:
            if not str(path).lower().endswith(IMPORTED_SUFFIXES):
                raise
            advice = "If it is an order log or a bay, first make an instance from it with `autostore import`."
            raise InputError(f"{error}. {advice}") from None
        with located(path):
            return cls.from_dict(data)

    @classmethod
    def from_dict(cls, data: object) -> Self:
        given = check_format(data, FORMAT, VERSION)
        check_names("key", given, [field.name for field in fields(cls)])
        for name in ("stacks", "orders"):
            if name not in given:
                raise InputError(f"the key {name!r} is missing")
        instance, version = cls(**{"warehouse": {}, **given}), cast(dict[str, Any], data)["version"]
        for name, needed in instance._later_keys(given).items():
            if needed > version:
                raise InputError(f"the key {name!r} needs version {needed}, and the file says version {version}")
        return instance

    def to_dict(self) -> dict[str, Any]:
        optional = {
            "demand": None if self.demand is None else dict(self.demand),
            "site": self.site and self.site.to_dict(),
            "release_seconds": self.release_seconds and list(self.release_seconds),
            "rules": self.rules and dict(self.rules),
            "order_ids": self.order_ids and list(self.order_ids),
            "start_time": self.start_time and self.start_time.isoformat(),
            "fillers": self.fillers or None,
        }
        present = {name: value for name, value in optional.items() if value is not None}
        return {
            "format": FORMAT,
            "version": max(self._later_keys(present).values(), default=1),
            "warehouse": {**asdict(self.warehouse), "port": list(self.warehouse.port)},
            "stacks": [list(stack) for stack in self.stacks],
            "orders": [list(order) for order in self.orders],
            **present,
        }

    def _later_keys(self, keys: Iterable[str]) -> dict[str, int]:
        """Those of `keys`, and those within the site and the rules, that came after version 1; with their versions."""
        inner = [f"site.{name}" for name in self.site.extras] if self.site else []
        inner += [f"rules.{name}" for name in self.rules or {} if name in LATER_RULES]
        return {name: KEY_VERSIONS[name] for name in keys if name in KEY_VERSIONS} | dict.fromkeys(inner, 3)

    def save(self, path: PathLike, *, overwrite: bool = False) -> None:
        """Write an instance file, atomically."""
        write_atomic(path, json.dumps(self.to_dict(), separators=(",", ":")) + "\n", overwrite=overwrite)

    def checksum(self) -> str:
        """SHA-256 of the content, however its file was spelt."""
        return hashlib.sha256(json.dumps(self.to_dict(), sort_keys=True).encode()).hexdigest()

    def __hash__(self) -> int:
        return hash((self.warehouse, self.stacks, self.orders))

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self).from_dict, (self.to_dict(),)

    def __repr__(self) -> str:
        size = self.warehouse
        bins = sum(map(len, self.stacks))
        fleet = f", {self.site.robots} robots, {len(self.site.ports)} ports" if self.site else ""
        return f"<Instance {size.x}×{size.y}×{size.height}, {bins} bins, {len(self.orders)} orders{fleet}>"


def check_task(site: Site | None, task: str) -> None:
    """Refuse an instance with a site under a task of the paper's model, and the reverse."""
    if site is not None and task != SITE:
        raise InputError(
            f"this instance is a site with a fleet, so its task is 'site' (AutoStore/Site-v0), not {task!r}"
        )
    if site is None and task == SITE:
        raise InputError(
            'the task \'site\' needs an instance with a fleet, such as "site": {"robots": 6}; this one has none'
        )


def _check_list(place: str, value: Any) -> None:
    if not isinstance(value, list | tuple | range) and not (isinstance(value, np.ndarray) and value.ndim):
        raise InputError(f"{place} must be a list, got {show(value)}")


def _read_ids(place: str, values: Iterable[object]) -> tuple[str, ...]:
    ids = []
    for position, value in enumerate(values):
        if isinstance(value, str):
            if len(value) > limits.ID_CHARACTERS:
                raise InputError(f"{place}[{position}]: an id has over {limits.ID_CHARACTERS:,} characters")
        elif isinstance(value, bool) or not isinstance(value, Integral) or int(value).bit_length() > 3000:
            raise InputError(f"{place}[{position}]: a bin id is a string or an integer, got {show(value)}")
        ids.append(str(value))
    return tuple(ids)


def _read_stacks(stacks: BinLists, warehouse: Warehouse, site: Site | None) -> tuple[tuple[str, ...], ...]:
    _check_list("stacks", stacks)
    has_stack = None if site is None else site.has_stack(warehouse)
    if len(stacks) != warehouse.stacks:
        grid = f"{warehouse.x}×{warehouse.y}"
        raise InputError(f"stacks has {len(stacks):,} lists, but a {grid} grid needs {warehouse.stacks:,}")
    for index, stack in enumerate(stacks):
        _check_list(f"stacks[{index}]", stack)
        if len(stack) > warehouse.height:
            raise InputError(f"stacks[{index}] is too high: {len(stack):,} bins, and the height is {warehouse.height}")
        if len(stack) and has_stack is not None and not has_stack[index]:
            raise InputError(f"stacks[{index}] holds bins, but its cell {list(warehouse.cell(index))} has no stack")
    return tuple(_read_ids(f"stacks[{index}]", stack) for index, stack in enumerate(stacks))


def _stack_of_each_bin(stacks: tuple[tuple[str, ...], ...], most: int) -> dict[str, int]:
    home: dict[str, int] = {}
    for index, stack in enumerate(stacks):
        for name in stack:
            if name in home:
                raise InputError(f"bin {show(name)} is held twice: in stacks[{home[name]}] and stacks[{index}]")
            home[name] = index
    if len(home) > most:
        raise InputError(
            f"stacks hold {len(home):,} bins, too full to dig out the bottom ones; "
            f"this warehouse takes at most {most:,}"
        )
    return home


def _read_orders(orders: BinLists, home: Mapping[str, int]) -> tuple[tuple[str, ...], ...]:
    _check_list("orders", orders)
    if not 1 <= len(orders) <= limits.ORDERS:
        raise InputError(f"orders must hold at least one order and at most {limits.ORDERS:,}, got {len(orders):,}")
    for index, order in enumerate(orders):
        _check_list(f"orders[{index}]", order)
        if len(order) > limits.ORDER_LINES:
            raise InputError(f"orders[{index}] has {len(order):,} lines; the limit is {limits.ORDER_LINES:,}")
    if (lines := sum(map(len, orders))) > limits.TOTAL_LINES:
        raise InputError(f"orders have {lines:,} lines in all; the limit is {limits.TOTAL_LINES:,}")
    read = tuple(_read_ids(f"orders[{index}]", order) for index, order in enumerate(orders))
    for index, names in enumerate(read):
        for name in names:
            if name not in home:
                raise InputError(f"orders[{index}][{names.index(name)}]: bin {show(name)} is in no stack")
    return read


def read_demand(demand: Mapping[Any, float], home: Mapping[str, int]) -> Mapping[str, float]:
    if not isinstance(demand, Mapping):
        raise InputError(f"demand must map bin ids to rates, got {show(demand)}")
    rates = {}
    for name, rate in zip(_read_ids("demand", demand), demand.values(), strict=True):
        if name not in home:
            raise InputError(f"demand: bin {show(name)} is in no stack")
        if name in rates:
            raise InputError(f"demand: bin {show(name)} is named twice")
        if type(rate) is not float or not 0 <= rate <= sys.float_info.max:
            rate = check_number(f"demand[{show(name)}]", rate, 0, sys.float_info.max)
        rates[name] = rate
    return MappingProxyType(rates)


def _read_releases(values: Sequence[float], orders: int) -> tuple[float, ...] | None:
    _check_list("release_seconds", values)
    if len(values) != orders:
        raise InputError(f"release_seconds has {len(values):,} times, but there are {orders:,} orders")
    times: list[float] = []
    for index, value in enumerate(values):
        times.append(check_number(f"release_seconds[{index}]", value, 0, limits.RELEASE_SECONDS))
        if index and times[-1] < times[-2]:
            raise InputError(
                f"release_seconds[{index}] is {times[-1]}, earlier than the {times[-2]} before it; "
                "sort the orders by their release"
            )
    return tuple(times) if times[-1] else None


def _read_rules(rules: Rules | Mapping[str, Any], site: Site | None) -> Mapping[str, Any] | None:
    with located("rules"):
        named = asdict(rules) if isinstance(rules, Rules) else rules
        if not isinstance(named, Mapping):
            raise InputError(f"expected fields such as task and objective, got {show(rules)}")
        check_names("field", named, RULE_NAMES)
        given = {name: value for name, value in named.items() if value is not None}
        checked = Rules(**{"task": "relocation" if site is None else SITE, **given})
        check_task(site, checked.task)
    kept = {name: value for name, value in asdict(checked).items() if name in given and value != LATER_RULES.get(name)}
    return MappingProxyType(kept) or None


def _read_order_ids(values: Sequence[str | int], orders: Sequence[object]) -> tuple[str, ...]:
    _check_list("order_ids", values)
    if len(values) != len(orders):
        raise InputError(f"order_ids has {len(values):,} ids, but there are {len(orders):,} orders")
    return _read_ids("order_ids", values)


def _read_time(value: datetime | str) -> datetime:
    try:
        return datetime.fromisoformat(value.isoformat() if isinstance(value, datetime) else value)
    except (TypeError, ValueError):
        raise InputError(f"start_time must be a date and time such as 2024-03-01T08:00, got {show(value)}") from None
