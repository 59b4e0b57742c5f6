"""The observation's spaces, and the arrays that the kernels write it into."""

import ctypes
import math
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from gymnasium import spaces

from autostore_env.engine.protocol import Observation
from autostore_env.errors import check_choice
from autostore_env.kernels.arrays import CACHE_LINE_BYTES, Array

if TYPE_CHECKING:
    from autostore_env.engine.rows import Rows

KINDS = ("full", "compact")
ALIGNED_FROM = 2**16


class Table(NamedTuple):
    """One float32 array of an observation."""

    shape: tuple[int, ...]
    low: float
    high: float
    flat: bool = False
    """The kernels see it as one line for each row, which lets their loops be vectorised."""


class ObservationLayout:
    """The shapes of one env's observation. The kernels see a table that is left out as one with no columns."""

    def __init__(self, rows: "Rows", kind: str = "full") -> None:
        left_out = {"grid"} if check_choice("observation", kind, KINDS) == "compact" else set()
        tables = rows.tables()
        self._frame_type, self._tables = (
            rows.FRAME,
            {key: tables[key] for key in sorted({*rows.table_names} - left_out)},
        )
        self.shapes: dict[str, tuple[int, ...]] = {"action_mask": (rows.action_count,)} | {
            key: table.shape for key, table in self._tables.items()
        }
        self._widths = dict.fromkeys(set(rows.FRAME._fields) - self.shapes.keys(), 0)
        self._widths |= {key: math.prod(table.shape) for key, table in self._tables.items() if table.flat}

    def space(self) -> spaces.Dict:
        boxes = {key: spaces.Box(table.low, table.high, table.shape) for key, table in self._tables.items()}
        mask = spaces.MultiBinary(self.shapes["action_mask"][0])
        return spaces.Dict({key: boxes.get(key, mask) for key in self.shapes})

    def new_frame(self, count: int) -> Any:
        return self._frame_type._make(
            [
                _aligned(count, self._widths[key])
                if key in self._widths
                else np.empty((count, *self.shapes[key]), np.int8 if key == "action_mask" else np.float32)
                for key in self._frame_type._fields
            ]
        )

    def batch(self, frame: Any) -> Observation:
        """A frame's arrays in their public shapes, not copied."""
        return {key: getattr(frame, key).reshape(-1, *shape) for key, shape in self.shapes.items()}

    def single(self, frame: Any) -> Observation:
        """The same for a frame of one row, without the batch axis."""
        return {key: getattr(frame, key).reshape(shape) for key, shape in self.shapes.items()}


def _aligned(count: int, width: int) -> Array:
    """Empty float32 rows that start on a cache line: a vector store across two lines costs double."""
    if count * width < ALIGNED_FROM:
        return np.empty((count, width), np.float32)
    block = np.empty(count * width + CACHE_LINE_BYTES // 4, np.float32)
    skipped = -ctypes.addressof(ctypes.c_char.from_buffer(block.data)) % CACHE_LINE_BYTES
    return np.ndarray((count, width), np.float32, block, skipped)
