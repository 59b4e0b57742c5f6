"""The paper's model as a batch of rows: its arrays, its kernels and the tables of its observation."""

from dataclasses import replace
from functools import lru_cache
from typing import Self

import numpy as np

from autostore_env.engine.observation import Table
from autostore_env.engine.rows import SEEN_ORDERS, Kernels, Rows, Source
from autostore_env.kernels.arrays import Array
from autostore_env.pair import columns, state
from autostore_env.pair.mask import masks_under
from autostore_env.pair.observe import Frame, observe_row
from autostore_env.pair.serve import play_actions
from autostore_env.pair.step import TOTALS, draw_rows, step_rows
from autostore_env.problem.packing import Packed
from autostore_env.problem.rules import CLOSED_RULES, OBJECTIVES, SEQUENCES, TASKS, Rules
from autostore_env.problem.warehouse import Warehouse


def _masks(arrays: state.State, rows: Array, masks: Array) -> None:
    masks_under(arrays, rows, state.CLOSED_NONE, masks)


class PairRows(Rows):
    KERNELS = Kernels(draw_rows, step_rows, play_actions, _masks, observe_row)
    FRAME, TOTALS, ROW_FIELDS = Frame, TOTALS, state.ROW_FIELDS
    state: state.State

    def __init__(self, count: int, source: Source, rules: Rules, longest_order: int, orders: int = 0) -> None:
        """With room for `orders` generated orders."""
        warehouse = source.warehouse
        order_bytes = 4 * longest_order * (orders + (1 + rules.lookahead) * len(columns.ORDER_COLUMNS))
        slot_bytes = 21 if rules.source == "any" else 17
        row_bytes = slot_bytes * warehouse.slots + 80 * warehouse.stacks + order_bytes + 1000
        super().__init__(count, source, rules, longest_order, row_bytes)
        self.state = state.allocate(count, *self.size, longest_order, orders, orders * longest_order)
        record = self.state.rows
        record["task"] = TASKS.index(rules.task)
        record["sequence"] = SEQUENCES.index(rules.sequence)
        record["closed"] = CLOSED_RULES.index(rules.closed)
        record["objective"] = OBJECTIVES.index(rules.objective)
        record["lookahead"] = rules.lookahead
        record["any_source"] = rules.source == "any"
        self.table_names = ("agvs", "grid", "order", "stacks")
        if rules.source == "any":
            self.table_names += ("move", "turns")
        self._write_physics(slice(None), warehouse)

    def tables(self) -> dict[str, Table]:
        position = (columns.LOWEST_COORDINATE, columns.HIGHEST_COORDINATE)
        return {
            "agvs": Table((2, len(columns.AGV_COLUMNS)), *position),
            "grid": Table(self.size, -1.0, 1.0, flat=True),
            "move": Table((len(columns.MOVE_COLUMNS),), 0.0, 1.0),
            "order": Table((1 + self.max_lookahead, self.max_order_size, len(columns.ORDER_COLUMNS)), *position),
            "stacks": Table((len(self.state.cells), len(columns.STACK_COLUMNS)), 0.0, columns.LONGEST_TIME, flat=True),
            "turns": Table((len(self.state.cells), self.size[2]), 0.0, 1.0, flat=True),
        }

    def new_scratch(self) -> tuple[Array, ...]:
        return state.new_scratch(self.state)

    def use(self, b: int, source: Source) -> None:
        if source.warehouse is not self.warehouses[b] and source.warehouse != self.warehouses[b]:
            self._write_physics(slice(b, b + 1), source.warehouse)
        super().use(b, source)

    def load(self, b: int, packed: Packed) -> None:
        if not self.rules.serves_all_orders:
            starts = packed.order_start[: 2 + self.rules.lookahead]
            packed = replace(packed, lines=packed.lines[: starts[-1]], order_start=starts)
        super().load(b, packed)
        row = self.state.rows[b]
        row.equal_demand, row.orders, row.phase = packed.demand is None, len(packed.order_start) - 1, state.LOADED

    def known_part(self, b: int) -> Self:
        row = self.state.rows[b]
        order = int(row["order"])
        known = min(1 + self.rules.lookahead, int(row["orders"]) - order)
        starts = self.state.order_start[:, order : order + known + 1]
        part = self.copy_of(b, lines=self.state.lines[:, starts[b, 0] : starts[b, -1]], order_start=starts)
        part.state.order_start[0] -= starts[b, 0]
        if part.seen_starts is None:
            part.seen_starts = self.state.order_start[b, max(order - SEEN_ORDERS, 0) : order + known + 1].copy()
        row = part.state.rows[0]
        row["order"], row["orders"], row["dropped"] = 0, known, row["dropped"] + order
        return part

    def orders_ahead(self) -> Array:
        ahead: Array = self.state.rows["orders"] - self.state.rows["order"] - 1
        return ahead

    def extend(self, b: int, count: int, sizes: Array, generator: Array) -> None:
        row = self.state.rows[b]
        begun = row["phase"] != state.LOADED
        served = int(row["order"]) if begun else 0
        self.append_orders(b, slice(served, row["orders"]), count, sizes, generator, begun=begun)
        row["order"], row["orders"], row["dropped"] = 0, row["orders"] - served + count, row["dropped"] + served

    def _write_physics(self, rows: slice, warehouse: Warehouse) -> None:
        arrays, record = self.state, self.state.rows[rows]
        arrays.legs[rows], arrays.port_legs[rows], arrays.to_port[rows], arrays.hoist[rows] = _physics_tables(warehouse)
        record["port_x"], record["port_y"] = warehouse.port
        for name in ("height", "bin_length", "bin_width", "bin_height", "port_seconds"):
            record[name] = getattr(warehouse, name)


@lru_cache(maxsize=32)
def _physics_tables(warehouse: Warehouse) -> tuple[Array, Array, Array, Array]:
    pitch = np.array([warehouse.bin_length, warehouse.bin_width])
    cells = np.arange(max(warehouse.x, warehouse.y))
    from_port = np.abs(cells - np.array(warehouse.port)[:, None])
    legs, port_legs = (warehouse.leg_seconds(pitch[:, None] * apart) for apart in (cells, from_port))
    to_port = warehouse.leg_seconds(warehouse.leg_metres(warehouse.stacks)).sum(axis=1)
    return legs, port_legs, np.append(to_port, 0.0), warehouse.hoist_table()
