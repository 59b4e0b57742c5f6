"""A layout file as a grid: where its coordinates start, how high it is, and which of its cells have no stack."""

from collections.abc import Collection, Mapping
from itertools import product

from autostore_env import limits
from autostore_env.errors import InputError, located, show
from autostore_env.importers.layouts.plan import Plan, Stock, height_to_dig
from autostore_env.importers.layouts.positions import Positions, read_positions
from autostore_env.io.files import PathLike, read_bytes
from autostore_env.problem.track import Cell
from autostore_env.problem.warehouse import Warehouse

NEARLY_FULL = 0.9
"""Where the stacks are this full, a cell without a bin is no empty stack."""


def read_layout(path: PathLike, plan: Plan, empty_cells: str | None, encoding: str | None) -> Stock:
    """`empty_cells` is `stacks` or `track`. A size that the plan leaves out is the least that holds the layout."""
    if empty_cells and plan.has_floor:
        raise InputError("--empty-cells can't go with --floor, which says which cells have a stack")
    content = read_bytes(path)
    with located(path):
        positions = read_positions(content, encoding, plan.fields.get("bin_height", Warehouse.bin_height))
        bins_at = _stacks_by_cell(positions)
        origin = _origin(bins_at, positions, plan, empty_cells)
        stacks = {(x - origin[0], y - origin[1]): bins for (x, y), bins in bins_at.items()}
        x, y = (plan.fields.get(name, max(cell[axis] for cell in stacks) + 1) for axis, name in enumerate("xy"))
        height = plan.fields.get("height", positions.layers)
        plan.warehouse(x=x, y=y, height=height)  # Refuses a size past the limits before its cells are listed.
        cells = set(plan.stack_cells(x, y))
        for cell, stack in stacks.items():
            if cell not in cells or len(stack) > height:
                place = positions.table.place(positions.of_bin[stack[-1]].line)
                where = (
                    "but the floor has no stack there"
                    if cell in plan.no_stack
                    else f"outside a grid of {x}×{y}×{height}"
                )
                raise InputError(
                    f"{place}: bin {show(stack[-1])} is on layer {len(stack)} of cell {cell[0]}:{cell[1]}, {where}"
                )
        bare = () if plan.has_floor else _bare_cells(stacks, cells, height, plan, empty_cells)
        bins, usable = len(positions.of_bin), len(cells) - len(bare)
        measured = {"bin_height": positions.layer_metres} if positions.layer_metres else {}
        grid = plan.warehouse(x=x, y=y, height=min(max(height, height_to_dig(bins, usable)), limits.HEIGHT), **measured)
        if bins > (most := (usable - 1) * grid.height + 1):
            raise InputError(
                f"{bins:,} bins are too many to dig out of {usable:,} stacks of height {grid.height}, "
                f"which take {most:,}; give a larger size with --warehouse"
            )
    notes = []
    if origin != (0, 0):
        notes.append(f"the file's x={origin[0]}, y={origin[1]} is the cell 0:0")
    if positions.elsewhere:
        notes.append(
            f"bins in no stack, and so left out: {len(positions.elsewhere):,}, such as {show(positions.elsewhere[0])}"
        )
    if usable > len(stacks):
        notes.append(f"cells without a bin that are empty stacks: {usable - len(stacks):,}")
    if grid.height > height:
        notes.append(f"the height is {grid.height} and not {height}, to leave room to dig out the bottom bins")
    in_sequence = [stacks.get(cell, []) for cell in product(range(x), range(y))]
    return Stock(grid, in_sequence, "as in the layout file", bare, tuple(notes))


def _stacks_by_cell(positions: Positions) -> dict[Cell, list[str]]:
    stacks: dict[Cell, list[str]] = {}
    for name, ((x, y), layer, line) in sorted(positions.of_bin.items(), key=lambda pair: pair[1]):
        stack = stacks.setdefault((x, y), [])
        if layer != len(stack) + 1:
            fault = f"bin {show(stack[-1])} is too" if layer == len(stack) else f"layer {layer - 1} there is empty"
            where = f"{positions.table.place(line)}: bin {show(name)} is on layer {layer} at x={x}, y={y}"
            raise InputError(f"{where}, but {fault}; layer 1 is the floor")
        stack.append(name)
    return stacks


def _origin(cells: Collection[Cell], positions: Positions, plan: Plan, empty_cells: str | None) -> Cell:
    """The file's coordinates of the cell 0:0. A file with layers keeps its own where the user says that they hold."""
    least_x, least_y = (min(cell[axis] for cell in cells) for axis in (0, 1))
    if not positions.has_depths and min(least_x, least_y) >= 0:
        size = plan.fields.get("x", limits.GRID_SIDE), plan.fields.get("y", limits.GRID_SIDE)
        fits = all(x < size[0] and y < size[1] and (x, y) not in plan.no_stack for x, y in cells)
        if fits and (empty_cells == "stacks" or "x" in plan.fields or "y" in plan.fields):
            return 0, 0
    if plan.has_floor and (stacks := plan.stack_cells(plan.fields["x"], plan.fields["y"])):
        return least_x - min(x for x, _ in stacks), least_y - min(y for _, y in stacks)
    return least_x, least_y


def _bare_cells(
    stacks: Mapping[Cell, list[str]], cells: set[Cell], height: int, plan: Plan, empty_cells: str | None
) -> tuple[Cell, ...]:
    empty = tuple(sorted(cells - stacks.keys()))
    if not empty or empty_cells == "stacks":
        return ()
    bins = sum(map(len, stacks.values()))
    fill = bins / (len(stacks) * height)
    found = (
        f"{len(empty):,} cells have no bin, first {empty[0][0]}:{empty[0][1]}, and the other stacks are {fill:.0%} full"
    )
    is_track = empty_cells == "track" or fill >= NEARLY_FULL
    if plan.is_site and not is_track:
        raise InputError(f"{found}; pass --empty-cells stacks if they are empty stacks, or --empty-cells track if not")
    if plan.is_site:
        return empty
    # A shift has a stack on every cell. That is no fault where the others can't be dug out without them.
    if empty_cells == "track" or (is_track and height_to_dig(bins, len(stacks)) <= height and len(stacks) > 2):
        raise InputError(f"{found}; only a site has cells without a stack, so pass --robots, or --empty-cells stacks")
    return ()
