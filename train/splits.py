"""Which episodes a run trains on, which it is judged on, and which it never sees."""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from datetime import timedelta
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from gymnasium.vector import AutoresetMode, VectorEnv

from autostore_env.agents.loading import describe_exception
from autostore_env.engine.rows import Rows
from autostore_env.envs.vector import AutoStoreVectorEnv
from autostore_env.errors import InputError, located, show
from autostore_env.problem.instance import Instance
from autostore_env.problem.rules import Rules
from autostore_env.train.config import Config, Envs, OwnCode
from autostore_env.train.settings import load_instances

VALIDATION_SHARE = 0.2
"""Of a user's orders or files that are not held out."""
TRAINING_STARTS, VALIDATION_STARTS, SINGLE_ORDERS = 32, 4, 1_000


@dataclass(frozen=True)
class Group:
    """One kind of env."""

    task: str
    keywords: dict[str, Any]
    """Those to train with."""
    wrapper: Callable[[Envs], Envs] | None = None
    judged_on: list[Instance] = field(default_factory=list)
    """Of a user's files. A generator or a function draws instances of its own for that."""
    is_judged_unseen: bool = True
    """Not where there is a single order, which must serve for both."""
    held_out: list[Instance] = field(default_factory=list)
    checksum: str = ""
    files: list[Path] = field(default_factory=list)

    def make_envs(self, count: int, **overrides: Any) -> Envs:
        """The native batch, inside the user's wrapper."""
        keywords: dict[str, Any] = {"constant_info": self.wrapper is not None} | self.keywords | overrides
        envs = AutoStoreVectorEnv(count, self.task, autoreset_mode=AutoresetMode.SAME_STEP, **keywords)
        return envs if self.wrapper is None else _wrapped(envs, self.wrapper)

    @cached_property
    def sample(self) -> Envs:
        """One env, which shows the spaces and the rules."""
        return self.make_envs(1)

    @property
    def rows(self) -> Rows:
        return native(self.sample).rows


def native(envs: Envs) -> AutoStoreVectorEnv:
    """The batch inside any wrappers."""
    inner = envs.unwrapped
    assert isinstance(inner, AutoStoreVectorEnv)
    return inner


def _wrapped(envs: Envs, wrapper: Callable[[Envs], Envs]) -> Envs:
    try:
        wrapped = wrapper(envs)
    except Exception as error:
        cause = describe_exception(error)
        raise InputError(f"wrapper must take a vector env, as gymnasium.vector's do; it raised {cause}") from error
    if not isinstance(wrapped, VectorEnv) or wrapped.unwrapped is not envs:
        raise InputError(f"wrapper must return a gymnasium.vector.VectorWrapper around its env, got {show(wrapped)}")
    spaces = [(each.single_observation_space, each.single_action_space) for each in (envs, wrapped)]
    if spaces[0] != spaces[1]:
        raise InputError("wrapper may change only the rewards, since the stored policy plays without it")
    return wrapped


def plan_groups(config: Config, own: OwnCode) -> list[Group]:
    """Check every kind of env, and split users' instances. A kind that the mix repeats is one object."""
    groups: list[Group] = []
    for index, kind in enumerate(mix := config.mix or [{}]):
        if (first := mix.index(kind)) < index:
            groups.append(groups[first])
            continue
        with located(f"the configuration's mix[{index}]" if config.mix else "the configuration's env"):
            group = Group(config.task, config.env | kind, own.wrapper)
            if own.instance is not None:
                group.keywords["instance"] = own.instance
            elif group.keywords.get("instance") is not None:
                group = _split(group, config.hold_out)
            group.sample  # noqa: B018 (it refuses bad keywords)
        groups.append(group)
    return groups


def _split(group: Group, hold_out: float) -> Group:
    """Files, or the orders of a single file: the first to train on, then to judge on, then held out."""
    files = load_instances(group.keywords["instance"])
    instances = list(files.values())
    count = len(instances) if len(instances) > 1 else len(instances[0].orders)
    seen = max(1, count - round(count * hold_out))
    trained = max(1, seen - max(1, round(seen * VALIDATION_SHARE)))
    judged = range(trained, seen) or range(1)
    if len(instances) > 1:
        parts = instances[:trained], [instances[index] for index in judged], instances[seen:]
    else:
        [whole], in_turn = instances, Rules(group.task).serves_all_orders
        parts = (
            _starts(whole, range(trained), TRAINING_STARTS if in_turn else SINGLE_ORDERS, in_turn),
            _starts(whole, judged, VALIDATION_STARTS if in_turn else SINGLE_ORDERS // 4, in_turn),
            [with_orders(whole, list(range(seen, count)))] if seen < count else [],
        )
    # With files, the preset only adds the observation's tables for floors, traffic and pauses.
    preset = {"preset": "real"} if any(each.site and each.site.extras for each in instances) else {}
    return replace(
        group,
        keywords=preset | group.keywords | {"instance": parts[0]},
        judged_on=parts[1],
        is_judged_unseen=trained < seen,
        held_out=parts[2],
        checksum=hashlib.sha256("".join(each.checksum() for each in instances).encode()).hexdigest(),
        files=list(map(Path, files)),
    )


def _starts(whole: Instance, orders: range, most: int, in_turn: bool) -> list[Instance]:
    """Episodes that begin at different orders, since envs that all began at one would all see the same."""
    firsts = sorted({len(orders) * each // most for each in range(most)})
    if not in_turn:
        return [with_orders(whole, [orders[first]]) for first in firsts]
    if whole.site is not None and whole.site.pauses:  # Earlier orders can't follow, or they would miss their hours.
        return [with_orders(whole, list(orders[first:])) for first in firsts]
    return [with_orders(whole, [*orders[first:], *orders[:first]]) for first in firsts]


def with_orders(whole: Instance, orders: list[int]) -> Instance:
    """These orders, each released as long after the one before as it was in `whole`, on a clock that starts at 0."""
    changes: dict[str, Any] = {"orders": [whole.orders[order] for order in orders]}
    if whole.order_ids is not None:
        changes["order_ids"] = [whole.order_ids[order] for order in orders]
    if whole.site is not None and whole.release_seconds is not None:
        gaps, start = np.diff(whole.release_seconds, prepend=whole.release_seconds[0]), whole.release_seconds[orders[0]]
        changes["release_seconds"] = np.cumsum([0.0, *gaps[orders[1:]]]).tolist()
        pauses = tuple((max(begin - start, 0.0), end - start) for begin, end in whole.site.pauses if end > start)
        changes["site"] = replace(whole.site, pauses=pauses)
        changes["start_time"] = whole.start_time and whole.start_time + timedelta(seconds=start)
    return replace(whole, **changes)
