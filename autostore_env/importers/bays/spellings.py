"""The four ways in which block relocation files are written. The first line tells them apart."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from autostore_env import limits
from autostore_env.errors import InputError, check_integer, located, show

_LABELS = {"tiers": "tiers", "height": "tiers", "stacks": "stacks", "width": "stacks"}
_LABELS |= {"containers": "blocks", "blocks": "blocks"}
_NOTE = re.compile(r"(?!(?:tiers|height|stacks?|width|containers|blocks)[\s0-9]*:)[^\W\d][\w ]*:", re.IGNORECASE)
"""Any other label, such as `Name:`, starts a note."""

Line = tuple[int, str]


@dataclass
class Bay:
    """What a file says. A block is its priority."""

    x: int
    y: int
    tiers: int | None
    blocks: int
    stacks: dict[int, tuple[int, list[int]]] = field(default_factory=dict)
    """By index: the stack's line, and its blocks from the bottom up."""

    @property
    def first_priority(self) -> int:
        """0 where the blocks count from there, and else 1."""
        found = {block for _, stack in self.stacks.values() for block in stack}
        return 0 if 0 in found and self.blocks not in found else 1

    def __post_init__(self) -> None:
        for side in (self.x, self.y):
            check_integer("the number of stacks", side, 1, limits.GRID_SIDE)
        check_integer("the number of blocks", self.blocks, 1, limits.ORDER_LINES)
        if self.tiers is not None:
            check_integer("the number of tiers", self.tiers, 1, limits.HEIGHT)


def read_bay(text: str) -> Bay:
    numbered = enumerate((line.partition("#")[0].strip() for line in text.split("\n")), 1)
    lines = [(number, line) for number, line in numbered if line and not _NOTE.match(line)] or [(1, "")]
    first, heading = lines[0]
    if heading.partition(":")[0].strip().lower() in _LABELS:
        return _read_labelled(lines)
    if len(heading.split()) in (2, 3):
        return _read_plain(lines)
    if len(heading.split()) == 6:
        return _read_lee(lines)
    raise InputError(
        f"line {first}: expected two numbers (stacks, blocks), three (stacks, tiers, blocks), a label such as "
        f"'Tiers:', or a name and five numbers (bays, rows, tiers, containers, groups), got {show(heading)}"
    )


def _numbers(line: int, text: str) -> list[int]:
    for word in text.split():
        if not re.fullmatch(r"[0-9]{1,9}", word):
            raise InputError(f"line {line}: expected a count or a block's number, got {show(word)}")
    return [int(word) for word in text.split()]


def _check_count(line: int, announced: int, found: float) -> None:
    if announced != found:
        raise InputError(f"line {line}: the stack's height is given as {announced}, but {found:g} blocks follow")


def _read_plain(lines: Sequence[Line]) -> Bay:
    """Caserta and Voß: stacks and blocks, with Bo Jin's tiers between them. Then each stack's height and blocks."""
    (first, (stacks, *tiers, blocks)), *rows = ((line, _numbers(line, text)) for line, text in lines)
    with located(f"line {first}"):
        bay = Bay(stacks, 1, tiers[0] if tiers else None, blocks)
    if len(rows) != stacks:
        raise InputError(f"line {first} announces {stacks:,} stacks, but {len(rows):,} lines follow")
    for index, (line, (count, *stack)) in enumerate(rows):
        _check_count(line, count, len(stack))
        bay.stacks[index] = line, stack
    return bay


def _read_labelled(lines: Sequence[Line]) -> Bay:
    """`Tiers: 4`, `Stacks: 3` and `Containers: 6`, then `Stack 0: 3 1` and so on. A 0 may stand for no block."""
    sizes: dict[str, int] = {}
    stacks: dict[int, tuple[int, list[int]]] = {}
    for line, text in lines:
        label, _, values = text.lower().partition(":")
        numbers, size = _numbers(line, values), _LABELS.get(label.strip())
        if size and size not in sizes and len(numbers) == 1:
            sizes[size] = numbers[0]
        elif (stack := re.fullmatch(r"stack\s*([0-9]{1,9})\s*", label)) and int(stack[1]) not in stacks:
            stacks[int(stack[1])] = line, numbers
        else:
            raise InputError(
                f"line {line}: expected 'Tiers:', 'Stacks:', 'Containers:' or 'Stack 1:', each once, got {show(text)}"
            )
    if not {"stacks", "blocks"} <= sizes.keys():
        raise InputError("the line 'Stacks:' or 'Containers:' is missing")
    bay = Bay(sizes["stacks"], 1, sizes.get("tiers"), sizes["blocks"])
    if sorted(stacks) not in (list(range(bay.x)), list(range(1, bay.x + 1))):
        raise InputError(f"the file announces {bay.x:,} stacks, but has lines for the stacks {show(sorted(stacks))}")
    bay.stacks = {index: stacks[number] for index, number in enumerate(sorted(stacks))}
    if bay.first_priority == 1:
        for _, blocks in bay.stacks.values():
            while blocks[-1:] == [0]:
                blocks.pop()
    return bay


def _read_lee(lines: Sequence[Line]) -> Bay:
    """Lee and Lee: name, bays, rows, tiers, containers, groups. Then bay, row, height, and pairs of id and priority."""
    first, heading = lines[0]
    bays, rows, tiers, containers, groups = _numbers(first, heading.split(maxsplit=1)[1])
    with located(f"line {first}"):
        bay = Bay(bays, rows, tiers, containers)
        if groups != containers:
            raise InputError(f"{containers:,} containers are in {groups:,} groups, but no two may share a priority")
    for line, text in lines[1:]:
        numbers = _numbers(line, text)
        with located(f"line {line}"):
            if len(numbers) < 3:
                raise InputError(f"expected a bay, a row and a height, got {show(text)}")
            x, y = check_integer("the bay", numbers[0], 1, bays), check_integer("the row", numbers[1], 1, rows)
            if (index := (x - 1) * rows + y - 1) in bay.stacks:
                raise InputError(f"bay {x}, row {y} is also on line {bay.stacks[index][0]}")
        _check_count(line, numbers[2], len(numbers[3:]) / 2)
        bay.stacks[index] = line, numbers[4::2]
    return bay
