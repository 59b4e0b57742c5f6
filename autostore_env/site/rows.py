"""The site's model as a batch of rows: its arrays, its kernels and the tables of its observation."""

import math
from collections.abc import Mapping
from typing import Self

import numpy as np

from autostore_env import limits
from autostore_env.engine.observation import Table
from autostore_env.engine.rows import SEEN_ORDERS, Kernels, Rows, Source, draw_orders
from autostore_env.errors import InputError
from autostore_env.kernels.arrays import Array, in_one_block
from autostore_env.kernels.demand_drawing import draw_drifting_orders
from autostore_env.kernels.drawing import draw_releases
from autostore_env.kernels.simd import LANES
from autostore_env.problem.generator import Generator
from autostore_env.problem.instance import check_task
from autostore_env.problem.packing import Packed
from autostore_env.problem.rules import SITE, SITE_OBJECTIVES, Rules
from autostore_env.problem.site import Site, check_run_length
from autostore_env.site import columns, stages, state
from autostore_env.site.demand.estimate import LEAST_WEIGHT, take_forecast
from autostore_env.site.fixed_parts import write_site
from autostore_env.site.hidden_orders import catch_up, forget_later_orders
from autostore_env.site.mask import write_masks
from autostore_env.site.observe import Frame, observe_row
from autostore_env.site.physics import to_ticks
from autostore_env.site.serve import play_actions
from autostore_env.site.state import TICKS_PER_SECOND
from autostore_env.site.step import TOTALS, draw_rows, step_rows

KEPT_LEADS = 10_000
"""An endless row's percentile of lead time is over about so many of its latest orders."""


class SiteRows(Rows):
    """All rows have as many robots, ports and open orders. `longest_order` only sizes the table of lines."""

    KERNELS = Kernels(draw_rows, step_rows, play_actions, write_masks, observe_row)
    FRAME, TOTALS, ROW_FIELDS = Frame, TOTALS, state.ROW_FIELDS
    state: state.State

    def __init__(self, count: int, source: Source, rules: Rules, longest_order: int, orders: int = 0) -> None:
        """With room for `orders` generated orders."""
        site, warehouse = _site_of(source), source.warehouse
        self.fleet = _fleet(site)
        listed_lines = (len(site.ports) * site.open_orders + rules.lookahead) * longest_order
        fields = state.row_fields(warehouse, site, source.longest_order, orders)
        row_bytes = sum(math.prod(shape) * np.dtype(kind).itemsize for shape, kind in fields.values())
        observed_bytes = 4 * (warehouse.slots + LANES * (warehouse.stacks + listed_lines))
        super().__init__(count, source, rules, longest_order, row_bytes + observed_bytes)
        cells = np.stack(np.divmod(np.arange(warehouse.stacks, dtype=np.int32), warehouse.y), axis=1)
        coordinates = ((cells + 0.5) / (warehouse.x, warehouse.y)).astype(np.float32).ravel()
        self.state = state.State._make(
            [*in_one_block(count, **fields).values(), cells, coordinates, *self.new_scratch()]
        )
        self.state.rows["objective"] = SITE_OBJECTIVES.index(rules.objective)
        self.state.rows["lookahead"] = rules.lookahead
        self.table_names = columns.PLAIN_TABLES + (("floor", "status") if site.extras else ())
        if rules.dispatch == "agent":
            self.state.rows["agent_dispatches"] = True
            self.widen(errands=warehouse.stacks)
            self.table_names = tuple(dict.fromkeys((*self.table_names, "status", "errands")))
        if isinstance(source, Generator) and source.hides_demand:
            self.widen(truth=warehouse.slots)
        self.sites, self.robot_names = [site] * count, tuple(f"robot_{index}" for index in range(site.robots))
        write_site(self, slice(None), warehouse, site)

    def tables(self) -> dict[str, Table]:
        (x, y, height), (robots, ports, open_orders) = self.size, self.fleet
        listed_lines = (ports * open_orders + self.max_lookahead) * self.max_order_size
        position = (columns.LOWEST_COORDINATE, columns.HIGHEST_COORDINATE)
        return {
            "grid": Table((x, y, height + 1), -1.0, 1.0, flat=True),
            "stacks": Table((x * y, len(columns.SITE_STACK_COLUMNS)), 0.0, columns.LONGEST_TIME, flat=True),
            "robots": Table((robots, len(columns.SITE_ROBOT_COLUMNS)), *position, flat=True),
            "parked": Table((robots, height), 0.0, 1.0, flat=True),
            "ports": Table((ports, len(columns.SITE_PORT_COLUMNS)), *position, flat=True),
            "lines": Table((listed_lines, len(columns.SITE_LINE_COLUMNS)), *position, flat=True),
            "run": Table((len(columns.SITE_RUN_COLUMNS),), 0.0, 1.0, flat=True),
            "floor": Table((x * y, len(columns.SITE_FLOOR_COLUMNS)), 0.0, 1.0, flat=True),
            "status": Table((len(columns.SITE_STATUS_COLUMNS),), 0.0, 1.0, flat=True),
            "errands": Table((x * y, len(columns.SITE_ERRAND_COLUMNS)), 0.0, columns.LONGEST_TIME, flat=True),
        }

    def new_scratch(self) -> tuple[Array, ...]:
        return (np.empty((sum(self.size[:2]) + 2 + self.rules.lookahead) * LANES, np.float32),)

    def check_fit(self, packed: Packed) -> None:
        super().check_fit(packed)
        self._check_fleet(_site_of(packed))

    def _check_shapes(self, size: tuple[int, int, int], longest_order: int) -> None:
        super()._check_shapes(size, self.longest_order)

    def _check_fleet(self, site: Site) -> None:
        if (fleet := _fleet(site)) != self.fleet:
            shown = "{} robots, {} ports and open_orders={}"
            raise InputError(
                f"the site has {shown.format(*fleet)}, and this env's spaces are for {shown.format(*self.fleet)}. "
                "Make an env for each fleet"
            )

    def use(self, b: int, source: Source) -> None:
        if (source.warehouse, source.site) != (self.warehouses[b], self.sites[b]):
            write_site(self, slice(b, b + 1), source.warehouse, _site_of(source))
        self.sites[b] = _site_of(source)
        super().use(b, source)

    def load(self, b: int, packed: Packed) -> None:
        super().load(b, packed)
        orders = len(packed.order_start) - 1
        release = to_ticks(np.array(packed.release_seconds or np.zeros(orders)))
        self.write(b, release=release)
        self.widen(leads=orders, open_lines=min(self.fleet[2] * packed.longest_order, len(packed.lines)))
        row = self.state.rows[b]
        row.equal_demand, row.orders, row.phase = packed.demand is None, orders, stages.LOADED
        row.run_orders, row.gap_ticks, row.latest = orders, release[-1] / orders, release[-1]
        row.hides_truth, row.drift = False, 0.0

    def restore(self, b: int, source: Self, source_b: int) -> None:
        if source.rules == self.rules:
            self._check_fleet(source.sites[source_b])
        super().restore(b, source, source_b)
        self.sites[b] = source.sites[source_b]

    def known_part(self, b: int) -> Self:
        arrays, row = self.state, self.state.rows[b]
        opened = int(row["opened"])
        first, last = max(opened - SEEN_ORDERS, 0), min(opened + self.rules.lookahead, int(row["released"]))
        starts = arrays.order_start[b, first : last + 1]
        open_lines = int(arrays.ports["lines"][b].max())
        part = self.copy_of(
            b,
            lines=arrays.lines[:, starts[0] : starts[-1]],
            order_start=arrays.order_start[:, first : last + 1],
            release=arrays.release[:, first:last],
            leads=arrays.leads[:, :0],
            truth=arrays.truth[:, :0],
            trail=arrays.trail[:, :0],
            open_lines=arrays.open_lines[..., :open_lines],
        )
        part.widen(leads=last - opened + row["open"], open_lines=open_lines + starts[-1] - starts[opened - first])
        part.state.order_start[0] -= starts[0]
        part.sites = [self.sites[b]]
        if part.seen_starts is None:
            part.seen_starts = starts.copy()
        forget_later_orders(part.state, first, last)
        return part

    def make_endless(self, b: int) -> None:
        row = self.state.rows[b]
        if self.rules.objective == "lead_time" and not row.gap_ticks:
            raise InputError("lead_time on an endless site needs orders that arrive over time; pass orders_per_hour=")
        if row.gap_ticks and (rate := 3600 * TICKS_PER_SECOND / row.gap_ticks) > limits.ORDERS_PER_HOUR:
            raise InputError(
                f"an endless site goes on at the rate of the instance's releases, {rate:,.0f} orders an hour; "
                f"the limit is {limits.ORDERS_PER_HOUR:,}"
            )
        row.run_orders = state.ENDLESS
        if row.half_life:
            self._hide_truth(b)

    def set_demand(self, b: int, weights: Mapping[int, float]) -> None:
        """Replace the weights of a row that has begun. `weights` has every bin, by number."""
        if self.state.rows[b].run_orders == state.ENDLESS:
            self._hide_truth(b)
        rates = np.array(list(weights.values()))
        rates /= rates.max()
        # No weight is quite 0, which would mean that there is no such bin.
        self.state.demand[b, list(weights)] = (rates / rates.mean()).clip(np.finfo(np.float32).tiny)
        take_forecast(self.state, b)

    def _hide_truth(self, b: int) -> None:
        """Let further orders follow the present weights, whatever becomes of those that a policy sees."""
        row = self.state.rows[b]
        if not row.hides_truth:
            weights = self.present_demand(b, begun=row.phase != stages.LOADED)
            if row.half_life and row.phase == stages.LOADED:  # A bin that the past never saw is still asked for.
                is_bin = (np.arange(self.size[2]) < self.state.heights[b, :, None]).ravel()
                weights = is_bin * (LEAST_WEIGHT + (1 - LEAST_WEIGHT) * weights / weights[is_bin].mean())
            self.write(b, truth=weights)
            row.hides_truth = True

    def draw_further(self, b: int, count: int, sizes: Array, generator: Array, *, begun: bool) -> tuple[Array, Array]:
        row = self.state.rows[b]
        if not row.hides_truth:
            return super().draw_further(b, count, sizes, generator, begun=begun)
        truth = self.state.truth[b]
        if not row.drift:
            return draw_orders(truth, count, sizes, generator)
        lines, starts = np.empty(count * sizes.max(), np.int32), np.zeros(count + 1, np.int32)
        earlier, scratch = int(row.dropped * begun + row.orders), (np.empty(len(truth)), np.zeros(len(truth), np.bool_))
        draw_drifting_orders(generator, truth, row.sigma, row.drift, earlier, sizes, lines, starts, *scratch)
        return lines[: starts[-1]], starts

    def details(self) -> dict[str, Array]:
        rows, robots = self.state.rows, self.state.robots
        pitch = np.array([(each.bin_length, each.bin_width, each.bin_height) for each in self.warehouses]).T
        running = np.where(robots["stage"] == stages.IDLE, 0, rows["clock"][:, None] - robots["job_start"])
        return {
            "driven_metres": rows["cells_along_x"] * pitch[0] + rows["cells_along_y"] * pitch[1],
            "hoisted_metres": 2 * rows["layers_hoisted"] * pitch[2],
            "decider": rows["decider"].astype(np.int64),
            "stack_changes": self.state.changes.copy(),
            "robot_job": robots["job"].copy(),
            "robot_job_stack": robots["job_stack"].copy(),
            "robot_job_seconds": (robots["job_ticks"] + running) / TICKS_PER_SECOND,
        }

    def orders_ahead(self) -> Array:
        """Where orders arrive, the queue must reach past the clock, for their waiting to be counted."""
        rows = self.state.rows
        started = np.where(rows["gap_ticks"] > 0, rows["released"], rows["opened"])
        ahead: Array = rows["orders"] - started - self.state.open_orders[0].size
        return ahead

    def extend(self, b: int, count: int, sizes: Array, generator: Array) -> None:
        row = self.state.rows[b]
        begun = row.phase != stages.LOADED
        if row.run_orders == state.ENDLESS:
            behind = max(row.clock - row.latest, 0) / row.gap_ticks if begun and row.gap_ticks else 0
            count += self.state.open_orders[0].size + math.ceil(behind)
        self._check_further(b, count, sizes, begun=begun)
        served = max(int(row.opened) - SEEN_ORDERS, 0) if begun else 0
        self.append_orders(b, slice(served, row.orders), count, sizes, generator, begun=begun)
        release = np.empty(count, np.int64)
        draw_releases(generator, float(row.gap_ticks), int(row.latest), release)
        self.write(b, release=np.concatenate([self.state.release[b, served : row.orders], release]))
        row.orders, row.latest = row.orders - served + count, release[-1]
        if begun:
            row.dropped, row.opened, row.released = row.dropped + served, row.opened - served, row.released - served
            row.counted = max(row.counted - served, 0)
            self.write(b, leads=self.state.leads[b, : row.leads][-KEPT_LEADS:].copy())
            row.leads = min(row.leads, KEPT_LEADS)
            catch_up(self.state, b)
        if row.run_orders != state.ENDLESS:
            row.run_orders = max(row.run_orders, row.dropped + row.orders)
        longest = max(
            np.diff(self.state.order_start[b, : row.orders + 1]).max(), self.state.open_orders["lines"][b].max()
        )
        self.widen(leads=row.leads + row.open + row.orders, open_lines=self.fleet[2] * longest)

    def _check_further(self, b: int, count: int, sizes: Array, *, begun: bool) -> None:
        row = self.state.rows[b]
        waiting = count + int(row.orders - row.opened if begun else 0)
        if waiting > limits.ORDERS + count * (row.run_orders != state.ENDLESS):
            raise InputError(
                f"over {limits.ORDERS:,} orders wait on an endless site, since they arrive faster than it serves them; "
                "lower orders_per_hour, or end the episode with max_episode_steps"
            )
        check_run_length(self.warehouses[b], self.sites[b], count * int(sizes.max()))
        if (last := (row.latest + count * row.gap_ticks) / TICKS_PER_SECOND) > limits.RELEASE_SECONDS:
            raise InputError(
                f"at this site's rate of arrivals, {count:,} more orders would be released until {last:.3g} s; "
                f"the limit is {limits.RELEASE_SECONDS:g} s"
            )


def _site_of(source: Source) -> Site:
    check_task(source.site, SITE)
    assert source.site is not None
    return source.site


def _fleet(site: Site) -> tuple[int, int, int]:
    return site.robots, len(site.ports), site.open_orders
