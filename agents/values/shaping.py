"""The learned prices as an env's reward."""

from collections.abc import Callable, Mapping
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from autostore_env.agents.site import learned_books
from autostore_env.agents.site.outlook import new_outlook
from autostore_env.agents.values import shift
from autostore_env.agents.values.desk import Books, Desk, new_books, new_desk
from autostore_env.agents.values.network import MINIBATCH, fit, new_network
from autostore_env.agents.values.stack_values import Values
from autostore_env.agents.values.timing import fit_timing, new_timing
from autostore_env.engine.protocol import Observation
from autostore_env.engine.rows import Rows
from autostore_env.engine.shaping import Shaping
from autostore_env.errors import InputError, check_number, check_seed
from autostore_env.kernels.arrays import NOTHING, Array
from autostore_env.kernels.rng import new_generator
from autostore_env.models import MODELS
from autostore_env.problem.rules import SITE

JUDGES: dict[str, Callable[..., None]] = {SITE: learned_books.judge_rows, "shift": shift.judge_rows}


class LearnedShaping(Shaping):
    """A step earns minus the seconds by which its action's learned price exceeds the cheapest. Train with discount 0.

    It starts from nothing, and learns from every step of the envs that use it, unless `learning` is set to False.
    """

    def __init__(self, weight: float = 1.0, seed: int = 0) -> None:
        self.weight, self.learning = check_number("weight", weight, 0, 1), True
        random = np.random.default_rng(check_seed(seed))
        self._values = Values(new_network(random), new_network(random), np.zeros(1), np.empty(0))
        self._timing, self._generator = new_timing(), new_generator(seed)
        self._task: str | None = None
        self._envs: WeakKeyDictionary[Rows, tuple[Desk, Books]] = WeakKeyDictionary()

    def __repr__(self) -> str:
        return f"LearnedShaping(weight={self.weight})"

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_envs": None}

    def __setstate__(self, fields: dict[str, Any]) -> None:
        vars(self).update(fields, _envs=WeakKeyDictionary())

    def check(self, rows: Rows) -> None:
        if rows.rules.task not in JUDGES or rows.rules.objective == "moves":
            raise InputError(
                "the learned shaping is for the time of a site or a shift, "
                f"not for the {rows.rules.objective} of the task {rows.rules.task!r}"
            )
        if self._task not in (None, rows.rules.task):
            raise InputError(f"this shaping has the prices of a {self._task}; make another for a {rows.rules.task}")
        self._task = rows.rules.task

    def before(self, rows: Rows, observations: Observation, actions: Array) -> Array:
        return self.judge(rows, actions)[1]

    def bonus(self, noted: Array, rows: Rows, observations: Observation, rewards: Array, terminated: Array) -> Array:
        return -noted - rewards

    def judge(self, rows: Rows, actions: Array) -> tuple[Array, Array]:
        """Learn from the actions that an env's `rows` are about to play, where -1 stands for the cheapest.

        Returns the actions with those filled in, and the seconds by which each is dearer than the cheapest.
        """
        self.check(rows)
        actions, count = np.array(actions, np.int64), len(rows.names)
        if actions.shape != (count,) or actions.min() < NOTHING or actions.max() >= rows.action_count:
            raise InputError(f"actions must be {count} numbers from -1 to {rows.action_count - 1}")
        if rows not in self._envs:
            (x, y, height), robots = rows.size, len(MODELS[rows.rules.task].view(rows, 0).agv_names)
            outlook = new_outlook(rows.state) if rows.rules.task == SITE else None
            desk = new_desk(self._values, self._timing, self._generator, x * y, height, outlook)
            self._envs[rows] = desk, new_books(count, robots, x * y)
        (desk, books), extra_seconds = self._envs[rows], np.zeros(count)
        for first in range(0, count, MINIBATCH):
            JUDGES[rows.rules.task](rows.state, first, actions, desk, books, bool(self.learning), extra_seconds)
            fit(self._values.of_bins)
            if fit(self._values.of_room):
                fit_timing(self._timing)
        return actions.clip(0), extra_seconds

    def state_dict(self) -> dict[str, Array]:
        """A copy of all that was learned. The notes on running episodes are no part of it."""
        return {name: array.copy() for name, array in self._learned().items()}

    def load_state_dict(self, arrays: Mapping[str, Array]) -> None:
        own = self._learned()
        for name in sorted(own.keys() | arrays.keys()):
            fits = name in own and name in arrays and own[name].shape == arrays[name].shape
            if not (fits and np.isfinite(arrays[name]).all()):
                raise InputError(f"this is no state of the learned shaping: {name!r} is missing, unknown or damaged")
        for name, array in own.items():
            array[...] = arrays[name]
        self._values.of_bins.waiting[0] = self._values.of_room.waiting[0] = 0
        self._envs.clear()

    def _learned(self) -> dict[str, Array]:
        arrays = {f"timing.{name}": array for name, array in self._timing._asdict().items()}
        for name, network in (("bins", self._values.of_bins), ("room", self._values.of_room)):
            arrays |= {f"{name}.weights": network.weights, f"{name}.updates": network.updates}
        return arrays | {"usual_rent": self._values.usual_rent, "generator": self._generator.view(np.int64)}
