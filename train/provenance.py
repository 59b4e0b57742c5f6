"""What a run starts from, and how its policy's description says so."""

import platform
from importlib.metadata import version
from pathlib import Path
from typing import Any

from autostore_env.agents.learned.named_network import class_name, covering
from autostore_env.agents.learned.storage import SHIPPED, Description, Policy
from autostore_env.agents.pair.foresight.constants import Constants, table_for
from autostore_env.errors import InputError, show
from autostore_env.problem.rules import SITE
from autostore_env.train.config import Config
from autostore_env.train.splits import Group

RANDOM, FROM_SCRATCH = "random weights", "PPO from scratch"
LIBRARIES = ("autostore-env", "numpy", "numba", "torch", "stable-baselines3", "sb3-contrib")


def starting_folder(config: Config) -> Path | None:
    if config.start_from is None:
        return None
    if config.start_from not in SHIPPED:
        return Path(config.start_from)
    return SHIPPED["ppo" if config.task == SITE else config.start_from] / config.task  # A site has one policy.


def starting_policy(config: Config) -> Policy | None:
    if (folder := starting_folder(config)) is None:
        return None
    policy = Policy.load(folder)
    stored, wanted = policy.description.network.name, config.network.name
    if (stored and class_name(stored)) != (wanted and class_name(wanted)):
        remedy = "leave --network out" if stored is None else "name that one with --network"
        raise InputError(f"start_from: {config.start_from} has the network {show(stored or 'ppo')}; {remedy}")
    return policy


def describe(config: Config, groups: list[Group], first: Policy | None) -> Description:
    """The weights that a run starts with."""
    stages = [f"{config.start_from} ({first.description.origin})"] if first else []
    stages += [] if config.imitate is None else [f"imitation of {config.imitate}"]
    versions = {"python": platform.python_version()} | {name: version(name) for name in LIBRARIES}
    inputs: dict[str, Any]
    if config.network.name is not None:
        all_spaces = [group.observation_space() for group in groups]
        inputs = {"observation": covering(all_spaces, first.description.observation if first else {})}
    elif first:
        inputs = {"constants": first.description.constants}
    else:
        inputs = {"constants": dict(zip(Constants._fields, table_for(config.task).T.tolist(), strict=True))}
    return Description(
        task=config.task,
        origin=", then ".join(stages) or RANDOM,
        network=first.description.network if first else config.network,
        training={"versions": versions},
        **inputs,
    )


def trained_by(stage: str, description: Description) -> Description:
    """After an update by `stage`, which is named once however many it makes."""
    if stage == "PPO" and description.origin in (RANDOM, FROM_SCRATCH):
        origin = FROM_SCRATCH
    else:
        origin = description.origin.removesuffix(f", then {stage}") + f", then {stage}"
    return description.model_copy(update={"origin": origin})
