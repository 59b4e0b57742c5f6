"""Writing what stays fixed during a run into the state: physics, ports, pauses, floor and track."""

from functools import lru_cache

import numpy as np

from autostore_env.engine.rows import Rows
from autostore_env.kernels.arrays import Array
from autostore_env.problem.site import Site
from autostore_env.problem.track import Cell, Track
from autostore_env.problem.warehouse import Warehouse
from autostore_env.site import columns, state
from autostore_env.site.motion.track import track_tables
from autostore_env.site.physics import to_ticks


def write_site(batch: Rows, rows: slice, warehouse: Warehouse, site: Site) -> None:
    """Into these rows of a batch, whose fields are widened as far as the site needs."""
    legs, port_legs, hoist = _physics_tables(warehouse, site.ports, site.traffic)
    batch.widen(legs=legs.shape[1], pauses=2 * len(site.pauses))
    arrays, record = batch.state, batch.state.rows[rows]
    arrays.legs[rows, :, : legs.shape[1]], arrays.port_legs[rows], arrays.hoist[rows] = legs, port_legs, hoist
    arrays.ports["x"][rows], arrays.ports["y"][rows] = zip(*site.ports, strict=True)
    shown = (np.add(site.ports, 0.5) / batch.size[:2]).clip(columns.LOWEST_COORDINATE, columns.HIGHEST_COORDINATE)
    arrays.ports["shown_x"][rows], arrays.ports["shown_y"][rows] = shown.T
    record["height"], record["parking"], record["traffic"] = warehouse.height, site.parking, site.traffic
    record["pick_ticks"], record["half_life"] = to_ticks(warehouse.port_seconds), site.demand_half_life or 0
    record["turns"], arrays.pauses[rows, : 2 * len(site.pauses)] = (
        2 * len(site.pauses),
        to_ticks(np.ravel(site.pauses)),
    )

    present = site.has_stack(warehouse)
    floor = np.where(present, state.HAS_STACK, state.NO_STACK)
    floor[[x * warehouse.y + y for x, y in site.no_track if warehouse.holds((x, y))]] = state.NO_TRACK
    arrays.floor[rows], record["has_gaps"] = floor, not present.all()
    xs, ys = arrays.cells[present].T
    record["unit_ticks"] = (port_legs[0, xs] + port_legs[1, ys]).mean() + hoist[(warehouse.height + 1) // 2]
    if site.traffic:
        _write_track(batch, rows, warehouse, site)


def _write_track(batch: Rows, rows: slice, warehouse: Warehouse, site: Site) -> None:
    road, ground, starts, rises = track_tables(warehouse, site)
    batch.widen(road=1, spots=len(ground), movers=site.robots, waiting=site.robots, rises=rises.shape[1])
    arrays = batch.state
    arrays.road[rows], arrays.spots["ground"][rows, : len(ground)] = road, ground
    arrays.movers["start"][rows], arrays.rises[rows, :, : rises.shape[1]] = starts, rises


@lru_cache(maxsize=32)
def _physics_tables(warehouse: Warehouse, ports: tuple[Cell, ...], traffic: bool) -> tuple[Array, Array, Array]:
    """`legs`, `port_legs` and `hoist` of the state."""
    cells = np.arange(max(warehouse.x, warehouse.y))
    apart = np.abs(np.array(ports).T[:, :, None] - cells)  # By axis, port and cell.
    pitch = np.array([[warehouse.bin_length], [warehouse.bin_width]])
    track = Track.around(warehouse, ports)
    span = max(len(track.xs), len(track.ys)) + 2 if traffic else max(apart.max() + 1, len(cells))
    legs = to_ticks(warehouse.leg_seconds(pitch * np.arange(span)))
    port_legs = np.stack([legs[axis, apart[axis]].mean(axis=0) for axis in range(2)])
    return legs, port_legs, to_ticks(np.append(warehouse.hoist_table(), 0.0))
