"""Where things lie in a picture. A *spot* is a column to the right and a row downwards; a *cell* is a true (x, y)."""

from collections.abc import Collection, Sequence
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from autostore_env.problem.site import Site
from autostore_env.problem.track import Cell
from autostore_env.problem.warehouse import Warehouse

FARTHEST_PORT_CELLS = 2
Spot = tuple[int, int]


class Port(NamedTuple):
    way: list[Spot]
    """Its own spot, and on to the grid."""
    note: str
    """How far off it is, where that is not to scale."""
    name: str


class Patch(NamedTuple):
    """A rectangle of the floor that holds no stack."""

    column: int
    row: int
    columns: int
    rows: int
    kind: str
    """`track` or `wall`, which is also its colour."""


class FloorPlan:
    """The grid with its longer side across. Without traffic, far ports are drawn nearer to keep the grid large."""

    def __init__(self, warehouse: Warehouse, site: Site) -> None:
        self.warehouse, self.layers, self.turned = warehouse, warehouse.height, warehouse.y > warehouse.x
        self.columns, self.rows = self._sides = self._turn((warehouse.x, warehouse.y))
        self._pitch = [warehouse.bin_length, warehouse.bin_width][:: -1 if self.turned else 1]
        self.aspect = min(max(self._pitch[1] / self._pitch[0], 0.6), 1.0)
        """A cell's height over its width. A picture with room to spare makes it squarer."""
        self.ramp_seconds = warehouse.horizontal_speed / warehouse.acceleration if warehouse.acceleration else 0.0
        self._to_scale = [self._turn(cell) for cell in (*map(warehouse.cell, range(warehouse.stacks)), *site.ports)]
        self._nearer = [{} if site.traffic else self._draw_nearer(axis) for axis in (0, 1)]
        self.spots = [self.spot(self._turn(each)) for each in self._to_scale]
        """Of each place: the stacks, then the ports."""
        track = site.track(warehouse)
        corners = [self.spot((track.xs[end], track.ys[end])) for end in (0, -1)] if site.traffic else self.spots
        (left, top), (right, bottom) = np.min(corners, axis=0).tolist(), np.max(corners, axis=0).tolist()
        self.bounds = left, top, right + 1 - left, bottom + 1 - top
        """The first column and row, and how many of each are drawn."""
        self.stacks: list[int] = np.flatnonzero(site.has_stack(warehouse)).tolist()
        self.stack_at: list[list[int | None]] = [[None] * self.columns for _ in range(self.rows)]
        """By row and column."""
        for stack in self.stacks:
            self.stack_at[self.spots[stack][1]][self.spots[stack][0]] = stack
        self.patches = [Patch(*self.bounds, "track")] if site.traffic else []
        for kind, cells in (("track", site.no_stack), ("wall", site.no_track)):
            self.patches += [Patch(*self.spot(cell), 1, 1, kind) for cell in cells]
        self.ports = [self._port(index, len(site.ports)) for index in range(len(site.ports))]
        self._leg_seconds = [
            warehouse.leg_seconds(np.arange(cells + 1) * metres).tolist()
            for cells, metres in zip(np.ptp(self._to_scale, axis=0), self._pitch, strict=True)
        ]

    def spot(self, cell: Cell) -> Spot:
        column, row = self._turn(cell)
        return self._nearer[0].get(column, column), self._nearer[1].get(row, row)

    def first_leg(self, origin: int, place: int) -> tuple[int, float]:
        """The axis along which a drive starts, and its seconds there. It meets a port head-on, to stay on the grid."""
        port = self.spots[max(origin, place, self.warehouse.stacks)]
        axis = int((0 <= port[0] < self.columns) != (place >= self.warehouse.stacks))
        return axis, self._leg_seconds[axis][abs(self._to_scale[place][axis] - self._to_scale[origin][axis])]

    def queue_spot(self, port: Spot, rank: int) -> Spot:
        """Without traffic, AGVs queue beside a port, along the grid's edge and towards its middle."""
        spot, axis = [*port], int(not 0 <= port[0] < self.columns)
        first, count = self.bounds[axis], self.bounds[axis + 2]
        spot[axis] += rank if 2 * spot[axis] < self._sides[axis] else -rank
        spot[axis] = min(max(spot[axis], first), first + count - 1)
        return spot[0], spot[1]

    def standing(self, cells: Sequence[Cell], first: Collection[int] = ()) -> list[Spot]:
        """The spots of AGVs on these cells. Those that share a port queue by index, behind the AGVs in `first`."""
        spots, queues = [*map(self.spot, cells)], {port.way[0]: 0 for port in self.ports}
        for agv in sorted(range(len(cells)), key=lambda agv: agv not in first):
            if (port := spots[agv]) in queues:
                spots[agv] = self.queue_spot(port, queues[port])
                queues[port] += 1
        return spots

    def _turn(self, pair: tuple[int, int]) -> tuple[int, int]:
        return (pair[1], pair[0]) if self.turned else pair

    def _draw_nearer(self, axis: int) -> dict[int, int]:
        """From a port's true column or row to the drawn one."""
        last = self._sides[axis] - 1
        knots = sorted({0, last, *(spot[axis] for spot in self._to_scale[self.warehouse.stacks :])})
        gaps = (b - a if 0 <= a < last else min(b - a, FARTHEST_PORT_CELLS) for a, b in pairwise(knots))
        drawn = [*accumulate(gaps, initial=0)]
        return {knot: at - drawn[knots.index(0)] for knot, at in zip(knots, drawn, strict=True)}

    def _port(self, index: int, count: int) -> Port:
        true, spot = self._to_scale[self.warehouse.stacks + index], self.spots[self.warehouse.stacks + index]
        column, row = (min(max(at, 0), side - 1) for at, side in zip(spot, self._sides, strict=True))
        note = "" if spot == true else f"{np.abs(np.subtract(true, (column, row))) @ self._pitch:,.0f} m"
        return Port([spot, (column, spot[1]), (column, row)], note, f"port {index}" if count > 1 else "port")
