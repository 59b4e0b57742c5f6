"""A policy on disk: a folder with `policy.json` and `policy.safetensors`. Loading one runs no code from it."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, SerializerFunctionWrapHandler, model_serializer

from autostore_env import limits
from autostore_env.agents.learned.kinds import END_TO_END, KINDS, SHORTLIST, stored_lens
from autostore_env.agents.learned.migrations import migrated_description, migrated_weights
from autostore_env.agents.learned.shortlist.lens import Lens
from autostore_env.agents.learned.shortlist.scoring import weight_shapes
from autostore_env.agents.learned.tensor_files import read_tensors, tensor_bytes
from autostore_env.errors import InputError, check_names, located, show
from autostore_env.io.files import PathLike, check_format, read_json
from autostore_env.io.validation import Checked
from autostore_env.kernels.arrays import Array
from autostore_env.models import MODELS
from autostore_env.problem.sight import Sight

FORMAT, VERSION = "autostore-policy", 3
DESCRIPTION_FILE, WEIGHTS_FILE = "policy.json", "policy.safetensors"
SHIPPED = {"ppo": Path(__file__).with_name("weights"), END_TO_END: Path(__file__).with_name("weights") / END_TO_END}
"""Each has a folder for each task that it plays."""
LARGEST_WEIGHT = 1e4
"""Far above any trained weight of our networks, and low enough that no score overflows."""

Task = Literal["relocation", "order", "shift", "site"]


class Architecture(Checked):
    """A network's name and settings. The shortlist has the last three, and any other network its `options`."""

    name: str = SHORTLIST
    """One of ours, or `module:Class`. What a file names here is never imported."""
    options: dict[str, Any] = Field(default_factory=dict)
    """Keywords of the class."""
    width: Annotated[int, Field(ge=1, le=1024)] = 32
    """Units in each layer that a listed action passes through."""
    shortlist: Annotated[int, Field(ge=1, le=1024)] = 12
    """How many actions are listed."""
    pooling: bool = True
    """Whether each action's score also sees the mean over the list."""

    @property
    def used_keys(self) -> tuple[str, ...]:
        return ("name", "width", "shortlist", "pooling") if self.name == SHORTLIST else ("name", "options")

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
    kind: str
    task: Task
    origin: str
    """The stages that made the weights, in turn."""
    learned_from: list[str]
    """The rewards and teachers that changed the weights. An objective that only chose among them is not listed."""
    network: Architecture
    lookahead: Annotated[int, Field(ge=0, le=limits.LOOKAHEAD)] | None = None
    """The most later orders that it saw in training. It is shown no more."""
    max_order_size: Annotated[int, Field(ge=1, le=limits.ORDER_LINES)] | None = None
    chooses_jobs: bool = False
    """Whether it was trained under `dispatch="agent"`."""
    constants: dict[str, Annotated[list[float], Field(min_length=2, max_length=2)]] = Field(default_factory=dict)
    """Those of `foresight` at the time of training, where the features use them."""
    observation: dict[str, TableSpace] = Field(default_factory=dict)
    """The tables that the network was built for, beside `action_mask`. A shortlist reads none."""
    training: dict[str, Any]
    """The configuration, library versions and steps. Only for people to read."""

    @property
    def is_shortlist(self) -> bool:
        return KINDS[self.kind].network == SHORTLIST

    def lens(self) -> Lens:
        return stored_lens(self.kind, self.network.shortlist, self.constants)

    def sight(self) -> Sight:
        return Sight(self.lookahead, self.max_order_size, tuple(self.observation) or None, self.chooses_jobs)

    def checked(self) -> Self:
        """Raises unless the keys agree with each other."""
        if self.kind not in KINDS:
            raise InputError(f"kind {show(self.kind)} is none of {', '.join(KINDS)}; a later release may play it")
        network, model = KINDS[self.kind]
        if network not in (None, self.network.name) or model not in (None, MODELS[self.task].name):
            raise InputError(f"kind {self.kind!r} has neither the network {show(self.network.name)} nor that task")
        if self.is_shortlist:
            self.lens()
        elif "stacks" not in self.observation:
            raise InputError("the key 'observation.stacks' is missing")
        return self


@dataclass(frozen=True)
class Policy:
    description: Description
    weights: dict[str, Array]

    @classmethod
    def load(cls, folder: PathLike) -> Self:
        description, version = read_description(folder)
        return cls(description, read_weights(folder, description, version))

    def files(self) -> dict[str, str | bytes]:
        """By name. Write them in turn, so that a description always has its weights."""
        data = {"format": FORMAT, "version": VERSION, **self.description.model_dump()}
        return {WEIGHTS_FILE: tensor_bytes(self.weights), DESCRIPTION_FILE: json.dumps(data, indent=1) + "\n"}


def read_description(folder: PathLike) -> tuple[Description, int]:
    """Also gives the version in which it was stored."""
    path = Path(folder, DESCRIPTION_FILE)
    if not path.exists():
        raise InputError(f"{folder}: holds no {DESCRIPTION_FILE}; a policy is a folder made by `autostore train`")
    data = read_json(path)
    with located(path):
        fields = check_format(data, FORMAT, VERSION)
        return Description.parse(fields if data["version"] > 2 else migrated_description(fields)).checked(), data[
            "version"
        ]


def read_weights(folder: PathLike, description: Description, version: int) -> dict[str, Array]:
    path = Path(folder, WEIGHTS_FILE)
    weights = read_tensors(path, needs_checksum=version > 1)
    if description.is_shortlist:
        weights = migrated_weights(weights)
        with located(path):
            _check_weights(weights, weight_shapes(description.lens(), description.network.width))
    return weights


def _check_weights(weights: dict[str, Array], shapes: Mapping[str, tuple[int, ...]]) -> None:
    check_names("tensor", weights, shapes)
    for name, shape in shapes.items():
        if name not in weights:
            raise InputError(f"the tensor {name!r} is missing")
        found = weights[name]
        if found.shape != shape or found.dtype != np.float32:
            raise InputError(f"tensor {name!r} must be float32 {shape}, got {found.dtype} {found.shape}")
        if not (np.abs(found) <= LARGEST_WEIGHT).all():
            raise InputError(f"tensor {name!r} holds a value that is not a number or is over {LARGEST_WEIGHT:g}")
