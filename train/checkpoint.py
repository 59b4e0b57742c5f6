"""What a run needs to go on: its progress, the latest and the best weights, and PPO's state."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Self

import numpy as np
from pydantic import AliasChoices, Field

from autostore_env.agents.learned.kinds import SHORTLIST
from autostore_env.agents.learned.migrations import migrated_description, migrated_weights
from autostore_env.agents.learned.storage import Description, Policy
from autostore_env.agents.learned.tensor_files import read_tensors, tensor_bytes
from autostore_env.errors import InputError, located
from autostore_env.io.files import check_format
from autostore_env.io.learning_curves import ratio_column
from autostore_env.io.validation import Checked
from autostore_env.kernels.arrays import Array
from autostore_env.models import MODELS
from autostore_env.problem.rules import Rules
from autostore_env.train.config import Config
from autostore_env.train.ppo import under
from autostore_env.train.settings import migrated_config

FORMAT, VERSION = "autostore-checkpoint", 4

Count = Annotated[int, Field(ge=0)]
Amount = Annotated[float, Field(ge=0)]


class Validation(Checked):
    steps: int
    minutes: float
    objective: float
    """The mean over the validation episodes."""
    ratio: float = Field(validation_alias=AliasChoices("ratio", "versus_foresight"))
    """The same over the reference agent's, for each kind of env, averaged. The least is the best."""
    ratio_low: float | None = None
    ratio_high: float | None = None
    """The ratio's 95% interval. There is none from a single episode, or before version 3."""

    def labelled(self, reference: str) -> dict[str, float | None]:
        return {name.replace("ratio", ratio_column(reference)): value for name, value in self.model_dump().items()}


class Exam(Checked):
    """What each validation of a run plays. It never changes, so that their scores can be compared."""

    baselines: Annotated[list[str], Field(min_length=1)]
    """Built-in agents. The last is the reference."""
    episodes: Annotated[int, Field(ge=1, le=100_000)]
    """Of each kind of env."""
    lines: Annotated[int, Field(ge=1)] | None = None
    """Longer episodes are cut to their first orders, with about so many lines."""


class Progress(Checked):
    description: Description
    """Of the latest weights."""
    kept: Description | None = None
    """Of the best weights. Before version 4, only the folder's policy held those."""
    config: dict[str, Any]
    has_earlier_defaults: bool = False
    """The run began before version 4, when a site had another network and shaping unless they were named."""
    instances: str
    """A checksum of the user's own, if any."""
    held_out: Count | None = None
    """How many files of held-out instances the run wrote. Version 1 did not say."""
    exam: Exam
    starts: Count = 0
    """How often the run has been started. Each start draws other episodes."""
    steps: Count = 0
    updates: Count = 0
    """Gradient steps."""
    minutes: Amount = 0.0
    validation_minutes: Amount = 0.0
    """The part of `minutes` that validation took."""
    validation_steps: Amount = 0.0
    """About how many steps of training would have taken as long. Unlike the time, a seed fixes it."""
    history: list[Validation] = Field(default_factory=list)
    lost: Count = 0
    """The first so many validations can't be the best, since their policy was removed."""


@dataclass(frozen=True)
class Checkpoint:
    progress: Progress
    weights: dict[str, Array]
    kept: Policy | None
    """The best policy so far."""
    ppo: dict[str, Array]
    """From `PpoStage.export`."""

    def to_bytes(self) -> bytes:
        """One file, so that a kill at any moment leaves a whole checkpoint."""
        parts = {"weights": self.weights, "best": self.kept.weights if self.kept else {}}
        tensors = {f"{part}.{name}": tensor for part, group in parts.items() for name, tensor in group.items()}
        progress = self.progress.model_copy(update={"kept": self.kept and self.kept.description})
        text = json.dumps({"format": FORMAT, "version": VERSION, **progress.model_dump()})
        return tensor_bytes(tensors | self.ppo | {"progress": np.frombuffer(text.encode(), np.uint8)})

    @classmethod
    def load(cls, path: Path) -> Self:
        tensors = read_tensors(path)
        with located(path):
            try:
                data: Any = json.loads(tensors.pop("progress").tobytes())
            except (KeyError, ValueError, RecursionError):
                raise InputError("damaged: the run's progress can't be read") from None
            fields = check_format(data, FORMAT, VERSION)
            progress = Progress.parse(fields if data["version"] > 3 else _migrated(fields))
            if progress.description.checked().is_shortlist:
                tensors = migrated_weights(tensors)
        kept = None if progress.kept is None else Policy(progress.kept, under("best.", tensors))
        return cls(progress, under("weights.", tensors), kept, tensors)


def _migrated(fields: dict[str, Any]) -> dict[str, Any]:
    """From versions 1 to 3."""
    if not isinstance(fields.get("config"), dict) or not isinstance(fields.get("description"), dict):
        raise InputError("damaged: the run's progress has no config or description")
    stored = migrated_config(fields["config"])
    config = Config.parse(stored)
    usual_episodes = 400
    if Rules(config.task).serves_all_orders:
        usual_episodes = 8 if config.network.name == SHORTLIST else 32
    baselines = list(MODELS[config.task].training_baselines)
    return fields | {
        "description": migrated_description(fields["description"], stored),
        "config": stored,
        "has_earlier_defaults": True,
        "exam": {"baselines": baselines, "episodes": config.validation_episodes or usual_episodes},
    }
