"""Many programs write a value such as `"Best Dad mug` as it is. A CSV reader then takes the next rows for its text."""

import re
from collections.abc import Sequence


def swallows_rows(lines: Sequence[str], separator: str, width: int, id_at: int) -> bool:
    """Whether one record's lines are really rows: as wide as the table, with an id that is built like the first."""
    first, *others = (line.split(separator) for line in lines)
    return len(first) >= width and any(
        len(cells) >= width and _shape(cells[id_at]) in ("", _shape(first[id_at])) for cells in others
    )


def split_literally(line: str, separator: str, width: int, used: Sequence[int]) -> list[str] | None:
    """A line's values, with stray quotes as text. `None` where that leaves the `used` ones in doubt."""
    cells = [cell.strip() for cell in line.rstrip("\n").split(separator)]
    if len(cells) != width or any(cells[at].startswith('"') and cells[at].count('"') % 2 for at in used):
        return None
    return [cell[1:-1].replace('""', '"') if re.fullmatch('".*"', cell) else cell for cell in cells]


def _shape(cell: str) -> str:
    """`SO-1042` as `a-9`, and a mix of letters and digits as `9`."""
    return re.sub(r"\w+", lambda word: "a" if word[0].isalpha() else "9", cell.strip(' "\n'))
