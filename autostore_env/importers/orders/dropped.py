"""The lines of a log that are left out, and whether so many are that the log was probably misread."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from enum import StrEnum

from autostore_env.errors import InputError, show

MOST_LOST, MOST_WITH_REPEATS = 0.2, 0.5
"""The shares of the lines above which an import stops."""
FEW_LINES = 10
"""Fewer dropped lines than this show no pattern."""


class Cause(StrEnum):
    HEADER = "the header again"
    TOTAL = "a total"
    HEADING = "an order's heading"
    CANCELLED = "cancelled"
    LEFT_OUT = "left out as asked"
    NO_ORDER = "no order id"
    NO_ITEM = "no item"
    NO_QUANTITY = "no quantity"
    NOT_POSITIVE = "quantity of zero or less"
    NO_TIME = "order without a time"
    REPEAT = "item already in its order"
    NOT_IN_LAYOUT = "item not in the layout"


_LIKELY = {
    Cause.NO_ORDER: (
        "order",
        "the id may stand only on an order's first line (--fill-down), or {} be the wrong column",
    ),
    Cause.NO_ITEM: ("item", "{} may be the wrong column"),
    Cause.NO_QUANTITY: ("quantity", "{} may be the wrong column"),
    Cause.NOT_POSITIVE: ("quantity", "goods that leave may count as negative, or {} be the wrong column"),
    Cause.NO_TIME: ("time", "{} may be the wrong column"),
    Cause.REPEAT: ("item", "the order column may join several orders (--order-column), or {} be the wrong column"),
}
"""The causes that can come of a misreading: the role of the column to check, and what may be wrong."""


@dataclass
class Dropped:
    lines: int = 0
    """All that were read, kept or not."""
    counts: Counter[Cause] = field(default_factory=Counter)
    first_line: dict[Cause, int] = field(default_factory=dict)
    first_continuation: int | None = None
    """The first line that has an item, and a blank below an order's id."""
    order_ids_repeat: bool = False
    """Whether any order's id stands on two lines in a row."""

    def add(self, cause: Cause, line: int, count: int = 1) -> None:
        self.counts[cause] += count
        self.first_line.setdefault(cause, line)

    def ask_to_fill_down(self, place: Callable[[int], str]) -> None:
        if self.first_continuation and not self.order_ids_repeat:
            raise InputError(
                f"{place(self.first_continuation)} has an item but no order id, and ids seem to stand only on an "
                "order's first line; pass --fill-down to give such lines the id above, or --accept-dropped to drop them"
            )

    def refuse_large_share(self, place: Callable[[int], str], names: Callable[[str], str | None]) -> None:
        """`names` gives the column of each role."""
        suspect = Counter({cause: self.counts[cause] for cause in _LIKELY})
        lines = self.lines - (self.counts.total() - suspect.total())
        if suspect.total() <= MOST_WITH_REPEATS * lines:
            del suspect[Cause.REPEAT]  # Some logs have a line for each piece.
        if suspect.total() >= FEW_LINES and suspect.total() > MOST_LOST * lines:
            cause = suspect.most_common(1)[0][0]
            role, likely = _LIKELY[cause]
            flag = f"--{role}-column" + (", which also takes none" if role in ("quantity", "time") else "")
            raise InputError(
                f"{suspect.total():,} of {lines:,} lines would be dropped, most for the cause {cause.value!r} "
                f"(first on {place(self.first_line[cause])}); {likely.format(show(names(role)))} ({flag}). "
                "If the lines are rightly dropped, pass --accept-dropped"
            )
