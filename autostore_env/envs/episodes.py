"""Rows that start episode after episode: from a generator, a list of instances or a user's function."""

import os
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from gymnasium import spaces

from autostore_env import limits
from autostore_env.engine.observation import KINDS, ObservationLayout
from autostore_env.engine.protocol import Observation, View
from autostore_env.engine.rows import Outcome, Rows
from autostore_env.engine.shaping import Potential
from autostore_env.engine.views import row_of
from autostore_env.envs.arguments import check_keywords, read_shaping
from autostore_env.envs.instances import GivenInstances, pack_for, read_instance
from autostore_env.errors import (
    InputError,
    check_choice,
    check_flag,
    check_integer,
    check_number,
    check_seed,
    located,
)
from autostore_env.kernels.arrays import Array
from autostore_env.kernels.rng import new_generator
from autostore_env.models import MODELS
from autostore_env.problem.generator import KEYWORDS, Generator, check_drawn, first_episode
from autostore_env.problem.packing import Packed
from autostore_env.problem.rules import RULE_NAMES, Rules
from autostore_env.problem.settling import settle_rules
from autostore_env.problem.sight import Sight, mark

RULE_KEYWORDS = tuple(name for name in RULE_NAMES if name != "task")
ENV_KEYWORDS = (
    *("instance", "max_order_size", "max_lookahead", "illegal_action", "illegal_penalty"),
    *("shaping", "endless", "constant_info", "details"),
    *RULE_KEYWORDS,
    *KEYWORDS,
)
SPARE_ORDERS = 64
"""An endless row holds at least so many beyond those that are known."""
ENDLESS_EPISODES = 3 << 62
"""Where the draws of endless rows start, past every stream of the generator."""
PROBES = 8
"""Instances drawn from a user's function to size the spaces, where `max_order_size` is not given."""


class NoObservation(ObservationLayout):
    """For a learner that reads the state itself. The kernels observe nothing where a frame has no rows."""

    def space(self) -> spaces.Dict:
        return spaces.Dict()

    def new_frame(self, count: int) -> Any:
        return super().new_frame(0)

    def batch(self, frame: Any) -> Observation:
        return {}

    single = batch


class Batch:
    """What the single and the vector env share. `keywords` are those of `gym.make`."""

    def __init__(self, count: int, task: str, keywords: dict[str, Any], other_keywords: Sequence[str] = ()) -> None:
        check_keywords(keywords, (*ENV_KEYWORDS, *other_keywords))
        given = {name: value for name, value in keywords.items() if value is not None}
        self._named = {"task": task} | {name: given[name] for name in RULE_KEYWORDS if name in given}
        self.model = MODELS[check_choice("task", task, MODELS)]
        on_illegal = check_choice("illegal_action", given.get("illegal_action", "nearest"), ("nearest", "raise"))
        self.raises = on_illegal == "raise"
        self.penalty = check_number("illegal_penalty", given.get("illegal_penalty", 10.0), 0, 1e12)
        self.endless = check_flag("endless", given.get("endless", False))
        if self.endless and not Rules(task).serves_all_orders:
            raise InputError(f"the task {task!r} plays one order only, so it can't be endless")
        usually_constant = self.endless or self.model.constant_info
        self.constant_info = check_flag("constant_info", given.get("constant_info", usually_constant))
        self.generator: Generator | None = None
        self._instances: GivenInstances | None = None
        self.rows = self._new_rows(count, given)
        self._choose_tables(given)
        self.details = check_flag("details", given.get("details", False))
        if self.details and not (self.constant_info and self.rows.details()):
            raise InputError("details are for a site, and need its constant_info, which is the default")
        self.counts = [name for name, kind in self.rows.TOTALS.items() if kind is int]
        """The totals that are whole numbers."""
        self.shaping = read_shaping(given.get("shaping"))
        if self.shaping is not None:
            self.shaping.check(self.rows)
        self._supplies: dict[int, tuple[Array, Array]] = {}
        """For each endless row, the sizes that its further orders can have, and their random generator."""
        self.seeds = np.zeros((count, 3), np.uint64)
        """Each row's seed, the number of its next generated episode, and how many endless ones it has begun."""
        self._randoms: dict[int, np.random.Generator] = {}
        self._given: set[int] = set()
        """Generated rows that hold a given instance for now."""
        self.seed([int(seed) for seed in np.random.SeedSequence().generate_state(count, np.uint64)])

    def _new_rows(self, count: int, given: dict[str, Any]) -> Rows:
        order_size = given.get("max_order_size", self.model.usual_order_size)
        if order_size is not None:
            order_size = check_integer("max_order_size", order_size, 1, limits.ORDER_LINES)
        source, drawn = given.get("instance"), {name: given[name] for name in KEYWORDS if name in given}
        if source is None:
            source = Generator(self._named["task"], **drawn)
        elif clashing := [name for name in drawn if (name, drawn[name]) != ("preset", "real")]:  # That is an id's.
            raise InputError(f"{clashing[0]}= shapes generated instances, so it can't go with instance=")
        if isinstance(source, Generator):
            cuts_orders = self.model.usual_order_size is not None
            if order_size is not None and order_size < source.longest_order and not cuts_orders:
                raise InputError(f"max_order_size is {order_size}, but orders have up to {source.longest_order} bins")
            self.generator, self.recipe = source, source.recipe()
            rules = settle_rules(source.rules | self._named)
            return self.model.rows(count, source, rules, order_size or source.longest_order, source.orders)
        self._instances = instances = GivenInstances(source, self._named, 1 if order_size else PROBES)
        samples = list(instances.samples.values())
        longest = order_size or max(packed.longest_order for packed in samples)
        rows = self.model.rows(count, samples[0], instances.rules, longest)
        for place, packed in instances.samples.items():
            with located(place):
                rows.check_fit(packed)
        return rows

    def _choose_tables(self, given: dict[str, Any]) -> None:
        """They follow from the id and the keywords, and not from the instances."""
        rows, real = self.rows, self.model.real_tables
        if given.get("preset") == "real":
            rows.table_names = (*rows.table_names, *real)
        else:
            needed = ("status",) if rows.rules.dispatch == "agent" else ()
            rows.table_names = tuple(name for name in rows.table_names if name not in real or name in needed)
        room = given.get("max_lookahead", rows.rules.lookahead)
        rows.max_lookahead = check_integer("max_lookahead", room, rows.rules.lookahead, limits.LOOKAHEAD)

    def set_demand(self, b: int, weights: Mapping[Any, float]) -> None:
        if self.model.set_demand is None:
            raise InputError(f"the task {self.rows.rules.task!r} takes no forecast; only a site does")
        self.model.set_demand(self.view(b), weights)

    def seed(self, seeds: Sequence[int | None], stream: str = "play") -> None:
        """Start each row's sequence of episodes anew, in a stream of the generator. A row with `None` goes on."""
        first = first_episode(stream)
        if first and (self.generator is None or all(seed is None for seed in seeds)):
            raise InputError(f"the stream {stream!r} needs a seed, and instances that a generator draws")
        for b, seed in enumerate(seeds):
            if seed is not None:
                self.seeds[b] = check_seed(seed) % 2**64, first, 0
                self._randoms.pop(b, None)

    @property
    def draws_in_kernel(self) -> bool:
        """Whether `load_next` is only a kernel's work, which any thread may do for its own rows."""
        return self.generator is not None and not self._given and not self.endless

    def load_next(self, rows: Array) -> None:
        """Load the next episode into each of `rows`. The next step of such a row begins it."""
        if self._instances is not None:
            for b in rows.tolist():
                if b not in self._randoms:
                    self._randoms[b] = np.random.default_rng(int(self.seeds[b, 0]))
                self._load(b, self._instances.draw(self._randoms[b]))
            return
        assert self.generator is not None
        if self._given:
            for b in self._given.intersection(rows.tolist()):
                self.rows.use(b, self.generator)
                self._given.remove(b)
        check_drawn(self.rows.KERNELS.draw(self.rows.state, rows, self.recipe, self.seeds))
        if self.endless:
            for b in rows.tolist():
                self._supply(b, self.recipe.sizes)

    def load_given(self, rows: Array, given: object) -> None:
        """`given` is one instance for all of `rows`, or a list with one for each row of the batch."""
        if not isinstance(given, list | tuple):
            packed = dict.fromkeys(rows.tolist(), self._pack(given, "options['instance']"))
        elif len(given) == len(self.seeds):
            packed = {b: self._pack(given[b], f"options['instance'][{b}]") for b in rows.tolist()}
        else:
            raise InputError(f"options['instance'] lists {len(given)} instances for {len(self.seeds)} envs")
        for b, each in packed.items():
            self._load(b, each)
            self._given.add(b)

    def _pack(self, given: object, place: str) -> Packed:
        instance = read_instance(given)
        with located(given if isinstance(given, str | os.PathLike) else place):
            packed = pack_for(instance, self.rows.rules, self._named)
            self.rows.check_fit(packed)
        return packed

    def restore(self, rows: Array, view: Any) -> None:
        """Put a copy of a state into each of `rows`."""
        with located("options['state']"):
            source, source_b = row_of(view)
            if view.done:
                raise InputError("that episode has ended")
            for b in rows.tolist():
                self.rows.restore(b, source, source_b)
                self._given.add(b)
                if self.endless:
                    seen = self.rows.known_part(b).seen_starts
                    self._supply(b, self.recipe.sizes if self.generator or seen is None else np.diff(seen))

    def _load(self, b: int, packed: Packed) -> None:
        self.rows.load(b, packed)
        if self.endless:
            self._supply(b, np.diff(packed.order_start))

    def _supply(self, b: int, sizes: Array) -> None:
        """Start an endless row's supply of further orders."""
        self.seeds[b, 2] += np.uint64(1)
        seed, _, supplies = self.seeds[b].tolist()
        self.rows.make_endless(b)
        self._supplies[b] = sizes, new_generator(seed, ENDLESS_EPISODES + supplies)
        self._extend(b)

    def _extend(self, b: int) -> None:
        self.rows.extend(b, 2 * SPARE_ORDERS + self.rows.rules.lookahead, *self._supplies[b])

    def top_up(self) -> None:
        """After a step of endless rows, keep each well ahead of what its next step can show or serve."""
        for b in np.flatnonzero(self.rows.orders_ahead() < SPARE_ORDERS + self.rows.rules.lookahead).tolist():
            self._extend(b)

    def observe(self, rows: Array, frame: Any) -> None:
        """Write the observation of rows that were not just stepped."""
        if len(frame.action_mask):
            for b in rows.tolist():
                self.rows.KERNELS.observe(self.state, b, frame, b)

    def masks(self) -> Array:
        masks = np.empty((len(self.seeds), self.rows.action_count), np.bool_)
        self.rows.KERNELS.masks(self.state, np.arange(len(masks)), masks)
        return masks

    def shaped(self, noted: Any, observations: Observation, outcome: Outcome) -> Array:
        """The rewards of a step, with the bonus of `shaping`."""
        assert self.shaping is not None
        unpenalised, terminated = outcome.reward + self.penalty * outcome.illegal, outcome.ended & (not self.endless)
        bonus = self.shaping.bonus(noted, self.rows, observations, unpenalised, terminated)
        return outcome.reward + self.shaping.weight * bonus

    @property
    def state(self) -> Any:
        return self.rows.state

    def view(self, b: int) -> View:
        return self.model.view(self.rows, b)

    def layout(self, observation: str) -> ObservationLayout:
        if check_choice("observation", observation, (*KINDS, "none")) != "none":
            return ObservationLayout(self.rows, observation)
        if isinstance(self.shaping, Potential):
            raise InputError("a potential reads the observation, so it can't go with observation='none'")
        return NoObservation(self.rows)

    def space(self, layout: ObservationLayout) -> spaces.Dict:
        """One row's. An agent that has it as its `observation_space` gets this observation wherever it plays."""
        return mark(layout.space(), Sight(self.rows.max_lookahead, self.rows.max_order_size))
