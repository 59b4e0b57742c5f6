"""The robots and ports that an import is asked for."""

from collections.abc import Sequence
from dataclasses import replace
from numbers import Number
from typing import Any

from autostore_env import limits
from autostore_env.errors import InputError, check_integer
from autostore_env.problem.presets import SITE_PORTS
from autostore_env.problem.site import Site, spread_ports
from autostore_env.problem.track import Cell
from autostore_env.problem.warehouse import Warehouse


class Fleet:
    """A site that is checked before the log is read, and gets its ports once the grid's size is known."""

    def __init__(
        self,
        robots: int,
        ports: int | Sequence[Sequence[int]] | None,
        open_orders: int | None,
        parking: bool | None,
        warehouse_port: Cell | None,
    ) -> None:
        if warehouse_port not in (None, Warehouse.port) and ports is not None:
            raise InputError("--ports and the port in --warehouse both say where the ports are; give only one")
        if ports is None:
            ports = [warehouse_port] if warehouse_port else None
        self._count = check_integer("ports", ports, 1, limits.PORTS) if isinstance(ports, Number) else None
        fields: dict[str, Any] = {
            "ports": None if self._count else ports,
            "open_orders": open_orders,
            "parking": parking,
        }
        self._site = Site(robots, **{name: value for name, value in fields.items() if value is not None})

    @property
    def least_width(self) -> int:
        """The stacks along y that the ports need."""
        return self._count or 1

    def site_on(self, grid: Warehouse) -> Site:
        if self._site.ports:
            return self._site
        return replace(self._site, ports=spread_ports(self._count or min(SITE_PORTS, grid.y), grid))
