"""The protocol through which agents, `eval`, `train` and the replay talk to any model of the warehouse."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from autostore_env.kernels.arrays import Array
from autostore_env.problem.rules import Rules
from autostore_env.problem.site import Site
from autostore_env.problem.track import Cell
from autostore_env.problem.warehouse import Warehouse

Observation = dict[str, Array]


class Event(NamedTuple):
    """An AGV leaves `origin` at `depart`, is at `place` at `arrive`, and works there from `start` to `end`."""

    kind: str
    """A `lift_*` takes `bin` out of `layer`, a `set_*` puts it there, and `deliver` presents it at a port.

    In the other kinds nothing drives, and only `end` counts: `vanish` takes `bin` out of the warehouse, and
    `start_order` and `end_order` mark `order`.
    """
    agv: str
    bin: str | None
    order: int
    origin: int
    place: int
    layer: int
    depart: float
    arrive: float
    start: float
    end: float


class Leg(NamedTuple):
    """With traffic, a straight drive of the robot with this index, from rest to rest."""

    robot: int
    start: Cell
    end: Cell
    depart: float
    arrive: float


class View(Protocol):
    """A live, read-only view of one warehouse. It shows only the orders that a policy may know."""

    @property
    def warehouse(self) -> Warehouse: ...

    @property
    def rules(self) -> Rules: ...

    @property
    def site(self) -> Site: ...

    @property
    def agv_cells(self) -> tuple[Cell, ...]:
        """Where each AGV stands, or where the drives that it has begun or booked end."""

    @property
    def ports(self) -> tuple[tuple[int, int], ...]:
        """The ports' cells. The place of port `p` is `warehouse.stacks + p`."""

    @property
    def agv_names(self) -> tuple[str, ...]:
        """The AGVs' names, as events give them."""

    @property
    def agv_places(self) -> tuple[int, ...]:
        """Where each AGV stands, or is driving to."""

    @property
    def agv_loads(self) -> tuple[str | None, ...]:
        """The bin that each AGV holds."""

    @property
    def port_bins(self) -> tuple[str | None, ...]:
        """The bin that is at each port."""

    @property
    def targets(self) -> tuple[str, ...]:
        """The bins that open orders still wait for."""

    @property
    def decider(self) -> int | None:
        """The index of the AGV whose decision is asked, or `None` after the end."""

    @property
    def done(self) -> bool: ...

    @property
    def decision(self) -> str | None:
        """The kind of decision that is asked, or `None` after the end."""

    @property
    def order_index(self) -> int:
        """How many orders are finished; after the end, the last one's index."""

    @property
    def seconds(self) -> float:
        """The clock."""

    @property
    def objective(self) -> float:
        """The total that `rules.objective` names, so far."""

    @property
    def totals(self) -> dict[str, Any]:
        """What an episode's last `info` holds, so far. Every model has `seconds` and `relocations`."""

    @property
    def heights(self) -> NDArray[np.int32]: ...

    def figures(self) -> dict[str, float]:
        """What a model derives from the run so far, such as bins an hour."""

    def stack(self, index: int) -> tuple[str, ...]: ...

    def locate(self, bin_id: str | int) -> tuple[int, int]: ...

    def demand(self, bin_id: str | int) -> float: ...

    def action_mask(self) -> NDArray[np.bool_]: ...

    def why_illegal(self, stack: int) -> str: ...

    def observe(self, observation: str = "full") -> Observation: ...

    def key(self) -> bytes: ...

    def clone(self, future_orders: int = 0, seed: int | None = None) -> "Simulation": ...


class Simulation(View, Protocol):
    """A view that can be played. `models.simulate` makes one."""

    actions: list[int]
    """Those played since it was made or cloned."""
    events: list[Event]
    """Everything that has happened, in the order of decisions. Empty without `record_events`."""
    start_cells: Sequence[Cell]
    """With traffic and `record_events`, where each robot stood at first."""
    legs: Sequence[Leg]
    """With both, every drive that is booked so far. Each robot's are in the sequence in which it drives them."""

    def play(self, action: int) -> None: ...

    def play_all(self, actions: Iterable[int]) -> None: ...
