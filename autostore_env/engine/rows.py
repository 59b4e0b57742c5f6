"""A batch of warehouses as its model's kernels hold it, with what Python knows about each row."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from copy import copy
from functools import cached_property
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from autostore_env import limits
from autostore_env.engine.observation import Table
from autostore_env.errors import InputError
from autostore_env.kernels import drawing
from autostore_env.kernels.arrays import Array
from autostore_env.problem.generator import Generator
from autostore_env.problem.instance import check_task
from autostore_env.problem.packing import BinNames, Packed
from autostore_env.problem.rules import Rules

Source = Generator | Packed
SEEN_ORDERS = 32
ILLEGAL, ENDED = 1, 2
"""The flags that a step returns, each set if it holds for any row."""


class Outcome(NamedTuple):
    """What a step writes for each row, beside its observation."""

    reward: Array
    """float64 (B,)."""
    ended: Array
    """bool (B,)."""
    illegal: Array
    """bool (B,)."""
    totals: Array
    """float64 (totals, B): so far."""


class Kernels(NamedTuple):
    """A model's compiled entry points. Each takes the state first; `rows` is an int64 array of row indices."""

    draw: Callable[..., bool]
    """`(state, rows, recipe, seeds)` loads each row with its next generated episode. False where that fails."""
    step: Callable[..., int]
    """`(state, rows, actions, penalty, outcome, frame)` steps each row, or begins one that was just loaded.

    A frame of no rows asks for no observation."""
    play: Callable[..., int]
    """`(state, b, actions)` begins the row if need be, plays up to the first illegal action, and says how many."""
    masks: Callable[..., None]
    """`(state, rows, masks)` writes a line of `masks` for each row."""
    observe: Callable[..., None]
    """`(state, b, frame, out)` writes row `b` into row `out` of the frame."""


class Rows(ABC):
    """`count` warehouses of one size under one set of rules. Their physics and ports may differ."""

    KERNELS: ClassVar[Kernels]
    FRAME: ClassVar[Any]
    """The NamedTuple of arrays that the kernels write observations into, with a field for each table."""
    TOTALS: ClassVar[dict[str, type]]
    """The name and type of each line of `Outcome.totals`."""
    ROW_FIELDS: ClassVar[int]
    """How many of the state's first fields have a row for each warehouse."""

    state: Any
    """A NamedTuple of arrays. The shared code reads `heights`, `grid`, `where`, `demand`, `lines`, `order_start` and
    `events`, laid out as `kernels/arrays.py` says, and the fields `phase` and `events` of the record array `rows`."""

    def __init__(self, count: int, source: Source, rules: Rules, longest_order: int, row_bytes: int) -> None:
        check_task(source.site, rules.task)
        if (needed := count * row_bytes) > limits.BATCH_BYTES:
            raise InputError(
                f"{count:,} envs of this size need {needed / 2**30:,.0f} GB; "
                f"the limit is {limits.BATCH_BYTES / 2**30:.0f} GB. Use fewer envs"
            )
        self.rules, self.longest_order = rules, longest_order
        self.max_lookahead, self.max_order_size = rules.lookahead, longest_order
        """What the observation's table of orders has room for. They may be raised before observing."""
        self.size = (source.warehouse.x, source.warehouse.y, source.warehouse.height)
        self.warehouses = [source.warehouse] * count
        self.names: list[BinNames | None] = [None] * count
        """`None` for a generated row, whose ids are its bins' numbers."""
        self.seen_starts: Array | None = None
        """In a clone, `order_start` of the known orders and a few before them. Sampled orders get their sizes."""

    @abstractmethod
    def tables(self) -> dict[str, Table]:
        """All that can be observed, but for `action_mask`."""

    @cached_property
    def table_names(self) -> tuple[str, ...]:
        """The tables that are observed. It may be set before observing."""
        return tuple(self.tables())

    @property
    def action_count(self) -> int:
        """One for each stack, and one more to rest where the agent chooses a site's jobs."""
        return self.size[0] * self.size[1] + (self.rules.dispatch == "agent")

    @abstractmethod
    def new_scratch(self) -> tuple[Array, ...]:
        """The state's last fields, which each thread needs its own of."""

    @abstractmethod
    def known_part(self, b: int) -> Self:
        """A copy of one row that holds only the orders which an agent may know."""

    @abstractmethod
    def orders_ahead(self) -> Array:
        """For each row that has begun, how many of its orders are yet to start."""

    @abstractmethod
    def extend(self, b: int, count: int, sizes: Array, generator: Array) -> None:
        """Append `count` orders from `draw_orders` to a row, which may be only loaded. It may drop served orders."""

    def append_orders(self, b: int, kept: slice, count: int, sizes: Array, generator: Array, *, begun: bool) -> None:
        """For `extend`: leave in `lines` and `order_start` the `kept` orders, and after them `count` drawn ones."""
        lines, starts = self.draw_further(b, count, sizes, generator, begun=begun)
        old = self.state.order_start[b, kept.start : kept.stop + 1]
        lines = np.concatenate([self.state.lines[b, old[0] : old[-1]], lines])
        self.write(b, lines=lines, order_start=np.concatenate([old[:-1], old[-1] + starts]) - old[0])

    def draw_further(self, b: int, count: int, sizes: Array, generator: Array, *, begun: bool) -> tuple[Array, Array]:
        return draw_orders(self.present_demand(b, begun=begun), count, sizes, generator)

    def present_demand(self, b: int, *, begun: bool) -> Array:
        """By bin number. Equal weights are not written until a row begins."""
        demand: Array = self.state.demand[b]
        if not begun and self.state.rows["equal_demand"][b]:
            demand = (np.arange(self.size[2]) < self.state.heights[b, :, None]).astype(np.float32).ravel()
        return demand

    def details(self) -> dict[str, Array]:
        """Running counts by row, from whose change over a step a reward or a way of assigning credit can be made."""
        return {}

    def make_endless(self, b: int) -> None:  # noqa: B027
        """Note that `extend` will keep a row supplied, in a model whose state shows that."""

    def restore(self, b: int, source: Self, source_b: int) -> None:
        """Make row `b` a copy of another batch's row, which stands at a decision."""
        if source.rules != self.rules:
            raise InputError(f"the state is under {source.rules}, and this env under {self.rules}")
        self._check_shapes(source.size, source.longest_order)
        fields = [name for name in self.state._fields[: self.ROW_FIELDS] if name not in ("rows", "events")]
        self.write(b, **{name: getattr(source.state, name)[source_b] for name in fields})
        self.state.rows[b] = source.state.rows[source_b]
        self.warehouses[b], self.names[b] = source.warehouses[source_b], source.names[source_b]

    def new_outcome(self) -> Outcome:
        count = len(self.names)
        totals = np.zeros((len(self.TOTALS), count))
        return Outcome(np.empty(count), np.empty(count, bool), np.empty(count, bool), totals)

    def with_scratch(self, scratch: tuple[Array, ...]) -> Any:
        return self.state._make((*self.state[: -len(scratch)], *scratch))

    def check_fit(self, packed: Packed) -> None:
        check_task(packed.site, self.rules.task)
        self._check_shapes((packed.warehouse.x, packed.warehouse.y, packed.warehouse.height), packed.longest_order)

    def _check_shapes(self, size: tuple[int, int, int], longest_order: int) -> None:
        if size != self.size:
            raise InputError(
                "the instance's grid is {}×{}×{}, and this env's spaces are for {}×{}×{}. ".format(*size, *self.size)
                + "Make an env for each size, with instance= or warehouse="
            )
        if longest_order > self.longest_order:
            raise InputError(
                f"the instance has an order of {longest_order} bins, and this env's spaces hold "
                f"{self.longest_order}. Make the env with max_order_size={longest_order} or more"
            )

    def use(self, b: int, source: Source) -> None:
        """Give a row the warehouse and the ids of its next episode. A model adds its physics."""
        self.warehouses[b], self.names[b] = source.warehouse, source.names if isinstance(source, Packed) else None

    def load(self, b: int, packed: Packed) -> None:
        """Put an instance's layout, demand and orders into row `b`. A model adds the rest, and marks it as loaded."""
        self.check_fit(packed)
        self.use(b, packed)
        self.state.heights[b] = packed.heights
        if packed.demand is not None:
            self.state.demand[b] = packed.demand
        self.write(b, lines=packed.lines, order_start=packed.order_start)

    def write(self, b: int, **values: Array) -> None:
        """Set the start of row `b` in each named field, which is widened if it is too short."""
        for name, value in values.items():
            self.widen(**{name: value.shape[-1]})
            getattr(self.state, name)[b, ..., : value.shape[-1]] = value

    def widen(self, **widths: int) -> None:
        """Make the last axis of each named field at least so long."""
        for name, width in widths.items():
            array = getattr(self.state, name)
            if (missing := width - array.shape[-1]) > 0:
                array = np.concatenate([array, np.zeros((*array.shape[:-1], missing), array.dtype)], axis=-1)
                self.state = self.state._replace(**{name: array})

    def copy_of(self, b: int, **parts: Array) -> Self:
        """Row `b` alone, without its events, and with `parts` in place of those fields."""
        state = self.state._replace(events=self.state.events[:, :0], **parts)
        single, scratch = copy(self), self.new_scratch()
        own = (array[b : b + 1].copy() for array in state[: self.ROW_FIELDS])
        single.state = state._make((*own, *state[self.ROW_FIELDS : -len(scratch)], *scratch))
        single.state.rows["events"] = 0
        single.warehouses, single.names = [self.warehouses[b]], [self.names[b]]
        return single


def draw_orders(demand: Array, count: int, sizes: Array, generator: Array) -> tuple[Array, Array]:
    """`lines` and `order_start` of orders of distinct bins by weight, each of one of `sizes` at random."""
    sizes = np.minimum(sizes, np.count_nonzero(demand)).astype(np.int64)
    lines, starts = np.empty(count * sizes.max(), np.int32), np.zeros(count + 1, np.int32)
    drawing.draw_orders(generator, demand, sizes, lines, starts, np.empty(len(demand)), np.zeros(len(demand), np.bool_))
    return lines[: starts[-1]], starts
