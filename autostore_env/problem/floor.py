"""A floor, drawn as a text map."""

from dataclasses import dataclass
from typing import Any, Self

from autostore_env import limits
from autostore_env.errors import InputError, located, show
from autostore_env.io.files import PathLike, read_bytes
from autostore_env.problem.track import Cell

STACK, TRACK, PORT, WALL = "o", ".", "p", "#"
LEGEND = "o is a stack, . is bare track, P is a port and # is a wall"


@dataclass(frozen=True)
class Floor:
    """A site's floor, drawn as a text map.

    The whole map is the grid. Its lines run along x, and the first has y = 0. Ports are numbered as it is read.
    """

    x: int
    y: int
    no_stack: tuple[Cell, ...]
    no_track: tuple[Cell, ...]
    ports: tuple[Cell, ...]

    @classmethod
    def parse(cls, text: str) -> Self:
        """Read a map, in which spaces and empty lines mean nothing."""
        squeezed = ("".join(line.split()) for line in text.splitlines())
        lines = {number: line for number, line in enumerate(squeezed, 1) if line}
        width = len(next(iter(lines.values()), ""))
        if not 1 <= max(width, len(lines)) <= limits.GRID_SIDE:
            raise InputError(f"a floor has 1 to {limits.GRID_SIDE:,} cells a side, and this {width:,}×{len(lines):,}")
        cells: dict[str, list[Cell]] = {STACK: [], TRACK: [], PORT: [], WALL: []}
        for y, (number, line) in enumerate(lines.items()):
            for x, character in enumerate(line):
                if character.lower() not in cells:
                    raise InputError(f"line {number}: cell {x + 1} is {show(character)}; {LEGEND}")
                cells[character.lower()].append((x, y))
            if len(line) != width:
                raise InputError(f"line {number} has {len(line)} cells, and the first has {width}; fill up with #")
        return cls(width, len(lines), (*cells[TRACK], *cells[PORT]), tuple(cells[WALL]), tuple(cells[PORT]))

    @classmethod
    def load(cls, path: PathLike) -> Self:
        """Read a map from a file."""
        content = read_bytes(path)
        with located(path):
            try:
                return cls.parse(content.decode("utf-8-sig"))
            except UnicodeDecodeError:
                raise InputError("a floor is plain text; save it as UTF-8") from None

    @classmethod
    def of(cls, value: "Self | PathLike") -> Self:
        """Accept a floor, a map of several lines, or a file's path."""
        if isinstance(value, Floor):
            return value
        return cls.parse(value) if isinstance(value, str) and "\n" in value else cls.load(value)

    def site_fields(self) -> dict[str, Any]:
        """What the map settles of a `Site`. Walls need traffic."""
        fields = {"no_stack": self.no_stack, "no_track": self.no_track, "ports": self.ports}
        return {name: value for name, value in (fields | {"traffic": bool(self.no_track)}).items() if value}
