"""The instances that a user gives an env, as a list or a function, and the rules that they bring."""

import os
from collections.abc import Mapping
from typing import Any

import numpy as np

from autostore_env.errors import InputError, show
from autostore_env.problem.instance import Instance, check_task
from autostore_env.problem.packing import Packed
from autostore_env.problem.rules import Rules
from autostore_env.problem.settling import settle_shared_rules


class GivenInstances:
    """`named` are the task and the rules that the env's id and keywords name. A function is tried `probes` times."""

    def __init__(self, source: object, named: Mapping[str, Any], probes: int) -> None:
        self._function, self._named = source if callable(source) else None, named
        if self._function is not None:
            found = {f"instance (seed {seed})": self._call(np.random.default_rng(seed)) for seed in range(probes)}
        elif isinstance(source, list | tuple):
            found = {f"instance[{index}]": read_instance(item) for index, item in enumerate(source)}
        else:
            found = {"instance": read_instance(source)}
        if not found:
            raise InputError("instance is an empty list; give at least one")
        self.rules = settle_shared_rules(named, found)
        self.samples = {place: Packed.of(instance) for place, instance in found.items()}
        """By their names in errors: the list, or what the function gave when it was tried."""
        self._pool = list(self.samples.values())

    def draw(self, random: np.random.Generator) -> Packed:
        if self._function is not None:
            return pack_for(self._call(random), self.rules, self._named)
        return self._pool[random.integers(len(self._pool)) if len(self._pool) > 1 else 0]

    def _call(self, random: np.random.Generator) -> Instance:
        assert self._function is not None
        instance = self._function(random)
        if not isinstance(instance, Instance):
            raise InputError(f"the function given as instance must return an Instance, got {show(instance)}")
        return instance


def read_instance(given: object) -> Instance:
    if isinstance(given, str | os.PathLike):
        return Instance.load(given)
    if not isinstance(given, Instance):
        raise InputError(f"an instance is an Instance or a file's path, got {show(given)}")
    return given


def pack_for(instance: Instance, rules: Rules, named: Mapping[str, Any]) -> Packed:
    """For an env that is already made, and so can't take on a rule of the instance."""
    check_task(instance.site, rules.task)
    for name, value in (instance.rules or {}).items():
        if name not in named and value != (played := getattr(rules, name)):
            raise InputError(
                f"the instance has the rule {name}={value!r}, and this env was made under {name}={played!r}. "
                f"Make the env with {name}={value!r}, or with {name}={played!r} to overrule the instance"
            )
    return Packed.of(instance)
