"""What a model's kernel works with while it prices actions and learns."""

from typing import Any, NamedTuple

import numpy as np

from autostore_env.agents.values.ledger import ACCOUNT, SLOT
from autostore_env.agents.values.stack_values import Values
from autostore_env.agents.values.timing import TERMS, Timing
from autostore_env.kernels.arrays import Array, record
from autostore_env.kernels.compiling import inline

MOST_LINES = 4_096
"""Known lines beyond these are not looked at."""
RUN = record(clock="f8", picks="i8", order="i8", target="i8")
"""At a row's last decision."""
CYCLE = record(terms=f"{TERMS}f8", began="f8")
"""A stretch of work that is being timed. `began` is NaN before the first."""


class Desk(NamedTuple):
    """What is learned, and scratch space for one row at a time."""

    values: Values
    timing: Timing
    generator: Array
    lines: Array
    """The bins of the known lines, and below them their turns."""
    due: Array
    """By bin, as `Bin.due`."""
    pile: Array
    """Bins that are to go onto one stack."""
    slots: Array
    crowd: Array
    prices: Array
    """By action; infinite where it is illegal."""
    rents: Array
    """The part of each price that is rent."""
    outlook: Any
    """Scratch space of the model's own."""


class Books(NamedTuple):
    """What is noted of an env's running episodes, by row."""

    runs: Array
    cycles: Array
    """For each robot."""
    accounts: Array
    """For each stack."""


def new_desk(values: Values, timing: Timing, generator: Array, stacks: int, height: int, outlook: Any) -> Desk:
    return Desk(
        values._replace(hoists=np.zeros(height + 2)), timing, generator,
        np.empty((2, MOST_LINES), np.int64), np.zeros(stacks * height),
        np.empty(height + 1, np.int64), np.empty(height, SLOT), np.empty(stacks, np.float32),
        np.empty(stacks + 1), np.empty(stacks + 1), outlook,
    )  # fmt: skip


def new_books(count: int, robots: int, stacks: int) -> Books:
    books = Books(np.zeros(count, RUN), np.zeros((count, robots), CYCLE), np.zeros((count, stacks), ACCOUNT))
    books.cycles["began"] = np.nan
    return books


@inline
def mark_due(desk: Desk, lines: int) -> None:
    for line in range(lines):
        number = desk.lines[0, line]
        desk.due[number] = max(desk.due[number], 1 / np.sqrt(1 + desk.lines[1, line]))


@inline
def clear_due(desk: Desk, lines: int) -> None:
    for line in range(lines):
        desk.due[desk.lines[0, line]] = 0.0


@inline
def forget(books: Books, b: int) -> None:
    """For a row that has begun another episode."""
    for account in books.accounts[b]:
        account.is_open = False
    for cycle in books.cycles[b]:
        cycle.began = np.nan
