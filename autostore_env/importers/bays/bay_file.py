"""A block relocation file as an instance."""

from autostore_env import limits
from autostore_env.errors import InputError, check_integer, located
from autostore_env.importers.bays.spellings import Bay, read_bay
from autostore_env.io.files import PathLike, read_bytes
from autostore_env.io.text import decode
from autostore_env.problem.instance import Instance
from autostore_env.problem.presets import BAY_RULES, BAY_SPARE_LAYERS
from autostore_env.problem.warehouse import Warehouse

FILE_BYTES = 2**20


def import_brp(path: PathLike, *, height: int | None = None, encoding: str | None = None) -> Instance:
    """A block relocation file as stacks, with one order that asks for every block, block 1 first.

    `height` is the most blocks that a stack may hold; by default the file's tiers, or else the tallest stack plus 2.
    Raises `InputError`.
    """
    if height is not None:
        height = check_integer("height", height, 1, limits.HEIGHT)
    content = read_bytes(path, FILE_BYTES)
    with located(path):
        bay = read_bay(decode(content, encoding).text)
        stacks = _checked_stacks(bay)
        tallest = max(map(len, stacks))
        if height is not None and height < tallest:
            raise InputError(f"--height {height} is below the tallest stack, which holds {tallest} blocks")
        usual_height = bay.tiers or min(tallest + BAY_SPARE_LAYERS, limits.HEIGHT)
        grid = Warehouse(x=bay.x, y=bay.y, height=height or usual_height)
        if bay.blocks > grid.max_bins:
            raise InputError(
                f"{bay.blocks:,} blocks are too many to dig out of {grid.stacks:,} stacks of height {grid.height}, "
                f"which take at most {grid.max_bins:,}; raise --height"
            )
        return Instance(grid, stacks, [range(1, bay.blocks + 1)], rules={"task": "relocation", **BAY_RULES})


def _checked_stacks(bay: Bay) -> list[list[int]]:
    stacks: list[list[int]] = [[] for _ in range(bay.x * bay.y)]
    line_of: dict[int, int] = {}
    priorities = range(bay.first_priority, bay.first_priority + bay.blocks)
    for index, (line, stack) in bay.stacks.items():
        with located(f"line {line}"):
            check_integer("a stack's height", len(stack), 0, bay.tiers or limits.HEIGHT)
            for block in stack:
                if check_integer("a block", block, priorities[0], priorities[-1]) in line_of:
                    raise InputError(f"block {block} is also on line {line_of[block]}; no two may share a priority")
                line_of[block] = line
        stacks[index] = [priorities.index(block) + 1 for block in stack]
    if len(line_of) < bay.blocks:
        missing = min(set(priorities) - line_of.keys())
        raise InputError(f"the file announces {bay.blocks:,} blocks, but block {missing} is in no stack")
    return stacks
