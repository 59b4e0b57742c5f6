"""The fleet, the ports and the floor of a site."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, fields, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from autostore_env import limits
from autostore_env.errors import InputError, check_flag, check_integer, check_names, check_number, located, show
from autostore_env.problem.track import Cell, Track
from autostore_env.problem.warehouse import Warehouse


@dataclass(frozen=True)
class Site:
    """The robots and ports that work a grid. Each setting after `open_orders` is off by default."""

    robots: int
    ports: tuple[Cell, ...] = ()
    """Distinct cells without a stack. Where none was given this is empty, and an instance uses the warehouse's."""
    parking: bool = True
    """Whether a blocker may wait on top of a full stack."""
    open_orders: int = 3
    """How many orders one port works on at a time."""
    _: KW_ONLY
    no_stack: tuple[Cell, ...] = ()
    """Cells of the grid that have track but no stack."""
    no_track: tuple[Cell, ...] = ()
    """Cells that have neither."""
    traffic: bool = False
    """Whether robots can't share a cell."""
    turn_seconds: float = 0.0
    """The time to change between the two axes."""
    pauses: tuple[tuple[float, float], ...] = ()
    """The ports are closed from each first time until just before each second."""
    demand_half_life: float | None = None
    """In lines. With it, the demand weights follow the requests."""

    def __post_init__(self) -> None:
        half_life, no_ports = (
            self.demand_half_life,
            self.ports is None or (type(self.ports) is tuple and not self.ports),
        )
        checked = {
            "robots": check_integer("robots", self.robots, 1, limits.ROBOTS),
            "ports": () if no_ports else _read_cells("ports", self.ports, 1, limits.PORTS),
            "parking": check_flag("parking", self.parking),
            "open_orders": check_integer("open_orders", self.open_orders, 1, limits.OPEN_ORDERS),
            "no_stack": tuple(sorted(_read_cells("no_stack", self.no_stack, 0, limits.GRID_SIDE**2))),
            "no_track": tuple(sorted(_read_cells("no_track", self.no_track, 0, limits.TRACK_CELLS))),
            "traffic": check_flag("traffic", self.traffic),
            "turn_seconds": check_number("turn_seconds", self.turn_seconds, 0, 1e6),
            "pauses": _read_pauses(self.pauses),
            "demand_half_life": None if half_life is None else check_number("demand_half_life", half_life, 1, 1e12),
        }
        for name, value in checked.items():
            object.__setattr__(self, name, value)
        for name in ("no_track", "turn_seconds"):
            if getattr(self, name) and not self.traffic:
                raise InputError(f"{name} needs traffic: without it, robots follow no route")

    @classmethod
    def parse(cls, value: "Self | Mapping[str, Any]", warehouse: Warehouse) -> Self:
        """Accept a site, or its fields by name, and give it its place on a warehouse."""
        with located("site"):
            if not isinstance(value, cls):
                if not isinstance(value, Mapping):
                    raise InputError(f"expected fields such as robots and ports, got {show(value)}")
                check_names("field", value, SITE_FIELDS)
                if "robots" not in value:
                    raise InputError("the field 'robots' is missing")
                value = cls(**value)
            site = value if value.ports else replace(value, ports=(warehouse.port,))
            site._check_cells(warehouse)
            if site.traffic:
                site.track(warehouse).check(site.robots)
        return site

    def to_dict(self) -> dict[str, Any]:
        """As in a file. A setting that is off is left out, so a new one changes no stored site's checksum."""
        values = {field.name: getattr(self, field.name) for field in fields(self) if not field.kw_only}
        values |= {name: getattr(self, name) for name in self.extras}
        return {name: list(map(list, value)) if isinstance(value, tuple) else value for name, value in values.items()}

    @property
    def extras(self) -> tuple[str, ...]:
        """The names of the settings that are off by default, and on here."""
        return tuple(each.name for each in fields(self) if each.kw_only and getattr(self, each.name) != each.default)

    def track(self, warehouse: Warehouse) -> Track:
        return Track.around(warehouse, self.ports, self.no_track)

    def has_stack(self, warehouse: Warehouse) -> NDArray[np.bool_]:
        """For each stack index, whether its cell has a stack."""
        present = np.ones(warehouse.stacks, np.bool_)
        present[[x * warehouse.y + y for x, y in self.no_stack + self.no_track if warehouse.holds((x, y))]] = False
        return present

    def _check_cells(self, warehouse: Warehouse) -> None:
        grid, bare, walls = f"the {warehouse.x}×{warehouse.y} grid", set(self.no_stack), set(self.no_track)
        for cell in self.no_stack:
            if not warehouse.holds(cell):
                raise InputError(f"no_stack: {list(cell)} is outside {grid}")
            if cell in walls:
                raise InputError(f"{list(cell)} is in no_stack, so it has track, and also in no_track")
        for index, cell in enumerate(self.ports):
            if cell in walls:
                raise InputError(f"ports[{index}]: {list(cell)} is in no_track, so no robot can reach it")
            if warehouse.holds(cell) and cell not in bare:
                raise InputError(f"ports[{index}]: {list(cell)} must lie outside {grid}, or on a cell of no_stack")
        if not self.has_stack(warehouse).any():
            raise InputError(f"no_stack and no_track leave no stack in {grid}")


SITE_FIELDS = tuple(field.name for field in fields(Site))


def most_bins(warehouse: Warehouse, site: Site | None) -> int:
    """With more bins than this, those at the bottom could not be dug out."""
    stacks = warehouse.stacks if site is None else int(site.has_stack(warehouse).sum())
    return (stacks - 1) * warehouse.height + 1


def spread_ports(count: int, warehouse: Warehouse) -> tuple[Cell, ...]:
    """Cells for `count` ports, evenly spread along the side of the grid where x is -1."""
    if check_integer("ports", count, 1, limits.PORTS) > warehouse.y:
        raise InputError(f"{count} ports don't fit along a side of {warehouse.y} cells; give their cells instead")
    return tuple((-1, (2 * port + 1) * warehouse.y // (2 * count)) for port in range(count))


def check_run_length(warehouse: Warehouse, site: Site, lines: int) -> None:
    """Refuse physics so slow that serving `lines` could overflow the clock."""
    apart = np.abs(site.ports).max(axis=0) + np.array([warehouse.x, warehouse.y])
    drive = warehouse.leg_seconds(apart * (warehouse.bin_length, warehouse.bin_width)).sum() + site.turn_seconds
    step = drive + warehouse.hoist_table()[0] + warehouse.port_seconds
    if max(lines, 1) * (4 * warehouse.height + 6) * step > limits.RUN_SECONDS:
        raise InputError(
            f"with drives, hoists and picks of up to {step:.3g} s, {lines:,} lines could take longer than a site's "
            f"clock counts, {limits.RUN_SECONDS:g} s; check the warehouse's speeds and sizes"
        )


def _read_pairs(name: str, values: object, fewest: int, most: int, what: str, example: str) -> Sequence[Any]:
    values = values.tolist() if isinstance(values, np.ndarray) else values
    if not isinstance(values, list | tuple) or not fewest <= len(values) <= most:
        raise InputError(
            f"{name} must be a list of {fewest} to {most:,} {what}s, such as [{example}], got {show(values)}"
        )
    for index, pair in enumerate(values):
        if not isinstance(pair, list | tuple) or len(pair) != 2:
            raise InputError(f"{name}[{index}] must be a {what} such as {example}, got {show(pair)}")
    return values


def _read_cells(name: str, values: object, fewest: int, most: int) -> tuple[Cell, ...]:
    positions: dict[Cell, int] = {}
    for index, cell in enumerate(_read_pairs(name, values, fewest, most, "cell", "[-1, 0]")):
        x, y = (check_integer(f"{name}[{index}]", value, -limits.GRID_SIDE, limits.GRID_SIDE) for value in cell)
        if positions.setdefault((x, y), index) != index:
            raise InputError(f"{name}[{index}]: {[x, y]} is given twice, first as {name}[{positions[x, y]}]")
    return tuple(positions)


def _read_pauses(values: object) -> tuple[tuple[float, float], ...]:
    pauses: list[tuple[float, float]] = []
    for index, pause in enumerate(_read_pairs("pauses", values, 0, limits.PAUSES, "pause", "[3600, 5400]")):
        start, end = (check_number(f"pauses[{index}]", value, 0, limits.RELEASE_SECONDS) for value in pause)
        if end <= start:
            raise InputError(f"pauses[{index}] must end after it starts, got {[start, end]}")
        if pauses and start <= pauses[-1][1]:
            raise InputError(f"pauses[{index}] starts at {start}, not after the end of the one before, {pauses[-1][1]}")
        pauses.append((start, end))
    return tuple(pauses)
