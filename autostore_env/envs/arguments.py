"""Checking what `gym.make` and `reset` are given."""

from collections.abc import Collection, Sequence
from pkgutil import resolve_name
from typing import Any, cast

from gymnasium import Env
from gymnasium.vector import VectorEnv

from autostore_env.engine.shaping import Potential, Shaping
from autostore_env.errors import InputError, check_choice, check_names, check_seed, show, suggest

SHAPINGS = {
    "learned": "autostore_env.agents:LearnedShaping",
    "foresight": "autostore_env.agents:foresight_shaping",
    "none": None,
}
"""They belong to agents, which lie above the envs. So they are entry points, loaded only when a user names one."""


class UnknownKeyword(InputError, TypeError):
    """TorchRL finds out which keywords an env takes by Python's usual error, and reads its usual words."""


def check_keywords(names: Collection[str], known: Sequence[str]) -> None:
    for name in names:
        if name not in known:
            raise UnknownKeyword(f"the env got an unexpected keyword argument {show(name)}. {suggest(name, known)}")


def read_shaping(shaping: Any) -> Shaping | None:
    """From the keyword `shaping`: a name, a `Shaping` or a potential function."""
    if isinstance(shaping, str):
        maker = SHAPINGS[check_choice("shaping", shaping, SHAPINGS)]
        return None if maker is None else cast(Shaping, resolve_name(maker)())
    return shaping if shaping is None or isinstance(shaping, Shaping) else Potential(shaping)


def read_options(options: object, known: Sequence[str]) -> dict[str, Any]:
    if options is None:
        return {}
    if not isinstance(options, dict):
        raise InputError(f"options must be a dict, got {show(options)}")
    check_names("option", options, known)
    if options.get("instance") is not None and options.get("state") is not None:
        raise InputError("options can hold an instance or a state, not both")
    return options


def seed_for(env: Env[Any, Any] | VectorEnv[Any, Any, Any], seed: object) -> int | None:
    """The seed of a reset: the given one, else a draw from an `np_random` that the user has set, else none."""
    if seed is not None:
        return check_seed(seed)
    return int(env.np_random.integers(2**63)) if env.np_random_seed == -1 else None
