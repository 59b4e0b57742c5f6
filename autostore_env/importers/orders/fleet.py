"""The site that an import is asked for."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from numbers import Number
from typing import Any

from autostore_env import limits
from autostore_env.errors import InputError, check_integer, show
from autostore_env.importers.layouts.plan import Plan, Stock
from autostore_env.problem.floor import Floor
from autostore_env.problem.presets import PAST_LINES, SITE_FILL, SITE_PHYSICS, SITE_PORTS, VENDOR_PITCH
from autostore_env.problem.site import Site, spread_ports
from autostore_env.problem.warehouse import Warehouse

REAL_SITE = {"traffic": True, "demand_half_life": PAST_LINES}
"""What a site made from a user's data has, unless it is given whole."""


class Fleet:
    """A site that is checked before the log is read, and gets its ports once the grid's size is known."""

    def __init__(
        self, site: Site | None, floor: Floor | None, given: Mapping[str, Any], grid: Mapping[str, Any]
    ) -> None:
        """`given` are fields of `Site`, which win over those of `floor` and `site`. `grid` are a warehouse's."""
        if site is not None and not isinstance(site, Site):
            raise InputError(f"site must be a Site, got {show(site)}")
        fields = {**(vars(site) if site else REAL_SITE), **(floor.site_fields() if floor else {}), **given}
        if grid.get("port", Warehouse.port) != Warehouse.port and fields.get("ports"):
            raise InputError("--ports and the port in --warehouse both say where the ports are; give only one")
        if "port" in grid and fields.get("ports") in (None, ()):
            fields["ports"] = [grid["port"]]
        self._ports = None
        if isinstance(fields.get("ports"), Number):
            self._ports = check_integer("ports", fields.pop("ports"), 1, limits.PORTS)
        self._site = Site(**fields)
        self.plan = Plan(
            fields={**grid, **_floor_size(floor, grid)},
            physics=SITE_PHYSICS | VENDOR_PITCH,
            usual_fill=SITE_FILL,
            is_site=True,
            has_floor=floor is not None or bool(self._site.no_stack or self._site.no_track),
            no_stack=frozenset(self._site.no_stack + self._site.no_track),
            least_y=self._ports or 1,
            least_stacks=self._site.robots if self._site.traffic else 1,
        )

    def site_on(self, stock: Stock, pauses: Sequence[tuple[float, float]]) -> Site:
        grid, site = stock.warehouse, self._site
        ports = site.ports or spread_ports(self._ports or min(SITE_PORTS, grid.y), grid)
        return replace(site, ports=ports, no_stack=site.no_stack + stock.bare, pauses=tuple(pauses) or site.pauses)


def _floor_size(floor: Floor | None, grid: Mapping[str, Any]) -> dict[str, int]:
    if floor is None:
        return {}
    if (grid.get("x", floor.x), grid.get("y", floor.y)) != (floor.x, floor.y):
        raise InputError(f"the floor has {floor.x}×{floor.y} cells, and --warehouse another size; give only its height")
    return {"x": floor.x, "y": floor.y}
