"""A policy on disk: a folder with `policy.json` and `policy.safetensors`. Loading one runs no code from it."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, SerializerFunctionWrapHandler, model_serializer

from autostore_env import limits
from autostore_env.agents.learned import shortlist_network
from autostore_env.agents.learned.features import Lens
from autostore_env.agents.learned.tensor_files import read_tensors, write_tensors
from autostore_env.agents.pair.foresight.constants import Constants
from autostore_env.errors import InputError, check_names, check_number, located
from autostore_env.io.files import PathLike, check_format, read_json, write_atomic
from autostore_env.io.validation import Checked
from autostore_env.kernels.arrays import Array

FORMAT, VERSION = "autostore-policy", 2
DESCRIPTION_FILE, WEIGHTS_FILE = "policy.json", "policy.safetensors"
END_TO_END = "end-to-end"
SHIPPED = {"ppo": Path(__file__).with_name("weights"), END_TO_END: Path(__file__).with_name("weights") / END_TO_END}
"""Each has a folder for each task."""
LARGEST_WEIGHT = 1e4
"""Far above any trained weight of our networks, and low enough that no score overflows."""
SHORTLIST_KEYS, NAMED_KEYS = ("width", "shortlist", "pooling"), ("name", "options")

Task = Literal["relocation", "order", "shift", "site"]


class Architecture(Checked):
    """A named network, which reads the env's observation, or else the shortlist network of `ppo`."""

    name: str | None = None
    """`end-to-end`, or `module:Class`. What a file names here is never imported."""
    options: dict[str, Any] = Field(default_factory=dict)
    """Keywords of that class."""
    width: Annotated[int, Field(ge=1, le=1024)] = 32
    """Units in each layer that a stack passes through."""
    shortlist: Annotated[int, Field(ge=1, le=1024)] = 12
    """How many legal stacks are scored."""
    pooling: bool = True
    """Whether each stack's score also sees the mean over the shortlist."""

    @property
    def used_keys(self) -> tuple[str, ...]:
        return SHORTLIST_KEYS if self.name is None else NAMED_KEYS

    @model_serializer(mode="wrap")
    def _without_unused_keys(self, dump: SerializerFunctionWrapHandler) -> dict[str, Any]:
        unused = set(type(self).model_fields) - set(self.used_keys) - self.model_fields_set
        return {key: value for key, value in dump(self).items() if key not in unused}


class TableSpace(Checked):
    """One float32 array of the observation."""

    shape: Annotated[list[Annotated[int, Field(ge=0, le=limits.SLOTS)]], Field(min_length=1, max_length=4)]
    low: float
    high: float


class Description(Checked):
    task: Task
    origin: str
    """How the weights began: from scratch, by imitation, or from another policy."""
    network: Architecture
    constants: dict[str, Annotated[list[float], Field(min_length=2, max_length=2)]] = Field(default_factory=dict)
    """For the shortlist network: those of `foresight` at the time of training, under equal and 80/20 demand."""
    observation: dict[str, TableSpace] = Field(default_factory=dict)
    """For a named network: what it was built for, beside `action_mask`."""
    training: dict[str, Any]
    """The configuration, library versions and steps. Only for people to read."""

    def lens(self) -> Lens:
        check_names("constant", self.constants, Constants._fields)
        for name in Constants._fields:
            low = 1e-6 if name in ("horizon", "own_request", "known_decay") else -1e6
            for each in self.constants.get(name, [None]):
                check_number(f"constants.{name}", each, low, 1 if name == "known_decay" else 1e6)
        return Lens(self.network.shortlist, np.array([self.constants[name] for name in Constants._fields]).T.copy())


@dataclass(frozen=True)
class Policy:
    description: Description
    weights: dict[str, Array]

    @classmethod
    def load(cls, folder: PathLike) -> Self:
        path = Path(folder, DESCRIPTION_FILE)
        if not path.exists():
            raise InputError(f"{folder}: holds no {DESCRIPTION_FILE}; a policy is a folder made by `autostore train`")
        data = read_json(path)
        with located(path):
            description = Description.parse(check_format(data, FORMAT, VERSION))
            if description.network.name is None:
                description.lens()
            elif "stacks" not in description.observation:
                raise InputError("the key 'observation.stacks' is missing")
        path = Path(folder, WEIGHTS_FILE)
        weights = read_tensors(path, needs_checksum=data["version"] > 1)
        if description.network.name is None:
            with located(path):
                check_weights(weights, shortlist_network.shapes(description.network.width))
        return cls(description, weights)

    def save(self, folder: PathLike) -> None:
        """Replaces the policy in `folder`. The weights go first, so a description always has its weights."""
        write_tensors(Path(folder, WEIGHTS_FILE), self.weights)
        data = {"format": FORMAT, "version": VERSION, **self.description.model_dump()}
        write_atomic(Path(folder, DESCRIPTION_FILE), json.dumps(data, indent=1) + "\n", overwrite=True)


def check_weights(weights: dict[str, Array], shapes: Mapping[str, tuple[int, ...]]) -> None:
    check_names("tensor", weights, shapes)
    for name, shape in shapes.items():
        if name not in weights:
            raise InputError(f"the tensor {name!r} is missing")
        found = weights[name]
        if found.shape != shape or found.dtype != np.float32:
            raise InputError(f"tensor {name!r} must be float32 {shape}, got {found.dtype} {found.shape}")
        if not (np.abs(found) <= LARGEST_WEIGHT).all():
            raise InputError(f"tensor {name!r} holds a value that is not a number or is over {LARGEST_WEIGHT:g}")
