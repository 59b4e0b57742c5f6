"""The part of a view and of a simulator that is the same in every model."""

import hashlib
import operator
import secrets
from abc import abstractmethod
from collections.abc import Iterable, Sequence
from typing import Any, ClassVar, Generic, Self, TypeVar

import numpy as np
from numpy.typing import NDArray

from autostore_env import limits
from autostore_env.engine.observation import ObservationLayout
from autostore_env.engine.protocol import Event, Leg, Observation, Simulation, View
from autostore_env.engine.rows import Rows
from autostore_env.errors import InputError, check_integer, check_seed, show
from autostore_env.kernels.arrays import EVENT, LAYER_BITS, LAYER_MASK, NOTHING, Array
from autostore_env.kernels.rng import new_generator
from autostore_env.problem.rules import OBJECTIVE_TOTALS, Rules
from autostore_env.problem.site import Site
from autostore_env.problem.track import Cell
from autostore_env.problem.warehouse import Warehouse

ModelRows = TypeVar("ModelRows", bound=Rows)
FUTURES_EPISODE = 2**64 - 1
"""No env reaches this episode, so no seed makes a sampled future repeat the draws of a true one."""


class RowView(View, Generic[ModelRows]):
    """A `View` of one row. A model adds the rest of that protocol. Layers start at 1 on the floor."""

    _DECISIONS: ClassVar[dict[int, str]]
    """The kind of decision in each phase that has one."""

    def __init__(self, rows: ModelRows, b: int = 0) -> None:
        self._rows, self._b = rows, b

    @abstractmethod
    def _key_parts(self) -> Iterable[object]:
        """Arrays and plain values: all that a policy may know and that bears on what happens next, but the layout."""

    @property
    def warehouse(self) -> Warehouse:
        return self._rows.warehouses[self._b]

    @property
    def rules(self) -> Rules:
        return self._rows.rules

    @property
    def site(self) -> Site:
        """The fleet, the ports and the floor."""
        return Site(len(self.agv_names), self.ports, parking=False)

    @property
    def agv_cells(self) -> tuple[Cell, ...]:
        stacks = self.warehouse.stacks
        return tuple(self.warehouse.cell(at) if at < stacks else self.ports[at - stacks] for at in self.agv_places)

    @property
    def done(self) -> bool:
        return self._field("phase") not in self._DECISIONS

    @property
    def decision(self) -> str | None:
        return self._DECISIONS.get(self._field("phase"))

    @property
    def relocations(self) -> int:
        """Blockers set down so far."""
        return self._field("relocations")

    @property
    def objective(self) -> float:
        return float(self.totals[OBJECTIVE_TOTALS[self.rules.objective]])

    @property
    def heights(self) -> NDArray[np.int32]:
        """Bins in each stack."""
        return self._snapshot(self._rows.state.heights)

    def figures(self) -> dict[str, float]:
        """What a model derives from the run so far, such as bins an hour."""
        return {}

    def stack(self, index: int) -> tuple[str, ...]:
        """A stack's bins, bottom first."""
        state, b, stacks = self._rows.state, self._b, self.warehouse.stacks
        column = state.grid[b].reshape(stacks, -1)[check_integer("stack", index, 0, stacks - 1)]
        return self._ids(column[: state.heights[b, index]])

    def locate(self, bin_id: str | int) -> tuple[int, int]:
        """A bin's place and layer. The layer is 0 where it is in no stack."""
        where = int(self._rows.state.where[self._b, self._number(bin_id)])
        return where >> LAYER_BITS, where & LAYER_MASK

    def demand(self, bin_id: str | int) -> float:
        """A bin's demand weight. The mean over all bins is 1."""
        return float(self._rows.state.demand[self._b, self._number(bin_id)])

    def action_mask(self) -> NDArray[np.bool_]:
        """Which actions are legal."""
        masks = np.empty((1, self._rows.action_count), np.bool_)
        self._rows.KERNELS.masks(self._rows.state, np.array([self._b]), masks)
        return masks.reshape(-1)

    def observe(self, observation: str = "full") -> Observation:
        """What the env would show here."""
        layout = ObservationLayout(self._rows, observation)
        frame = layout.new_frame(1)
        self._rows.KERNELS.observe(self._rows.state, self._b, frame, 0)
        return layout.single(frame)

    def key(self) -> bytes:
        """Within an episode, two states have the same key if the same actions from here on would cost the same.

        It leaves out the time and the totals so far, so two ways to one state meet, and the orders that are not known.
        """
        heights = self.heights
        grid = self._rows.state.grid[self._b].reshape(len(heights), -1)
        digest = hashlib.blake2b(digest_size=16)
        for part in (heights, grid[np.arange(grid.shape[1]) < heights[:, None]], *self._key_parts()):
            content = part.tobytes() if isinstance(part, np.ndarray) else repr(part).encode()
            digest.update(len(content).to_bytes(8) + content)
        return digest.digest()

    def _cloned_rows(self, future_orders: int, seed: int | None) -> ModelRows:
        """For `clone`: the known orders, and after them `future_orders` sampled ones."""
        part = self._rows.known_part(self._b)
        if future_orders != 0:
            assert part.seen_starts is not None
            sizes = np.diff(part.seen_starts)
            most = min(limits.ORDERS, limits.TOTAL_LINES // int(sizes.max(initial=1)))
            count = check_integer("future_orders", future_orders, 0, most)
            if not self.rules.serves_all_orders or self.done:
                why = "the episode has ended" if self.done else f"the task {self.rules.task!r} plays one order only"
                raise InputError(f"a clone can't go on into future_orders: {why}")
            generator = new_generator(secrets.randbits(64) if seed is None else check_seed(seed), FUTURES_EPISODE)
            part.extend(0, count, sizes if len(sizes) else np.ones(1, np.int32), generator)
        return part

    def _field(self, name: str) -> int:
        return int(self._rows.state.rows[name][self._b])

    def _snapshot(self, array: Array) -> Array:
        values: Array = array[self._b].copy()
        values.flags.writeable = False
        return values

    def _id(self, number: int) -> str | None:
        return None if number == NOTHING else self._ids(np.array([number]))[0]

    def _ids(self, numbers: Array) -> tuple[str, ...]:
        names = self._rows.names[self._b]
        return tuple(map(str if names is None else names.name.__getitem__, numbers.tolist()))

    def _number(self, bin_id: str | int) -> int:
        names, text, demand = self._rows.names[self._b], str(bin_id), self._rows.state.demand[self._b]
        if names is not None and text in names.number:
            return names.number[text]
        if names is None and text.isdecimal() and len(text) < 10 and int(text) < len(demand) and demand[int(text)]:
            return int(text)
        raise InputError(f"the warehouse holds no bin {show(bin_id)}")


class RowSimulator(RowView[ModelRows], Simulation):
    """Plays a single row, decision by decision. Unlike the env, it refuses an illegal action."""

    _EVENT_KINDS: ClassVar[tuple[str, ...]]
    start_cells: Sequence[Cell] = ()
    legs: Sequence[Leg] = ()

    @classmethod
    def _around(cls, rows: ModelRows) -> Self:
        simulator = cls.__new__(cls)
        simulator._rows, simulator._b, simulator.actions, simulator.events = rows, 0, [], []
        return simulator

    def _begin(self, rows: ModelRows, event_capacity: int) -> None:
        """Run a loaded row to its first decision. It must hold all the events between two decisions, or none."""
        rows.state = rows.state._replace(events=np.zeros((1, event_capacity), EVENT))
        self._rows, self._b, self.actions, self.events = rows, 0, [], []
        self._play([])

    def play(self, action: int) -> None:
        """Choose a stack, and run on to the next decision or the end."""
        self._play([action])

    def play_all(self, actions: Iterable[int]) -> None:
        """Play several actions. Those before a refused one stay played."""
        if self._rows.state.events.size:
            for action in actions:
                self._play([action])
        else:
            self._play(list(actions))

    def _play(self, actions: list[int]) -> None:
        count = self._rows.action_count
        checked = [read_action(action, count) for action in actions]
        played = self._rows.KERNELS.play(self._rows.state, 0, np.array(checked, np.int64))
        self.actions += checked[:played]
        if self._rows.state.events.size:
            self._collect_events()
        if played < len(checked):
            place = f"action {len(self.actions)} (stack {checked[played]})"
            if self.done:
                raise InputError(f"{place} comes after the end of the episode")
            raise InputError(f"{place} is illegal: {self.why_illegal(checked[played])}")

    def _collect_events(self) -> None:
        state, agvs = self._rows.state, self.agv_names
        for kind, agv, number, *rest in state.events[0, : self._field("events")].tolist():
            self.events.append(Event(self._EVENT_KINDS[kind], agvs[agv], self._id(number), *rest))
        state.rows["events"] = 0


def read_action(action: Any, stacks: int) -> int:
    """An action as a plain stack index, checked to be in range."""
    try:
        stack = operator.index(action)
    except TypeError:
        stack = -1
    if not 0 <= stack < stacks or action is True or action is False:
        raise InputError(f"an action is a stack index from 0 to {stacks - 1}, got {show(action)}")
    return stack


def row_of(view: object) -> tuple[Rows, int]:
    """The batch and the row behind a view."""
    if not isinstance(view, RowView):
        raise InputError(f"a state is a simulator or env.unwrapped.state, got {show(view)}")
    return view._rows, view._b
