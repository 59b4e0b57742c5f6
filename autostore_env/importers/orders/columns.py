"""Which of a log's columns hold the order, the items, their quantities and the time.

A column that a flag names is believed. One that is found by its name must have values that fit, or the import asks.
"""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

from autostore_env.errors import InputError, located, show
from autostore_env.importers.orders.names import ITEM_LISTS, PART_NAMES, ROLE_NAMES
from autostore_env.importers.orders.sample import Sample
from autostore_env.importers.orders.settings import Settings
from autostore_env.importers.orders.time_cells import has_clock, is_clock
from autostore_env.importers.tables.columns import Column, listed, name_key
from autostore_env.importers.tables.table import FileTable


@dataclass
class LogColumns:
    """Positions in a row. Where a role has several, their cells are joined."""

    order: list[int]
    """Empty where each row is an order."""
    item: list[int] = field(default_factory=list)
    quantity: list[int] = field(default_factory=list)
    time: list[int] = field(default_factory=list)
    numbered_items: dict[int, int | None] = field(default_factory=dict)
    """Where a row has `Item 1`, `Item 2` and so on: each one's position, and its quantity's."""
    basket_start: int | None = None
    """Where every cell without another role is an item: the first position that can be one."""

    def by_role(self) -> dict[str, list[int]]:
        items, quantities = list(self.numbered_items), [at for at in self.numbered_items.values() if at is not None]
        return {
            "order": self.order,
            "item": self.item + items,
            "quantity": self.quantity + quantities,
            "time": self.time,
        }

    def used(self) -> list[int]:
        return [at for positions in self.by_role().values() for at in positions]


def wanted_columns(settings: Settings) -> dict[str, Column]:
    return {
        role: Column(role, names, role in ("order", "item"), f"--{role}-column", getattr(settings, f"{role}_column"))
        for role, names in ROLE_NAMES.items()
    }


def numbered_columns(header: Sequence[str], role: str) -> dict[int, int]:
    """By their numbers, the positions of names such as `Item 1` and `Item 2`, if there are several."""
    known = frozenset().union(*ROLE_NAMES[role])
    matches = (re.fullmatch("([a-z]+)([0-9]+)", name_key(name)) for name in header)
    found = sorted((match[1], int(match[2]), at) for at, match in enumerate(matches) if match and match[1] in known)
    numbered = {number: at for stem, number, at in found if stem == found[0][0]}
    return numbered if len(numbered) > 1 else {}


def choose_columns(table: FileTable, settings: Settings, *, needs_times: bool) -> LogColumns:
    wanted, header = wanted_columns(settings), table.header
    sample = Sample(table, roles=sum(bool(column.number or column.candidates(header)) for column in wanted.values()))
    numbered = {} if settings.item_column else numbered_columns(header, "item")
    order = replace(wanted["order"], required=not (settings.baskets or numbered))
    if "lineitemsku" in map(name_key, header):  # Shopify calls its order number `Name`.
        order = replace(order, names=(order.names[0], frozenset({"name"}), *order.names[1:]))
    with located(table.place(table.header_line) if table.has_header else "the log has no header"):
        columns = LogColumns(_choose(order, sample, sample.doubt_as_order))
        if numbered:
            quantities = {} if settings.quantity_column else numbered_columns(header, "quantity")
            columns.numbered_items = {at: quantities.get(number) for number, at in numbered.items()}
        elif settings.baskets:
            item = replace(wanted["item"], names=(ITEM_LISTS, *ROLE_NAMES["item"]), required=False)
            columns.basket_start = item.find(header) or 0
        else:
            columns.item = _choose(wanted["item"], sample, lambda at: sample.doubt_as_item(at, columns.order))
            columns.quantity = _choose(wanted["quantity"], sample, lambda at: None)
            if not settings.item_separator and (items := sample.list_of_items(columns.item[0], columns.order)):
                raise InputError(f"{show(items)} may be several items; pass --item-separator with the sign, or none")
        columns.time = _choose_time(wanted["time"], sample, columns.used(), needs_times or settings.baskets)
        for at, count in Counter(columns.used()).items():
            if count > 1:
                roles = [role for role, positions in columns.by_role().items() if at in positions]
                raise InputError(f"{sample.name(at)} can't be both the {roles[0]} and the {roles[-1]}")
    return columns


def _choose(column: Column, sample: Sample, doubt: Callable[[int], str | None]) -> list[int]:
    """What the flag names, or else the column with the best name among those whose values raise no doubt."""
    if column.chosen is not None or not (ranks := column.by_rank(sample.header)):
        return column.find_joined(sample.header)
    for positions in ranks:
        if fitting := [at for at in positions if not doubt(at)]:
            _refuse_part_of_id(column, sample, column.only(fitting, sample.header))
            return fitting
    first = ranks[0][0]
    remedy = f"name the {column.role} column with {column.flag}, even if it is this one"
    raise InputError(f"the column {sample.name(first)} {doubt(first)}; {remedy}")


def _refuse_part_of_id(column: Column, sample: Sample, at: int) -> None:
    """Ask where one item comes in several sizes, or one order's number in several stores."""
    for other, name in enumerate(sample.header):
        if name_key(name) in PART_NAMES.get(column.role, ()) and (value := sample.value_with_several(at, other)):
            both = show(f"{sample.header[at].strip()}+{name.strip()}")
            raise InputError(
                f"the {column.role} {show(value)} has several values of {sample.name(other)}; "
                f"pass {column.flag} {both} to tell them apart, or name {sample.name(at)} alone"
            )


def _choose_time(column: Column, sample: Sample, taken: Sequence[int], needs_times: bool) -> list[int]:
    """A column of dates, with any column of times of day that belongs to it."""
    if column.chosen is not None:
        return column.find_joined(sample.header)
    named = [at for positions in column.by_rank(sample.header) for at in positions]
    clocks = [at for at in named if any(map(is_clock, sample.values[at]))]
    dated = [at for at in range(len(sample.header)) if at not in taken and sample.holds_events(at)]
    if not named and dated:
        if not needs_times and all(map(sample.rises, dated)):
            return dated[:1]  # Any of them keeps the rows' sequence, and shows where an order's id is used again.
        names = listed([sample.header[at].strip() for at in dated])
        raise InputError(f"there are dates in {names}; name the orders' time with --time-column, or pass none")

    def doubt(at: int) -> str | None:
        rivals = [other for other in dated if other != at]
        if sample.is_later_event(at) and (earlier := [other for other in rivals if not sample.is_later_event(other)]):
            return f"tells when an order left, while {sample.name(earlier[0])} holds dates too"
        if rivals and at not in dated and not any(re.match("[0-9]{5}", value) for value in sample.values[at]):
            return f"holds no whole dates, while {sample.name(rivals[0])} does"
        return "holds only times of day" if at in clocks and len(clocks) < len(named) else None

    best = _choose(column, sample, doubt)
    if not best or best[0] in clocks or any(map(has_clock, sample.values[best[0]])):
        return best
    same_event = [at for at in clocks if sample.is_later_event(at) <= sample.is_later_event(best[0])]
    return [*best, column.only(same_event, sample.header)] if same_event else best
