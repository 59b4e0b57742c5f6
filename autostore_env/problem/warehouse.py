"""The grid and its physics."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from autostore_env import limits
from autostore_env.errors import InputError, check_integer, check_names, check_number, located, show


@dataclass(frozen=True)
class Warehouse:
    """A grid of stacks with one port. The defaults are Company M's, from the paper."""

    x: int = 16
    """Stacks along the first axis. The stack at cell (i, j) has the index `i * y + j`."""
    y: int = 10
    """Stacks along the second axis."""
    height: int = 16
    """Bins that a stack can hold."""
    bin_length: float = 0.65
    """Metres along x."""
    bin_width: float = 0.45
    """Metres along y."""
    bin_height: float = 0.33
    """Metres a layer."""
    horizontal_speed: float = 2.6
    """Metres a second, loaded or not."""
    vertical_speed: float = 1.6
    """Metres a second, loaded or not."""
    port: tuple[int, int] = (-1, 0)
    """The port's cell, outside the grid."""
    acceleration: float | None = None
    """Horizontal, in m/s². `None` is constant speed."""
    grip_seconds: float = 0.0
    """Added to every hoist."""
    port_seconds: float = 0.0
    """Added to every delivery."""

    def __new__(cls, *values: object, **named: object) -> Self:
        check_names("field", named, [field.name for field in fields(cls)])
        return super().__new__(cls)

    def __post_init__(self) -> None:
        checked: dict[str, object] = {}
        for name, most in (("x", limits.GRID_SIDE), ("y", limits.GRID_SIDE), ("height", limits.HEIGHT)):
            checked[name] = check_integer(name, getattr(self, name), 1, most)
        for name in ("bin_length", "bin_width", "bin_height", "horizontal_speed", "vertical_speed"):
            checked[name] = check_number(name, getattr(self, name), 1e-4, 1e6)
        for name in ("grip_seconds", "port_seconds"):
            checked[name] = check_number(name, getattr(self, name), 0, 1e6)
        if self.acceleration is not None:
            checked["acceleration"] = check_number("acceleration", self.acceleration, 1e-4, 1e12)
        if not isinstance(self.port, tuple | list) or len(self.port) != 2:
            raise InputError(f"port must be a cell such as [-1, 0], got {show(self.port)}")
        checked["port"] = tuple(
            check_integer("port", index, -limits.GRID_SIDE, limits.GRID_SIDE) for index in self.port
        )
        for name, value in checked.items():
            object.__setattr__(self, name, value)
        if self.slots > limits.SLOTS:
            raise InputError(f"x * y * height is {self.slots:,} slots; the limit is {limits.SLOTS:,}")
        if self.holds(self.port):
            raise InputError(f"port {list(self.port)} must lie outside the {self.x}×{self.y} grid")

    @classmethod
    def parse(cls, value: "Self | Mapping[str, Any]") -> Self:
        """Accept a warehouse, or its fields by name with defaults for the rest."""
        if isinstance(value, cls):
            return value
        with located("warehouse"):
            if not isinstance(value, Mapping):
                raise InputError(f"expected fields such as x, y and height, got {show(value)}")
            check_names("field", value, [field.name for field in fields(cls)])
            return cls(**value)

    @property
    def stacks(self) -> int:
        return self.x * self.y

    @property
    def slots(self) -> int:
        return self.stacks * self.height

    @property
    def max_bins(self) -> int:
        """With more bins than this, those at the bottom could not be dug out."""
        return (self.stacks - 1) * self.height + 1

    def holds(self, cell: tuple[int, int]) -> bool:
        """Whether a cell lies in the grid."""
        return 0 <= cell[0] < self.x and 0 <= cell[1] < self.y

    def cell(self, stack: int) -> tuple[int, int]:
        """The cell of a stack index. The index after the last stack is the port."""
        return self.port if stack == self.stacks else divmod(stack, self.y)

    def leg_metres(self, place: int) -> NDArray[np.float64]:
        """Metres along x and along y from a stack, or the port, to each stack. Shape (stacks, 2)."""
        cells = np.stack(np.divmod(np.arange(self.stacks), self.y), axis=1)
        metres: NDArray[np.float64] = np.abs(cells - self.cell(place)) * (self.bin_length, self.bin_width)
        return metres

    def leg_seconds(self, metres: NDArray[np.float64]) -> NDArray[np.float64]:
        """Time to drive along one axis, from standstill to standstill."""
        speed, acceleration = self.horizontal_speed, self.acceleration
        if acceleration is None:
            return metres / speed
        cruising = metres / speed + speed / acceleration
        return np.where(metres >= speed**2 / acceleration, cruising, 2 * np.sqrt(metres / acceleration))

    def hoist_table(self) -> NDArray[np.float64]:
        """Seconds for the gripper to reach a layer and come back, by layer. Index 0 and the last are unused."""
        layers_down = self.height + 1.0 - np.arange(self.height + 2, dtype=np.float64)
        return 2 * layers_down * self.bin_height / self.vertical_speed + self.grip_seconds
