"""The rows of a layout file: each bin's cell, and its layer or AutoStore's depth."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from statistics import median, median_high
from typing import NamedTuple

from autostore_env import limits
from autostore_env.errors import InputError, check_integer, located, show
from autostore_env.importers.tables.cells import is_missing, read_id, read_whole_number
from autostore_env.importers.tables.columns import Column, listed, name_key, usual_names
from autostore_env.importers.tables.header import find_table
from autostore_env.importers.tables.table import FileTable
from autostore_env.problem.track import Cell

TOP_DEPTH_MM = 130
"""From the track to the top of a bin in the top layer. AutoStore gives about 105 to 160."""
LEAST_DEPTH_MM = 50
"""A bin that reaches higher is in a port, or parked on a full stack."""
_MODES_IN_NO_STACK = {"port", "togrid", "open", "closed", "outside", "deleted"}
_MOST_COORDINATE = 10**6
_COLUMNS = (
    Column(
        "id",
        (
            usual_names("bin", "id no number code"),
            usual_names("item sku product article", "id no number code", "id stockcode"),
        ),
    ),
    Column("x", (usual_names("x", "pos position coordinate", "posx gridx"),)),
    Column("y", (usual_names("y", "pos position coordinate", "posy gridy"),)),
    Column("layer", (usual_names("layer level tier z"), usual_names("depth", "mm"))),
    Column("mode", (usual_names("mode binmode"),), required=False),
    Column("grid", (usual_names("grid", "id"),), required=False),
)
_LOG_HEADER = ("tag", "id", "grid", "x", "y", "depth")
"""Of the lines `BL,bin,grid,x,y,depth` that AutoStore's log has among others."""


class Position(NamedTuple):
    cell: Cell
    level: int
    """The layer from 1 on the floor, or the depth in millimetres."""
    line: int


@dataclass
class Positions:
    table: FileTable
    has_depths: bool
    of_bin: dict[str, Position] = field(default_factory=dict)
    elsewhere: list[str] = field(default_factory=list)
    """The bins on a robot, in a port or outside."""
    layers: int = 0
    """The height that the file shows."""
    layer_metres: float | None = None
    """The height of a layer, where the depths show it."""


def read_positions(content: bytes, encoding: str | None, bin_metres: float) -> Positions:
    """With each level as a layer. `bin_metres` is a layer's height where no two depths show it."""
    table, fit = find_table(content, _COLUMNS, encoding)
    is_log = not fit.names_all_required and any(name_key(row[0]) == "bl" and len(row) > 2 for _, row in table.head())
    if is_log:
        table = replace(table, header=_LOG_HEADER, header_line=0, has_header=False, is_ragged=True)
    elif _is_bin(table.header):
        table = replace(table, header=("id", "x", "y", "layer"), header_line=table.header_line - 1, has_header=False)
    with located(table.place(table.header_line)):
        places = [column.find(table.header) for column in _COLUMNS]
    level_name = table.header[_COLUMNS[3].find_joined(table.header)[0]]
    positions = Positions(table, has_depths=name_key(level_name).startswith("depth"))
    _read_rows(positions, places, is_log=is_log)
    if not positions.of_bin:
        raise InputError("no bin has a place in a stack")
    if positions.has_depths:
        _turn_depths_into_layers(positions, bin_metres)
    else:
        positions.layers = max(position.level for position in positions.of_bin.values())
    return positions


def _is_bin(row: Sequence[str]) -> bool:
    """A file without a header has the four columns in their usual sequence."""
    cells = [cell for cell in row if cell.strip()]
    return len(cells) == 4 and all(isinstance(read_whole_number(cell), int) for cell in cells[1:])


def _read_rows(positions: Positions, places: Sequence[int | None], *, is_log: bool) -> None:
    """In AutoStore's log a bin's last line holds. In a table, a bin has one row."""
    table = positions.table
    found: dict[str, tuple[Position | None, str, int]] = {}
    for line, row in table.rows([at for at in places if at is not None]):
        if (is_log and name_key(row[0]) != "bl") or row == table.header:
            continue
        cell, x, y, level, mode, grid = ("" if at is None else row[at].strip() for at in places)
        with located(table.place(line)):
            if not (name := read_id(cell)):
                raise InputError(f"the bin's id is missing, got {show(cell)}")
            if name in found and not is_log:
                raise InputError(f"bin {show(name)} is also on {table.place(found[name][2])}")
            if len(found) == limits.SLOTS:
                raise InputError(f"the layout has more bins than the limit of {limits.SLOTS:,}")
            position = _by_depth(x, y, level, mode, line) if positions.has_depths else _by_layer(x, y, level, line)
        found[name] = position, grid, line
    if len(grids := sorted({grid for position, grid, _ in found.values() if position})) > 1:
        raise InputError(f"the bins stand in the grids {listed(grids)}; keep only one grid's in the file")
    positions.of_bin = {name: position for name, (position, _, _) in found.items() if position}
    positions.elsewhere = [name for name in found if name not in positions.of_bin]


def _cell(x: str, y: str) -> Cell:
    along_x, along_y = (
        check_integer(axis, read_whole_number(text), -_MOST_COORDINATE, _MOST_COORDINATE)
        for axis, text in (("x", x), ("y", y))
    )
    return along_x, along_y


def _by_layer(x: str, y: str, layer: str, line: int) -> Position:
    return Position(_cell(x, y), check_integer("layer", read_whole_number(layer), 1, limits.HEIGHT), line)


def _by_depth(x: str, y: str, depth: str, mode: str, line: int) -> Position | None:
    if name_key(mode) in _MODES_IN_NO_STACK or (is_missing(x) and is_missing(y)) or _cell(x, y) == (0, 0):
        return None
    # Millimetres are whole, so a mark before three digits is one of thousands.
    digits = re.sub(r"(?<=[0-9])[.,'\s](?=[0-9]{3}\b)", "", depth.removesuffix("mm").strip())
    millimetres = check_integer("the depth in mm", read_whole_number(digits), -1_000, 100_000)
    return Position(_cell(x, y), millimetres, line) if millimetres >= LEAST_DEPTH_MM else None


def _turn_depths_into_layers(positions: Positions, bin_metres: float) -> None:
    """The deepest bin of most cells stands on the floor, and the usual step between two bins of a stack is a layer."""
    by_place = sorted(positions.of_bin.values())
    steps = [lower.level - upper.level for upper, lower in pairwise(by_place) if upper.cell == lower.cell]
    if steps := [step for step in steps if step >= LEAST_DEPTH_MM]:
        positions.layer_metres = round(median(steps) / 1000, 2)
    step = median(steps) if steps else 1000 * bin_metres
    floor = median_high({position.cell: position.level for position in by_place}.values())
    bins_on = Counter(position.cell for position in by_place)
    for name, position in list(positions.of_bin.items()):
        layer = round((floor - position.level) / step) + 1
        positions.of_bin[name] = position._replace(level=layer)
        if layer != 1 and bins_on[position.cell] == 1:  # It hangs in a port, which AutoStore's log doesn't say.
            positions.elsewhere.append(name)
            del positions.of_bin[name]
    tallest = max(position.level for position in positions.of_bin.values())
    positions.layers = max(tallest, round((floor - TOP_DEPTH_MM) / step) + 1)
