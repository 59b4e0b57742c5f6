"""Rows that start episode after episode: from a generator, a list of instances or a user's function."""

import os
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from autostore_env import limits
from autostore_env.engine.observation import ObservationLayout
from autostore_env.engine.protocol import Observation, View
from autostore_env.engine.rows import Outcome
from autostore_env.engine.shaping import Potential, Shaping
from autostore_env.engine.views import row_of
from autostore_env.envs.arguments import check_keywords, warn_of_other_rules
from autostore_env.errors import (
    InputError,
    check_choice,
    check_flag,
    check_integer,
    check_number,
    check_seed,
    located,
    show,
)
from autostore_env.io.files import PathLike
from autostore_env.kernels.arrays import Array
from autostore_env.kernels.rng import new_generator
from autostore_env.models import MODELS
from autostore_env.problem.generator import KEYWORDS, Generator, check_drawn
from autostore_env.problem.instance import Instance
from autostore_env.problem.packing import Packed
from autostore_env.problem.rules import SITE, Rules

InstanceFunction = Callable[[np.random.Generator], Instance]
Source = Instance | PathLike | Sequence[Instance | PathLike] | InstanceFunction | Generator

RULE_KEYWORDS = ("sequence", "closed", "objective", "lookahead")
ENV_KEYWORDS = (
    *("instance", "max_order_size", "illegal_action", "illegal_penalty", "shaping", "endless", "constant_info"),
    *RULE_KEYWORDS,
    *KEYWORDS,
)
SPARE_ORDERS = 64
"""An endless row holds at least so many beyond those that are known."""
ENDLESS_EPISODES = 3 << 62
"""Where the draws of endless rows start, past every stream of the generator."""
PROBES = 8
"""Instances drawn from a user's function to size the spaces, where `max_order_size` is not given."""


class Batch:
    """What the single and the vector env share. `keywords` are those of `gym.make`."""

    def __init__(self, count: int, task: str, keywords: dict[str, Any], other_keywords: Sequence[str] = ()) -> None:
        check_keywords(keywords, (*ENV_KEYWORDS, *other_keywords))
        given = {name: value for name, value in keywords.items() if value is not None}
        rules = Rules(task, **{name: given.get(name) for name in RULE_KEYWORDS})
        self._rules, self._chosen_rules, model = rules, given.keys() & RULE_KEYWORDS, MODELS[task]
        on_illegal = check_choice("illegal_action", given.get("illegal_action", "nearest"), ("nearest", "raise"))
        self.raises = on_illegal == "raise"
        self.penalty = check_number("illegal_penalty", given.get("illegal_penalty", 10.0), 0, 1e12)
        self.endless = check_flag("endless", given.get("endless", False))
        if self.endless and not rules.serves_all_orders:
            raise InputError(f"the task {task!r} plays one order only, so it can't be endless")
        self.constant_info = check_flag("constant_info", given.get("constant_info", self.endless or task == SITE))
        wanted = given.get("max_order_size", model.usual_order_size)
        if wanted is not None:
            wanted = check_integer("max_order_size", wanted, 1, limits.ORDER_LINES)

        source, drawn = given.get("instance"), {name: given[name] for name in KEYWORDS if name in given}
        if source is None:
            source = Generator(task, **drawn)
        elif drawn:
            raise InputError(f"{next(iter(drawn))}= shapes generated instances, so it can't go with instance=")
        self.generator = source if isinstance(source, Generator) else None
        self._function: InstanceFunction | None = source if callable(source) else None
        self._pool: list[Packed] = []
        if isinstance(source, Generator):
            if wanted is not None and wanted < source.longest_order and source.site is None:
                raise InputError(f"max_order_size is {wanted}, but orders have up to {source.longest_order} bins")
            self.rows = model.rows(count, source, rules, wanted or source.longest_order, source.orders)
            self.recipe = source.recipe()
        else:
            samples = self._samples(source, 1 if wanted else PROBES)
            longest = wanted or max(packed.longest_order for packed in samples)
            self.rows = model.rows(count, samples[0], rules, longest)
            for index, packed in enumerate(samples):
                with located(f"instance[{index}]" if len(samples) > 1 else "instance"):
                    self.rows.check_fit(packed)
        self.counts = [name for name, kind in self.rows.TOTALS.items() if kind is int]
        """The totals that are whole numbers."""
        shaping = given.get("shaping")
        self.shaping = shaping if shaping is None or isinstance(shaping, Shaping) else Potential(shaping)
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

    def _samples(self, source: object, probes: int) -> list[Packed]:
        if self._function is not None:
            return [self._call(self._function, np.random.default_rng(probe)) for probe in range(probes)]
        items = source if isinstance(source, list | tuple) else [source]
        if not items:
            raise InputError("instance is an empty list; give at least one")
        self._pool = [self._pack(item) for item in items]
        return self._pool

    def _pack(self, instance: object) -> Packed:
        if isinstance(instance, str | os.PathLike):
            instance = Instance.load(instance)
        if not isinstance(instance, Instance):
            raise InputError(f"an instance is an Instance or a file's path, got {show(instance)}")
        if (instance.site is None) == (self._rules.task != SITE):  # Else it is refused, with a message of its own.
            warn_of_other_rules(instance, self._rules, self._chosen_rules)
        return Packed.of(instance)

    def _call(self, function: InstanceFunction, random: np.random.Generator) -> Packed:
        instance = function(random)
        if not isinstance(instance, Instance):
            raise InputError(f"the function given as instance must return an Instance, got {show(instance)}")
        return self._pack(instance)

    def seed(self, seeds: Sequence[int | None]) -> None:
        """Start each row's sequence of episodes anew; a row with `None` goes on with its own."""
        for b, seed in enumerate(seeds):
            if seed is not None:
                self.seeds[b] = check_seed(seed) % 2**64, 0, 0
                self._randoms.pop(b, None)

    @property
    def draws_in_kernel(self) -> bool:
        """Whether `load_next` is only a kernel's work, which any thread may do for its own rows."""
        return self.generator is not None and not self._given and not self.endless

    def load_next(self, rows: Array) -> None:
        """Load the next episode into each of `rows`. The next step of such a row begins it."""
        if self.generator is not None:
            for b in self._given.intersection(rows.tolist()) if self._given else ():
                self.rows.use(b, self.generator)
                self._given.remove(b)
            check_drawn(self.rows.KERNELS.draw(self.rows.state, rows, self.recipe, self.seeds))
            for b in rows.tolist() if self.endless else ():
                self._supply(b, self.recipe.sizes)
            return
        for b in rows.tolist():
            if b not in self._randoms:
                self._randoms[b] = np.random.default_rng(int(self.seeds[b, 0]))
            random = self._randoms[b]
            if self._function is not None:
                self._load(b, self._call(self._function, random))
            else:
                self._load(b, self._pool[random.integers(len(self._pool)) if len(self._pool) > 1 else 0])

    def load_given(self, rows: Array, instance: object) -> None:
        packed = self._pack(instance)
        with located(instance if isinstance(instance, str | os.PathLike) else "options['instance']"):
            for b in rows.tolist():
                self._load(b, packed)
                self._given.add(b)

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
        return MODELS[self.rows.rules.task].view(self.rows, b)

    def layout(self, observation: str) -> ObservationLayout:
        return ObservationLayout(self.rows, observation)
