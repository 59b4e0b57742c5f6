"""The cells that robots drive on, where a site has traffic."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import product
from typing import Self

from autostore_env import limits
from autostore_env.errors import InputError
from autostore_env.problem.warehouse import Warehouse

Cell = tuple[int, int]


@dataclass(frozen=True)
class Track:
    """A rectangle of cells, less its walls."""

    xs: range
    ys: range
    walls: frozenset[Cell]

    @classmethod
    def around(cls, warehouse: Warehouse, ports: Sequence[Cell], walls: Sequence[Cell] = ()) -> Self:
        """The smallest that holds the grid and the ports. Where that is one cell wide, the next higher row is added."""
        xs, ys = zip((0, 0), (warehouse.x - 1, warehouse.y - 1), *ports, strict=True)
        along_x, along_y = (range(min(each), max(*each, min(each) + 1) + 1) for each in (xs, ys))
        return cls(along_x, along_y, frozenset(walls))

    def cells(self) -> list[Cell]:
        return [cell for cell in product(self.xs, self.ys) if cell not in self.walls]

    def check(self, robots: int) -> None:
        """Refuse a track on which so many robots could block each other for good."""
        if (area := len(self.xs) * len(self.ys)) > limits.TRACK_CELLS:
            raise InputError(f"the grid and the ports span {area:,} cells; traffic's limit is {limits.TRACK_CELLS:,}")
        for x, y in sorted(self.walls):
            if x not in self.xs or y not in self.ys:
                raise InputError(f"no_track: {[x, y]} is outside the rectangle that holds the grid and the ports")
        if self.walls:
            _check_in_one_piece(self)
        if robots >= (cells := area - len(self.walls)):
            raise InputError(f"{robots:,} robots leave none of the track's {cells:,} cells free; one must be")


@lru_cache(maxsize=8)
def _check_in_one_piece(track: Track) -> None:
    import networkx

    graph = networkx.grid_2d_graph(track.xs, track.ys)
    graph.remove_nodes_from(track.walls)
    pieces = sorted(networkx.connected_components(graph), key=len)
    if len(pieces) > 1:
        raise InputError(f"no_track cuts the cell {list(min(pieces[0]))} off from the rest of the track")
    if narrow := sorted(networkx.articulation_points(graph)):
        raise InputError(
            f"a robot on the cell {list(narrow[0])} would cut the track in two; "
            "widen the track there, or close what lies behind it"
        )
