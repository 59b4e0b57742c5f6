"""What a replay is made from."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from numpy.typing import ArrayLike

from autostore_env.errors import InputError, show
from autostore_env.problem.instance import Instance
from autostore_env.problem.rules import Rules


@dataclass(frozen=True)
class Recording:
    """One agent's episode. Every time in its replay is recomputed by the simulator."""

    name: str
    instance: Instance
    rules: Rules
    actions: Sequence[int] = field(repr=False)
    probabilities: Sequence[ArrayLike] | None = field(default=None, repr=False)
    """For each decision, a probability for each entry of its action mask."""

    def __post_init__(self) -> None:
        for name, kind in (("name", str), ("instance", Instance), ("rules", Rules)):
            if not isinstance(value := getattr(self, name), kind):
                raise InputError(f"a recording's {name} must be of type {kind.__name__}, got {show(value)}")
        for name, values in (("actions", self.actions), ("probabilities", self.probabilities)):
            if not hasattr(values, "__len__") and (values is not None or name == "actions"):
                raise InputError(f"a recording's {name} must be a list, got {show(values)}")
        if self.probabilities is not None and len(self.probabilities) != len(self.actions):
            raise InputError(f"there are {len(self.actions)} actions, but probabilities for {len(self.probabilities)}")
