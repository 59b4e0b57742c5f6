"""Short labels for bins with long ids."""

import re
from collections.abc import Sequence
from itertools import pairwise
from os.path import commonprefix

from autostore_env.cli.terminal import printable

LONGEST_LABEL, HEAD = 18, 6
_REST_OF_A_WORD = re.compile(r"\d{1,6}|[^\W\d_]{1,4}|.?")


def one_line(text: object, most: int | None = None) -> str:
    """A user's text without control characters, and with `most` shortened to fit."""
    line = printable(text).replace("\n", "\\n")
    return line if most is None or len(line) <= most else line[: most - 1] + "…"


def label_bins(ids: Sequence[str]) -> list[str]:
    """A different label for each id. A long id keeps how it begins, and the place where it parts from the others."""
    lines = [*map(one_line, ids)]
    long = sorted({line for line in lines if len(line) > LONGEST_LABEL})
    parts_at = dict.fromkeys(long, 0)
    for pair in pairwise(long):
        for line in pair:
            parts_at[line] = max(parts_at[line], _shared_length(pair))
    shared = _shared_length(long) if len(long) > 1 else 0
    labels, taken = [], dict[str, int]()
    for line in lines:
        label = stem = _shortened(line, shared, parts_at[line]) if line in parts_at else line
        while label in taken:
            taken[stem] += 1
            label = f"{stem}~{taken[stem]}"
        taken[label] = 1
        labels.append(label)
    return labels


def _shared_length(lines: Sequence[str]) -> int:
    return len(commonprefix(lines))  # noqa: RUF071 (these are no paths)


def _shortened(line: str, shared: int, parts_at: int) -> str:
    """`shared` characters start every long id, and so tell nothing."""
    word = _REST_OF_A_WORD.match(line, parts_at)
    end, room = word.end() if word else parts_at, LONGEST_LABEL - 2
    if end - shared <= room:
        start = max(end - room, 0)
        pieces = [(start, start + room)]
    else:
        pieces = [(shared, shared + HEAD), (end - (room - HEAD - 1), end)]
    before, after = "…" if pieces[0][0] else "", "…" if pieces[-1][1] < len(line) else ""
    return before + "…".join(line[start:stop] for start, stop in pieces) + after
