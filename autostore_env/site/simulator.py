"""The site's Python face: look at a state, clone it, and play on."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, ClassVar, NamedTuple, cast

import numpy as np
from numpy.typing import NDArray

from autostore_env.engine.protocol import Leg
from autostore_env.engine.views import RowSimulator, RowView
from autostore_env.errors import InputError, check_integer, show
from autostore_env.io.files import PathLike
from autostore_env.kernels.arrays import EVENT, NOTHING, Array
from autostore_env.problem.instance import Instance, read_demand
from autostore_env.problem.packing import Packed
from autostore_env.problem.rules import SITE, Rules
from autostore_env.problem.settling import settle_rules
from autostore_env.problem.site import Site
from autostore_env.problem.track import Cell
from autostore_env.site import stages, state as core
from autostore_env.site.columns import LINES_PER_ORDER
from autostore_env.site.motion.track import cells_of, traffic_key
from autostore_env.site.rows import SiteRows
from autostore_env.site.stages import NAMES as STAGES, among
from autostore_env.site.state import TICKS_PER_SECOND
from autostore_env.site.step import TOTALS


class Robot(NamedTuple):
    stage: str
    """`idle`, the step under way (`lift_*`, `set_*`, `drive`, `pick`), or the choice that it waits for."""
    place: int
    """Where it stands, or where its step ends. For one that was moved aside, the nearest cell of the grid."""
    until: float
    """When its step ends; the present time where it takes none."""
    load: str | None
    """A bin that is being set down already counts as on its stack."""
    target: str | None
    stack: int | None
    """The one that it digs, until that is restacked."""
    port: int | None
    """`None` in a fetch."""
    parked: tuple[int, ...]
    """The stacks on which it has parked a bin, the latest last."""


class OpenOrder(NamedTuple):
    order: int
    port: int
    release_seconds: float
    lines: tuple[str, ...]
    """The bins that are not yet picked."""


class Errand(NamedTuple):
    kind: str
    """`serve` or `fetch`."""
    target: str
    port: int | None


class SiteView(RowView[SiteRows]):
    """A live, read-only view of one site. It shows no order that a policy may not know.

    A *place* is a stack index, or `warehouse.stacks + p` for port `p`. A parked bin has the layer `height + 1`.
    """

    _DECISIONS: ClassVar = {stage: name for stage, name in enumerate(STAGES) if among(stage, stages.DECISIONS)}

    @property
    def site(self) -> Site:
        return self._rows.sites[self._b]

    @property
    def ports(self) -> tuple[tuple[int, int], ...]:
        return self.site.ports

    @property
    def agv_names(self) -> tuple[str, ...]:
        return self._rows.robot_names

    @property
    def agv_places(self) -> tuple[int, ...]:
        return tuple(self._rows.state.robots["place"][self._b].tolist())

    @property
    def agv_cells(self) -> tuple[Cell, ...]:
        if not self.site.traffic:
            return super().agv_cells
        return tuple(cells_of(self._rows.state.road[self._b, 0], self._rows.state.movers["spot"][self._b]))

    @property
    def agv_loads(self) -> tuple[str | None, ...]:
        robots = self._rows.state.robots[self._b]
        setting_down = [among(stage, stages.SET_DOWNS) for stage in robots["stage"].tolist()]
        return tuple(map(self._id, np.where(setting_down, NOTHING, robots["load"]).tolist()))

    @property
    def robots(self) -> tuple[Robot, ...]:
        arrays, now = self._rows.state, self._field("clock")
        return tuple(
            Robot(
                STAGES[robot.stage],
                int(robot.place),
                max(int(robot.ends), now) / TICKS_PER_SECOND,
                load,
                self._id(robot.target),
                None if robot.stack == NOTHING else int(robot.stack),
                None if robot.stage == stages.IDLE or robot.port == NOTHING else int(robot.port),
                tuple(parked[: robot.parked].tolist()),
            )
            for robot, load, parked in zip(arrays.robots[self._b], self.agv_loads, arrays.parked[self._b], strict=True)
        )

    @property
    def decider(self) -> int | None:
        return None if self.done else self._field("decider")

    @property
    def port_bins(self) -> tuple[str | None, ...]:
        """The bin that is being picked at each port."""
        robots, bins = self._rows.state.robots[self._b], [NOTHING] * len(self.ports)
        begun = robots["ends"] - self._field("pick_ticks") <= self._field("clock")
        for robot in robots[begun & (robots["stage"] == stages.PICK)]:
            bins[robot.port] = robot.load
        return tuple(map(self._id, bins))

    @property
    def open_orders(self) -> tuple[OpenOrder, ...]:
        """The open orders, port by port and the oldest first."""
        arrays, b, found = self._rows.state, self._b, []
        for port, count in enumerate(arrays.ports["orders"][b].tolist()):
            bins = arrays.open_lines["bin"][b, port]
            for order, release, lines in arrays.open_orders[b, port, :count].tolist():
                found.append(OpenOrder(order, port, release / TICKS_PER_SECOND, self._ids(bins[:lines])))
                bins = bins[lines:]
        return tuple(found)

    @property
    def targets(self) -> tuple[str, ...]:
        """The bins that open orders still wait for, each once."""
        return tuple(dict.fromkeys(name for order in self.open_orders for name in order.lines))

    @property
    def later_orders(self) -> tuple[tuple[str, ...], ...]:
        """The known orders that are not yet open: the next `lookahead`, as far as they are released."""
        lines, starts = self._rows.state.lines[self._b], self._rows.state.order_start[self._b]
        known = range(self._field("opened"), self._field("released"))[: self.rules.lookahead]
        return tuple(self._ids(lines[starts[order] : starts[order + 1]]) for order in known)

    @property
    def order_index(self) -> int:
        """How many orders are finished; after the end, the last one's index."""
        return self._field("finished") - self.done

    @property
    def seconds(self) -> float:
        return self._field("clock") / TICKS_PER_SECOND

    @property
    def totals(self) -> dict[str, Any]:
        row = self._rows.state.rows[self._b]
        times = (float(ticks) / TICKS_PER_SECOND for ticks in (row.clock, row.lead_ticks, row.work_ticks))
        return dict(zip(TOTALS, (*times, int(row.relocations), int(row.parked)), strict=True))

    @property
    def lead_seconds(self) -> NDArray[np.float64]:
        """The finished orders' lead times, as they finished. An endless run keeps the latest."""
        return np.divide(self._rows.state.leads[self._b, : self._field("leads")], TICKS_PER_SECOND)

    def figures(self) -> dict[str, float]:
        """What follows from the run so far; `docs/site.md` defines each. One with nothing to average over is 0."""
        row = self._rows.state.rows[self._b]
        leads, depths = self.lead_seconds, self.bins_above
        picks, clock = float(row.picks), float(row.clock)
        ratios = {
            "bins_per_hour": (picks * 3600 * TICKS_PER_SECOND, clock),
            "mean_lead_seconds": (row.finished_lead_ticks / TICKS_PER_SECOND, row.finished),
            "p95_lead_seconds": (np.percentile(leads, 95) if len(leads) else 0, 1),
            "digs_per_bin": (row.relocations, picks),
            "robot_utilisation": (row.job_ticks, clock * self.site.robots),
            "robot_queue_share": (row.queue_ticks, clock * self.site.robots),
            "robot_blocked_share": (row.blocked_ticks, clock * self.site.robots),
            "port_utilisation": (picks * row.pick_ticks, clock * len(self.ports)),
            "port_wait_seconds": (row.port_wait_ticks / TICKS_PER_SECOND, picks),
            "mean_bins_above": (depths @ np.arange(len(depths)), depths.sum()),
        }
        return {name: float(part / whole) if whole else 0.0 for name, (part, whole) in ratios.items()}

    @property
    def bins_above(self) -> NDArray[np.int64]:
        """A histogram: how many jobs that serve a line found 0, 1, 2 and more bins above their target."""
        return self._snapshot(self._rows.state.depths)

    @property
    def paused(self) -> bool:
        return bool(self._field("turns_passed") & 1)

    @property
    def errands(self) -> dict[int, Errand]:
        """At a decision on a job, the errand of each stack that has one."""
        if self.decision != "job":
            return {}
        errands = self._rows.state.errands[self._b]
        return {
            stack: Errand(
                "serve" if errand.kind == core.SERVE else "fetch",
                self.stack(stack)[errand.layer - 1],
                int(errand.port) if errand.kind == core.SERVE else None,
            )
            for stack, errand in enumerate(errands)
            if errand.kind != core.NO_ERRAND
        }

    @property
    def busy(self) -> NDArray[np.bool_]:
        """For each stack, whether it belongs to a robot."""
        arrays = self._rows.state
        return self._snapshot(arrays.busy & (arrays.floor == core.HAS_STACK))

    @property
    def hoist_seconds(self) -> NDArray[np.float64]:
        """The time of a hoist, indexed by layer."""
        return np.divide(self._rows.state.hoist[self._b, :-1], TICKS_PER_SECOND, dtype=np.float64)

    @property
    def slot_demand(self) -> NDArray[np.float32]:
        """For each stack and layer, floor first, its bin's demand weight, or 0 where it is empty."""
        arrays, b = self._rows.state, self._b
        return np.where(arrays.shade[b], arrays.demand[b, arrays.grid[b]], 0).reshape(self.warehouse.stacks, -1)

    def locate(self, bin_id: str | int) -> tuple[int, int]:
        """A bin's place and layer. One that is carried has its robot's place, and the layer 0."""
        holder, layer = super().locate(bin_id)
        return (holder if layer else self.agv_places[holder]), layer

    def travel_seconds(self, place: int) -> NDArray[np.float64]:
        """The time to drive from a place to each stack."""
        arrays, stacks = self._rows.state, self.warehouse.stacks
        port = check_integer("place", place, 0, stacks + len(self.ports) - 1) - stacks
        apart = np.abs(arrays.cells - (arrays.cells[place] if port < 0 else self.ports[port]))
        ticks: Array = arrays.legs[self._b, 0, apart[:, 0]] + arrays.legs[self._b, 1, apart[:, 1]]
        return np.divide(ticks, TICKS_PER_SECOND, dtype=np.float64)

    def why_illegal(self, stack: int) -> str:
        if stack == self.warehouse.stacks:
            return (
                "no robot rests while a line waits and none is served"
                if self.decision == "job"
                else "only an idle robot can rest"
            )
        if self._rows.state.floor[self._b, stack] != core.HAS_STACK:
            return "that cell has no stack"
        if self.decision == "job" and not self.busy[stack]:
            return "the other stacks lack room for that job" if stack in self.errands else "that stack has no errand"
        if self.decision == "restack":
            return f"robot_{self.decider} has no bin parked on that stack"
        return "that stack is busy" if self.busy[stack] else "that stack is full"

    def clone(self, future_orders: int = 0, seed: int | None = None) -> "SiteSimulator":
        """An independent simulator at this decision. It holds the known orders only, and ends after them.

        With `future_orders` it goes on into so many more, drawn by `seed` from the demand weights and released at the
        rate seen so far. Its lead time leaves out the waiting of orders that it does not hold.
        """
        return SiteSimulator._around(self._cloned_rows(future_orders, seed))

    def _key_parts(self) -> Iterator[object]:
        arrays, b, now = self._rows.state, self._b, self._field("clock")
        yield self.decider, self.order_index, self.later_orders
        yield [(order.port, order.lines) for order in self.open_orders]
        yield [robot._replace(until=0) for robot in self.robots]
        yield arrays.robots["aside"][b]
        yield arrays.pauses[b, self._field("turns_passed") : self._field("turns")] - now
        if self.site.traffic:
            yield traffic_key(arrays, b)
        if self.rules.dispatch == "agent":  # Then the weights say what is fetched, and orders' ages what is served.
            yield arrays.demand[b]
            yield np.argsort([order.order for order in self.open_orders])
            yield (arrays.robots["rests_since"][b] == self._field("wakings")) & (
                arrays.robots["stage"][b] == stages.IDLE
            )
        yield np.concatenate([arrays.robots["ends"][b], arrays.ports["booked"][b]]).clip(now) - now
        yield [
            lines[:count].tolist() for lines, count in zip(arrays.open_lines[b], arrays.ports["lines"][b], strict=True)
        ]


class SiteSimulator(SiteView, RowSimulator[SiteRows]):
    """Plays one site, decision by decision. Unlike the env, it refuses an illegal action."""

    _EVENT_KINDS = tuple("deliver" if name == "pick" else name for name in STAGES)

    _LEG_CAPACITY = 256
    _recorded: Packed | None = None
    """The instance, where legs are recorded."""

    def __init__(
        self,
        instance: Instance | PathLike,
        rules: Rules | Mapping[str, Any] | None = None,
        *,
        record_events: bool = False,
    ) -> None:
        if not isinstance(rules, Rules | Mapping | None):
            raise InputError(f"rules must be those of a site, such as Rules('site'), got {show(rules)}")
        instance = instance if isinstance(instance, Instance) else Instance.load(instance)
        packed = Packed.of(instance)
        rows = _loaded(packed, settle_rules(rules or {"task": SITE}, instance))
        if record_events and rows.sites[0].traffic:
            self._recorded, self.legs = packed, []
            self._forecasts: list[tuple[int, Mapping[Any, float]]] = []
            self.start_cells = cells_of(rows.state.road[0, 0], rows.state.movers["start"][0])
            rows.widen(trail=self._LEG_CAPACITY + 4 * rows.fleet[0])
        # Between two decisions lie a few steps of each robot, and any number of orders that start and end.
        self._begin(rows, 8 * rows.fleet[0] + 2 * len(packed.order_start) if record_events else 0)

    @classmethod
    def event_table(cls, instance: Instance, rules: Rules, actions: Sequence[int]) -> dict[str, Array]:
        """The events of a whole plan as columns, which is far quicker than `events`. Bins and robots are numbers."""
        simulator = cls(instance, rules)
        simulator.play_all(actions)  # The kernel below checks nothing.
        rows = _loaded(Packed.of(instance), simulator.rules)
        rows.widen(events=5 * len(actions) + 2 * len(instance.orders) + 8 * rows.fleet[0])
        rows.KERNELS.play(rows.state, 0, np.array(actions, np.int64))
        events = rows.state.events[0, : rows.state.rows[0].events]
        return {name: events[name] for name in EVENT.names or ()} | {"kind": np.array(cls._EVENT_KINDS)[events["kind"]]}

    def set_demand(self, weights: Mapping[Any, float]) -> None:
        """Replace the weights that agents see by a forecast: a rate for each bin id, and 0 for a bin left out."""
        set_demand(self, weights)
        if self._recorded is not None:
            self._forecasts.append((len(self.actions), dict(weights)))

    def _collect_events(self) -> None:
        super()._collect_events()
        if self._recorded is None:
            return
        road, trail = self._rows.state.road[0, 0], self._rows.state.trail[0]
        booked = trail[: road.legs]
        if road.legs > len(trail):  # No bound holds for a crowd, so play again with room for all.
            again = SiteSimulator._around(_loaded(self._recorded, self.rules))
            again._rows.widen(trail=len(self.legs) + road.legs)
            for played, weights in self._forecasts:
                again.play_all(self.actions[len(again.actions) : played])
                again.set_demand(weights)
            again.play_all(self.actions[len(again.actions) :])
            booked = again._rows.state.trail[0, len(self.legs) :]
            self._rows.widen(trail=4 * road.legs)
        starts, ends = cells_of(road, booked["start"]), cells_of(road, booked["end"])
        times = ((booked[name] / TICKS_PER_SECOND).tolist() for name in ("depart", "arrive"))
        cast(list[Leg], self.legs).extend(map(Leg, booked["robot"].tolist(), starts, ends, *times))
        road.legs = 0


def _loaded(packed: Packed, rules: Rules) -> SiteRows:
    rows = SiteRows(1, packed, rules, LINES_PER_ORDER)
    rows.load(0, packed)
    return rows


def set_demand(view: SiteView, weights: Mapping[Any, float]) -> None:
    """For the row behind a view, whose owner offers it."""
    held = [name for stack in range(view.warehouse.stacks) for name in view.stack(stack)]
    names = dict.fromkeys([*held, *(load for load in view.agv_loads if load is not None)], 0)
    rates = read_demand(weights, names)
    if not any(rates.values()):
        raise InputError("demand: every weight is 0")
    view._rows.set_demand(view._b, {view._number(name): rates.get(name, 0.0) for name in names})


def core_state(simulator: SiteSimulator) -> core.State:
    """The arrays behind a simulator, for this package's own compiled agents. Its row is 0."""
    if not isinstance(simulator, SiteView) or simulator._b != 0:
        raise InputError(f"this agent needs a site's simulator, such as state.clone(), got {show(simulator)}")
    return simulator._rows.state
