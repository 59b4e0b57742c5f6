"""What a run starts from and learns from, and how its policy's description says so."""

import platform
from importlib.metadata import version
from pathlib import Path
from typing import Any

from gymnasium import spaces

from autostore_env.agents.learned.kinds import BUILT_IN_NETWORKS, SHORTLIST, kind_for, new_constants
from autostore_env.agents.learned.named_network import class_name
from autostore_env.agents.learned.storage import SHIPPED, Architecture, Description, Policy, TableSpace
from autostore_env.agents.learned.trained import shipped_folder
from autostore_env.errors import InputError, show
from autostore_env.models import MODELS
from autostore_env.train.config import Config
from autostore_env.train.splits import Group

RANDOM, FROM_SCRATCH = "random weights", "PPO from scratch"
LIBRARIES = ("autostore-env", "numpy", "numba", "torch", "stable-baselines3", "sb3-contrib")


def starting_folder(config: Config, groups: list[Group]) -> Path | None:
    if config.start_from is None:
        return None
    if config.start_from in SHIPPED:
        return shipped_folder(config.start_from, groups[0].rows.rules)
    return Path(config.start_from)


def with_network_of(first: Policy, config: Config) -> Config:
    """A run keeps the network that it starts from. One of ours need not be named."""
    stored, named = first.description.network, "name" in config.network.model_fields_set
    if MODELS[first.description.task] is not MODELS[config.task]:
        raise InputError(f"start_from: {config.start_from} was trained on the task {first.description.task}")
    if class_name(stored.name) != class_name(config.network.name) and (named or stored.name not in BUILT_IN_NETWORKS):
        remedy = "leave --network out" if stored.name in BUILT_IN_NETWORKS else "name that one with --network"
        raise InputError(f"start_from: {config.start_from} has the network {show(stored.name)}; {remedy}")
    return keeping_network(stored, config)


def keeping_network(kept: Architecture, config: Config) -> Config:
    """Only the name may be the caller's, since a class's file can move."""
    name = config.network.model_dump(include={"name"}, exclude_unset=True)
    return config.model_copy(update={"network": kept.model_copy(update=name)})


def describe(config: Config, groups: list[Group], first: Policy | None) -> Description:
    """The weights that a run starts with."""
    stages, teachers = [], []
    fields: dict[str, Any] = {"kind": kind_for(config.network.name, groups[0].rows.rules), "network": config.network}
    fields["constants"] = new_constants(fields["kind"], config.task)
    lookaheads = [group.rows.max_lookahead for group in groups]
    order_sizes = [group.rows.max_order_size for group in groups]
    if first is not None:
        before = first.description
        stages, teachers = [f"{config.start_from} ({before.origin})"], list(before.learned_from)
        fields = {"kind": before.kind, "network": before.network, "constants": before.constants}
        lookaheads.append(before.lookahead or 0)
        order_sizes.append(before.max_order_size or 1)
    if config.imitate is not None:
        stages.append(f"imitation of {config.imitate}")
        teachers.append(f"the choices of {config.imitate}")
    if config.network.name != SHORTLIST:
        fields["max_order_size"] = max(order_sizes)
        fields["observation"] = _tables(groups, max_lookahead=max(lookaheads), max_order_size=max(order_sizes))
    return Description(
        task=config.task,
        origin=", then ".join(stages) or RANDOM,
        learned_from=teachers,
        lookahead=max(lookaheads),
        chooses_jobs=any(group.rows.rules.dispatch == "agent" for group in groups),
        training={"versions": {"python": platform.python_version()} | {name: version(name) for name in LIBRARIES}},
        **fields,
    )


def _tables(groups: list[Group], **sizes: int) -> dict[str, TableSpace]:
    """Those of the first kind of env. The others may have other sizes, but no other tables."""
    space: Any = groups[0].make_envs(1, **sizes).single_observation_space
    for index, group in enumerate(groups):
        own: Any = group.sample.single_observation_space
        if others := space.keys() ^ own.keys():
            raise InputError(
                f"only one of mix[0] and mix[{index}] has the table {min(others)!r}; a network needs the same"
            )
    if "stacks" not in space.keys():  # noqa: SIM118 (`in` asks a space for a value)
        raise InputError("env.observation must be full or compact for a network that reads it")
    boxes = {key: box for key, box in space.items() if isinstance(box, spaces.Box)}
    return {
        key: TableSpace(shape=list(box.shape), low=float(box.low.min()), high=float(box.high.max()))
        for key, box in boxes.items()
    }


def true_rewards(config: Config, groups: list[Group]) -> list[str]:
    """What validation and evolution measure."""
    if "wrapper" in config.code:
        return [f"the reward of the wrapper {config.code['wrapper']}"]
    return sorted({group.rows.rules.objective for group in groups})


def ppo_rewards(config: Config, groups: list[Group]) -> list[str]:
    """At full weight, `foresight`'s estimates take the true reward's place."""
    true, shaping = true_rewards(config, groups), config.ppo.shaping
    if shaping == "foresight":
        replaced = config.ppo.final_shaping == 1 and "wrapper" not in config.code
        return ["foresight's estimates"] if replaced else ["foresight's estimates", *true]
    if shaping == "learned":
        return [f"{reward}, through learned values" for reward in true]
    return [*true, f"the shaping {config.code['shaping']}"] if shaping == "own" else true


def trained_by(stage: str, rewards: list[str], description: Description) -> Description:
    """After an update by `stage`, which is named once however many it makes."""
    if stage == "PPO" and description.origin in (RANDOM, FROM_SCRATCH):
        origin = FROM_SCRATCH
    else:
        origin = description.origin.removesuffix(f", then {stage}") + f", then {stage}"
    learned_from = list(dict.fromkeys([*description.learned_from, *rewards]))
    return description.model_copy(update={"origin": origin, "learned_from": learned_from})
