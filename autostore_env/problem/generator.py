"""Random instances: layouts, demand, orders and the paper's 40 kinds of case."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from numbers import Number
from statistics import NormalDist
from typing import Any, cast

import numpy as np

from autostore_env import limits
from autostore_env.errors import InputError, check_choice, check_flag, check_integer, check_names, check_number, show
from autostore_env.io.files import PathLike
from autostore_env.kernels import drawing
from autostore_env.kernels.arrays import Array
from autostore_env.kernels.demand_drawing import hide_demand
from autostore_env.kernels.drawing import Recipe
from autostore_env.problem import presets
from autostore_env.problem.floor import Floor
from autostore_env.problem.instance import Instance
from autostore_env.problem.presets import PRESETS
from autostore_env.problem.rules import ALL_TASKS, SITE
from autostore_env.problem.site import SITE_FIELDS, Site, check_run_length, most_bins, spread_ports
from autostore_env.problem.warehouse import Warehouse

LAYOUTS = ("random", "settled")
SPREADS = ("near", "mid", "far")
SITE_KEYWORDS = ("site", *SITE_FIELDS, "floor", "orders_per_hour", "past_lines", "drift")
KEYWORDS = (
    *("preset", "warehouse", "fill", "level", "layout", "demand_share", "orders", "order_size", "depth", "spread"),
    *SITE_KEYWORDS,
)
STREAMS = ("play", "validation", "test")
"""Envs draw from `play` only, so no seed gives them an instance that a policy is chosen or judged on."""
USUAL_FILL, EQUAL_SHARE, USUAL_ORDER_SIZE = 0.8, 0.2, 5
USUAL_ORDERS = {"shift": 100, SITE: 400}

PAPER_KINDS: tuple[tuple[int, int, str | None], ...] = tuple(
    (targets, depth, spread)
    for targets in (1, 3, 5, 10)
    for depth in (3, 7, 10, 13)
    for spread in (SPREADS if targets > 1 else (None,))
)
"""Targets, mean bins above a target, and how far apart the targets are."""


@dataclass(frozen=True, init=False)
class Generator:
    """A distribution of instances. A keyword left as `None` takes the default of `preset`, or else of `task`.

    Each field of `Site` is a keyword too, and wins over those of `site`.
    """

    warehouse: Warehouse
    fill: float
    """The share of slots that hold a bin."""
    layout: str
    """`random`, or `settled`: each stack sorted by the time since its bins' last request."""
    demand_share: float
    """The share of requests that the most popular fifth of the bins gets. 0.2 is equal demand."""
    orders: int
    order_size: tuple[int, int]
    """The fewest and the most bins in an order."""
    kinds: tuple[tuple[int, int, str | None], ...]
    """The first order is of one of these kinds. Where there is none, it is drawn by demand like the rest."""
    level: bool
    """Whether the stacks' heights differ by at most one. Else each bin goes to a random stack with room."""
    site: Site | None
    """The fleet and the ports, for the task `site`."""
    orders_per_hour: float | None
    """The rate at which a site's orders arrive, as a Poisson process. With `None` all are released at 0."""
    past_lines: int | None
    """With a half-life, an instance's `demand` counts so many earlier requests, and hides the true weights."""
    drift: float
    """The share of the bins whose true weight is drawn anew in 1,000 orders."""
    rules: dict[str, Any] = field(hash=False)
    """What its instances store as their `rules`: the task, unless that goes without saying, and a preset's rules."""

    def __init__(
        self,
        task: str | None = None,
        *,
        preset: str | None = None,
        warehouse: Warehouse | Mapping[str, Any] | None = None,
        fill: float | None = None,
        layout: str | None = None,
        demand_share: float | None = None,
        orders: int | None = None,
        order_size: int | Sequence[int] | None = None,
        depth: int | None = None,
        spread: str | None = None,
        level: bool | None = None,
        site: Site | None = None,
        floor: Floor | PathLike | None = None,
        orders_per_hour: float | None = None,
        past_lines: int | None = None,
        drift: float | None = None,
        **site_fields: Any,
    ) -> None:
        check_names("keyword", site_fields, KEYWORDS)
        task, usual = _read_preset(task, preset)
        on_site, shift = task == SITE, task in (SITE, "shift")
        own = {
            "site": site,
            "floor": floor,
            "orders_per_hour": orders_per_hour,
            "past_lines": past_lines,
            "drift": drift,
        }
        for name in _given(own | site_fields):
            if not on_site:
                raise InputError(f"{name} belongs to the task 'site' (AutoStore/Site-v0), not to {task!r}")
        if site is not None and preset is not None:
            raise InputError(
                f"site= would replace all that the preset {preset!r} says of it; give single fields instead"
            )
        plan = None if floor is None else Floor.of(floor)
        grid = _read_warehouse(warehouse, (presets.SITE_PHYSICS if on_site else {}) | usual.get("warehouse", {}), plan)
        self._set("warehouse", grid)
        self._set("site", _read_site(site, _given(site_fields), usual, plan, grid) if on_site else None)
        self._set("level", check_flag("level", _or(level, usual.get("level", on_site))))
        usual_fill = 1 - presets.BAY_SPARE_LAYERS / grid.height if preset == "bay" else None
        self._set_fill(_or(fill, usual_fill))
        self._set("layout", check_choice("layout", _or(layout, "settled" if shift else "random"), LAYOUTS))
        share = _or(demand_share, 0.8 if shift else EQUAL_SHARE)
        self._set("demand_share", check_number("demand_share", share, EQUAL_SHARE, 0.99))
        usual_orders = usual.get("orders", USUAL_ORDERS.get(task, 1))
        self._set("orders", check_integer("orders", _or(orders, usual_orders), 1, limits.ORDERS))
        most = self.bins if preset == "bay" else min(USUAL_ORDER_SIZE, self.bins)
        self._set("order_size", _read_order_size(_or(order_size, (1, most) if on_site else most), self.bins))
        if self.orders * self.order_size[1] > limits.TOTAL_LINES:
            raise InputError(f"orders * order_size is over the limit of {limits.TOTAL_LINES:,} lines")
        plain = grid == Warehouse() and self.fill == USUAL_FILL and self.demand_share == EQUAL_SHARE and not self.level
        if depth is None and spread is None:
            self._set("kinds", PAPER_KINDS if plain and not shift and order_size is None else ())
        else:
            self._set("kinds", (self._read_kind(depth, spread),))
        self._set_requests(orders_per_hour, past_lines, drift)
        implied = on_site or (task == "relocation" and self.orders == 1)
        self._set(
            "rules", {"task": task, **presets.BAY_RULES} if preset == "bay" else {} if implied else {"task": task}
        )

    def _set(self, name: str, value: object) -> None:
        object.__setattr__(self, name, value)

    def _set_fill(self, fill: object) -> None:
        most, usual = most_bins(self.warehouse, self.site), presets.SITE_FILL if self.site else USUAL_FILL
        self._set("fill", check_number("fill", _or(fill, min(usual, most / self._slots)), 0, 1))
        if not 1 <= self.bins <= most:
            raise InputError(f"fill={self.fill:g} gives {self.bins:,} bins; 1 to {most:,} can be dug out")

    def _set_requests(self, rate: object, past_lines: object, drift: object) -> None:
        self._set(
            "orders_per_hour",
            None if rate is None else check_number("orders_per_hour", rate, 1, limits.ORDERS_PER_HOUR),
        )
        self._set("drift", check_number("drift", _or(drift, 0), 0, 10))
        if self.drift and self.kinds:
            raise InputError("drift can't go with depth, which fixes the first order")
        if self.site and self.site.demand_half_life:
            past_lines = check_integer("past_lines", _or(past_lines, presets.PAST_LINES), 0, limits.TOTAL_LINES)
        elif past_lines is not None:
            raise InputError("past_lines needs a demand_half_life, without which the true weights are shown")
        self._set("past_lines", past_lines)
        if self.site:
            check_run_length(self.warehouse, self.site, self.orders * self.longest_order)

    def _read_kind(self, depth: object, spread: object) -> tuple[int, int, str | None]:
        fewest, most = self.order_size
        if depth is None:
            raise InputError("spread needs a depth too, such as depth=7")
        if fewest != most or most > self.warehouse.stacks:
            raise InputError(f"depth needs one order_size, of at most the {self.warehouse.stacks} stacks")
        if spread is not None and most == 1:
            raise InputError("spread needs an order_size of at least 2")
        checked = None if spread is None else check_choice("spread", spread, SPREADS)
        return most, check_integer("depth", depth, 0, self.warehouse.height - 1), checked

    @property
    def _homes(self) -> Array:
        """The indices of the cells that have a stack."""
        return np.flatnonzero(self.site.has_stack(self.warehouse)) if self.site else np.arange(self.warehouse.stacks)

    @property
    def _slots(self) -> int:
        return len(self._homes) * self.warehouse.height

    @property
    def bins(self) -> int:
        return round(self.fill * self._slots)

    @property
    def hides_demand(self) -> bool:
        """Whether orders follow other weights than an instance's `demand`."""
        return self.past_lines is not None or self.drift > 0

    @property
    def longest_order(self) -> int:
        return max([self.order_size[1], *(targets for targets, _, _ in self.kinds)])

    def draw(self, seed: int, stream: str = "play") -> Instance:
        """The instance for a seed. In the stream `play`, it is the one that `env.reset(seed=seed)` plays."""
        grid, recipe = self.warehouse, self.recipe()
        seeds = np.array([check_integer("seed", seed, 0, 2**64 - 1), first_episode(stream)], np.uint64)
        heights, weights = np.zeros(grid.stacks, np.int32), np.zeros(grid.slots, np.float32)
        lines, starts = np.zeros(self.orders * self.longest_order, np.int32), np.zeros(self.orders + 1, np.int32)
        check_drawn(drawing.draw_episode(recipe, seeds, heights, weights, lines, starts))
        if self.hides_demand:
            hide_demand(recipe, heights, weights, np.empty_like(weights), lines, starts)
        stacks = [range(stack * grid.height, stack * grid.height + top) for stack, top in enumerate(heights.tolist())]
        orders = [order.tolist() for order in np.split(lines, starts[1:])[:-1]]
        demand = {number: weights[number].item() for stack in stacks for number in stack}
        release = np.zeros(self.orders, np.int64)
        if self.orders_per_hour:
            drawing.draw_releases(recipe.generator, recipe.gap_microseconds, 0, release)
        seconds = (release / 1e6).tolist() if self.site else None
        known = recipe.sigma > 0 if self.past_lines is None else self.past_lines > 0
        return Instance(
            grid, stacks, orders, demand if known else None, site=self.site, release_seconds=seconds, rules=self.rules
        )

    def recipe(self) -> Recipe:
        """What the kernels need, with scratch space for one thread. Not public."""
        quantile = NormalDist().inv_cdf
        sigma = 0.0 if self.demand_share == EQUAL_SHARE else max(quantile(self.demand_share) + quantile(0.8), 0.0)
        kinds = [(targets, depth, (None, *SPREADS).index(spread)) for targets, depth, spread in self.kinds]
        grid, (fewest, most) = self.warehouse, self.order_size
        return Recipe(
            grid.height, grid.y, grid.bin_length, grid.bin_width,
            self.bins, sigma, self.layout == "settled", self.level,
            3600e6 / self.orders_per_hour if self.orders_per_hour else 0.0, self.orders,
            np.arange(fewest, most + 1),
            np.array(kinds, np.int64).reshape(-1, 3),
            *drawing.head_start_tables(self.bins, len(self._homes)),
            self._homes, -1 if self.past_lines is None else self.past_lines, self.drift,
            generator=np.zeros(2, np.uint64),
            sums=np.zeros(grid.slots),
            taken=np.zeros(grid.slots, np.bool_),
            case=np.zeros((2, self.longest_order), np.int64),
        )  # fmt: skip


def first_episode(stream: str) -> int:
    """Streams lie so far apart in the numbering of episodes that no run gets from one to the next."""
    return STREAMS.index(check_choice("stream", stream, STREAMS)) << 62


def check_drawn(succeeded: bool) -> None:
    if not succeeded:
        raise InputError(
            "no drawn layout has an order of this order_size, depth and spread; "
            "lower depth or order_size, raise fill, or change spread"
        )


def _or(value: object, default: object) -> object:
    return default if value is None else value


def _given(values: Mapping[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in values.items() if value is not None}


def _read_preset(task: str | None, preset: str | None) -> tuple[str, dict[str, Any]]:
    """The task, and the preset's keywords."""
    if preset is None:
        return check_choice("task", _or(task, "relocation"), ALL_TASKS), {}
    its_task, keywords = PRESETS[check_choice("preset", preset, PRESETS)]
    if task not in (None, its_task):
        raise InputError(f"the preset {preset!r} belongs to the task {its_task!r}, not to {show(task)}")
    return its_task, keywords


def _read_warehouse(
    given: Warehouse | Mapping[str, Any] | None, usual: dict[str, Any], plan: Floor | None
) -> Warehouse:
    size = {} if plan is None else {"x": plan.x, "y": plan.y}
    fields = {} if given is None else given
    grid = Warehouse.parse({**usual, **size, **fields} if isinstance(fields, Mapping) else fields)
    if plan is not None and (grid.x, grid.y) != (plan.x, plan.y):
        raise InputError(
            f"the floor has {plan.x}×{plan.y} cells, and the warehouse {grid.x}×{grid.y}; give only its height"
        )
    return grid


def _read_site(site: object, given: dict[str, Any], usual: dict[str, Any], plan: Floor | None, grid: Warehouse) -> Site:
    """Each field as given, else as on the floor, else as in `site`, else the preset's."""
    if site is None:
        fields = {"robots": presets.SITE_ROBOTS, "ports": min(presets.SITE_PORTS, grid.y)}
        fields |= {name: usual[name] for name in SITE_FIELDS if name in usual}
        if usual.get("traffic") and given.get("traffic", True):
            given = {"turn_seconds": presets.REAL_TURN_SECONDS, **given}
    else:
        fields = Site.parse(cast(Site, site), grid).to_dict()
    fields |= (plan.site_fields() if plan else {}) | given
    ports = fields["ports"]
    return Site.parse({**fields, "ports": spread_ports(ports, grid) if isinstance(ports, Number) else ports}, grid)


def _read_order_size(value: object, bins: int) -> tuple[int, int]:
    ends = value if isinstance(value, list | tuple) else (value, value)
    if len(ends) != 2:
        raise InputError(f"order_size must be a number, or the fewest and the most, got {show(value)}")
    most = check_integer("order_size", ends[1], 1, min(bins, limits.ORDER_LINES))
    return check_integer("order_size", ends[0], 1, most), most
