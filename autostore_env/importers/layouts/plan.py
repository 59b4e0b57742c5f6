"""What is known of a grid before its bins are, and the grid with its bins."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import product
from typing import Any

from autostore_env.errors import InputError
from autostore_env.problem.track import Cell
from autostore_env.problem.warehouse import Warehouse

SIZE_FIELDS = ("x", "y", "height")


@dataclass(frozen=True)
class Plan:
    fields: Mapping[str, Any]
    """Those of a warehouse that the user gave."""
    physics: Mapping[str, Any] = field(default_factory=dict)
    """Defaults for the others."""
    usual_fill: float = 0.8
    is_site: bool = False
    has_floor: bool = False
    """Whether the user said which cells have a stack: all but `no_stack`."""
    no_stack: frozenset[Cell] = frozenset()
    least_y: int = 1
    least_stacks: int = 1
    """These two leave room for the ports and the robots, where the size is open."""

    def __post_init__(self) -> None:
        if self.has_floor and not {"x", "y"} <= self.fields.keys():
            raise InputError("no_stack and no_track name cells of a grid, so warehouse must give its x and y")

    def warehouse(self, **found: float) -> Warehouse:
        return Warehouse.parse({**self.physics, **found, **self.fields})

    def stack_cells(self, x: int, y: int) -> list[Cell]:
        """Those of a grid of `x` by `y` cells."""
        return [cell for cell in product(range(x), range(y)) if cell not in self.no_stack]


@dataclass(frozen=True)
class Stock:
    warehouse: Warehouse
    stacks: list[list[str]]
    origin: str
    """How the bins came to their places, in words."""
    bare: tuple[Cell, ...] = ()
    """The cells that turned out to have track but no stack."""
    notes: tuple[str, ...] = ()

    @property
    def bins(self) -> set[str]:
        return {name for stack in self.stacks for name in stack}


def height_to_dig(bins: int, stacks: int) -> int:
    """The least at which the bins of all stacks but one fit on the others."""
    return -(-(bins - 1) // (stacks - 1)) if stacks > 1 else 1
