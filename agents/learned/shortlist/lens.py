"""What every kind of shortlist has in common."""

from abc import ABC, abstractmethod
from typing import Any, ClassVar, NamedTuple

import numpy as np

from autostore_env.kernels.arrays import NOTHING, Array
from autostore_env.kernels.compiling import inline

LARGEST = 4.0
"""Features lie near -1 to 1, and are cut off at this size."""


class Listed(NamedTuple):
    """The shortlists of some rows. A row whose episode is over lists only action 0."""

    actions: Array
    """int64 (rows, length): the env's action at each place of the list, then NOTHING where fewer are listed."""
    candidates: Array
    """float32 (rows, length, features): what is known of each of those actions; zeros at an empty place."""
    context: Array
    """float32 (rows, features): what is known of the decision."""


class Lens(ABC):
    """Reads the state of a batch of warehouses. Stored policies depend on every value that it gives."""

    CANDIDATE_FEATURES: ClassVar[tuple[str, ...]]
    CONTEXT_FEATURES: ClassVar[tuple[str, ...]]
    TIE_STEP: ClassVar[float] = 0.0
    """What each place further down the list takes off a logit, so that rounding doesn't choose between equals."""

    def __init__(self, length: int) -> None:
        self.length, self.handicaps = length, self.TIE_STEP * np.arange(length, dtype=np.float32)

    def look(self, state: Any, rows: Array, allowed: Array | None = None) -> Listed:
        """With the bool mask `allowed`, which must leave each row a legal action, only those actions are listed."""
        listed = Listed(
            np.full((len(rows), self.length), NOTHING, np.int64),
            np.zeros((len(rows), self.length, len(self.CANDIDATE_FEATURES)), np.float32),
            np.zeros((len(rows), len(self.CONTEXT_FEATURES)), np.float32),
        )
        listed.actions[:, 0] = 0
        self._describe(state, np.ascontiguousarray(rows, np.int64), allowed, listed)
        return listed

    @abstractmethod
    def _describe(self, state: Any, rows: Array, allowed: Array | None, listed: Listed) -> None:
        """Fill `listed` for each of `rows` that stands at a decision."""

    @abstractmethod
    def cues(self, task: str) -> tuple[str, ...]:
        """The features of the context whose weights evolution tunes. Each one more adds noise."""


@inline
def write_features(values: tuple[float, ...], features: Array, first: int = 0) -> None:
    for index in range(len(values)):
        features[first + index] = min(max(values[index], -LARGEST), LARGEST)
