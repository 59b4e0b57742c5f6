"""The paper's model from Python: look at a state, clone it, and play on."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from autostore_env.engine.views import RowSimulator, RowView
from autostore_env.errors import InputError, check_choice, check_integer, located, show
from autostore_env.io.files import PathLike
from autostore_env.pair import mask, state as core
from autostore_env.pair.rows import PairRows
from autostore_env.problem.instance import Instance
from autostore_env.problem.packing import Packed
from autostore_env.problem.rules import CLOSED_RULES, SITE, Rules
from autostore_env.problem.settling import settle_rules


class Agv(NamedTuple):
    place: int
    """A stack index, or the number of stacks for the port."""
    clock: float
    load: str | None
    metres: float
    hoist_metres: float
    wait_seconds: float
    """Spent at a stack that was not yet free."""


class StateView(RowView[PairRows]):
    """A live, read-only view of one warehouse. It shows no order beyond the lookahead.

    A *place* is a stack index, or `warehouse.stacks` for the port. Layers start at 1 on the floor.
    """

    _DECISIONS = {core.SOURCE: "source", core.DIG: "dig", core.RETURN: "return"}  # noqa: RUF012

    @property
    def ports(self) -> tuple[tuple[int, int], ...]:
        return (self.warehouse.port,)

    @property
    def agv_names(self) -> tuple[str, ...]:
        return core.ROLES

    @property
    def agv_places(self) -> tuple[int, ...]:
        return self.digger.place, self.carrier.place

    @property
    def agv_loads(self) -> tuple[str | None, ...]:
        return self.digger.load, self.carrier.load

    @property
    def port_bins(self) -> tuple[str | None, ...]:
        return (self.port_bin,)

    @property
    def decider(self) -> int | None:
        return {core.SOURCE: core.DIGGER, core.DIG: core.DIGGER, core.RETURN: core.CARRIER}.get(self._field("phase"))

    @property
    def order_index(self) -> int:
        """The order being served, from 0."""
        return self._field("dropped") + self._field("order")

    @property
    def seconds(self) -> float:
        """The task's clock: the later of the AGVs' clocks."""
        return float(max(self._rows.state.agvs["clock"][self._b].tolist()))

    @property
    def totals(self) -> dict[str, Any]:
        values = [value for agv in (self.digger, self.carrier) for value in agv[-3:]]
        return dict(zip(self._rows.TOTALS, (self.seconds, self.relocations, *values), strict=True))

    @property
    def digger(self) -> Agv:
        return self._agv(core.DIGGER)

    @property
    def carrier(self) -> Agv:
        return self._agv(core.CARRIER)

    @property
    def free_at(self) -> NDArray[np.float64]:
        """For each stack, the time before which no hoist may start there."""
        return self._snapshot(self._rows.state.free)

    @property
    def hoist_seconds(self) -> NDArray[np.float64]:
        """The time of a hoist, indexed by layer."""
        return self._snapshot(self._rows.state.hoist)

    @property
    def slot_demand(self) -> NDArray[np.float32]:
        """Shape (stacks, height), floor first: each bin's demand weight, with a mean of 1, and 0 where empty."""
        state, b = self._rows.state, self._b
        return np.where(state.shade[b], state.demand[b, state.grid[b]], 0).reshape(self.warehouse.stacks, -1)

    @property
    def targets(self) -> tuple[str, ...]:
        """The pending targets, in sequence."""
        return self._ids(self._rows.state.targets[self._b, self._field("cursor") : self._field("targets")])

    @property
    def later_orders(self) -> tuple[tuple[str, ...], ...]:
        """The next `lookahead` orders, or as many as are left."""
        lines, starts = self._rows.state.lines[self._b], self._rows.state.order_start[self._b]
        first = self._field("order") + 1
        known = range(first, min(first + self.rules.lookahead, self._field("orders")))
        return tuple(self._ids(lines[starts[order] : starts[order + 1]]) for order in known)

    @property
    def port_bin(self) -> str | None:
        return self._id(self._field("port_bin"))

    @property
    def lifts_left(self) -> int:
        """How many more lifts may be from other stacks than the next target's. It is 0 under `source="target"`."""
        return self._field("side_lifts") if self.rules.source == "any" else 0

    def travel_seconds(self, place: int) -> NDArray[np.float64]:
        """The time to drive from a place to each stack."""
        state, b = self._rows.state, self._b
        if check_integer("place", place, 0, len(state.cells)) == len(state.cells):
            return self._snapshot(state.to_port)[:-1]
        apart = np.abs(state.cells - state.cells[place])
        seconds: NDArray[np.float64] = state.legs[b, 0, apart[:, 0]] + state.legs[b, 1, apart[:, 1]]
        return seconds

    def action_mask(self, closed: str | None = None) -> NDArray[np.bool_]:
        """The legal stacks; with `closed`, those that also keep to that rule, widened as usual."""
        rule = CLOSED_RULES.index("none" if closed is None else check_choice("closed", closed, CLOSED_RULES))
        masks = np.empty((1, self.warehouse.stacks), np.bool_)
        mask.masks_under(self._rows.state, np.array([self._b]), rule, masks)
        return masks.reshape(-1)

    def why_illegal(self, stack: int) -> str:
        if self.decision == "source":
            if self.heights[stack] == 0:
                return "that stack is empty"
            if self.lifts_left == 0:
                lifts = core.SIDE_LIFTS_A_LAYER * self.warehouse.height
                return f"after {lifts} lifts from other stacks, only the next target's stack may be lifted from"
            return "no other stack has room for its bin"
        if self.heights[stack] == self.warehouse.height:
            return "that stack is full"
        if self.decision == "dig" and stack == self.digger.place:
            return "that stack is being dug"
        return f"closed={self.rules.closed} keeps bins off a stack with a target"

    def clone(self, future_orders: int = 0, seed: int | None = None) -> "Simulator":
        """An independent simulator at this decision. It holds the known orders only, and ends after them.

        With `future_orders` it goes on into so many more, drawn from the demand weights by `seed`.
        """
        return Simulator._around(self._cloned_rows(future_orders, seed))

    def _key_parts(self) -> Iterator[object]:
        agvs = (self.digger,) if self.rules.task == "relocation" else (self.digger, self.carrier)
        now = min(agv.clock for agv in agvs)
        yield self.decision, self.order_index, self.targets, self.later_orders, self.port_bin, self.lifts_left
        # Whole microseconds, since two ways to one state add up their times in different orders.
        yield [(agv.place, agv.load, round(1e6 * (agv.clock - now))) for agv in agvs]
        yield np.rint(1e6 * (self.free_at - now).clip(0)).astype(np.int64)
        if self.rules.closed == "order":
            yield self._rows.state.held[self._b]

    def _agv(self, role: int) -> Agv:
        place, load, _, clock, *totals = self._rows.state.agvs[self._b, role].item()
        return Agv(place, clock, self._id(load), *totals)


class Simulator(StateView, RowSimulator[PairRows]):
    """Plays one instance, decision by decision. Unlike the env, it refuses an illegal action."""

    _EVENT_KINDS = core.EVENT_KINDS

    def __init__(
        self,
        instance: Instance | PathLike,
        rules: Rules | Mapping[str, Any] | None = None,
        *,
        record_events: bool = False,
    ) -> None:
        """A `Rules` names every rule. Those that a dict or `None` leaves open are the instance's."""
        if isinstance(instance, Instance):
            rules = settle_rules(rules, instance)
        else:
            path, instance = instance, Instance.load(instance)
            with located(path):
                rules = settle_rules(rules, instance)
        if rules.task == SITE:
            raise InputError("the task 'site' is played by SiteSimulator")
        packed = Packed.of(instance)
        rows = PairRows(1, packed, rules, packed.longest_order)
        rows.load(0, packed)
        # Between two decisions lie a few hoists, and any number of vanishing targets and ending orders.
        self._begin(rows, 8 + packed.longest_order + len(packed.order_start) if record_events else 0)


def core_state(simulator: "Simulator") -> core.State:
    """The arrays behind a simulator, for this package's own compiled agents. Its row is 0."""
    if not isinstance(simulator, StateView) or simulator._b != 0:
        raise InputError(f"this agent needs a simulator, such as env.unwrapped.state.clone(), got {show(simulator)}")
    return simulator._rows.state
