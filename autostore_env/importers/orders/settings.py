"""What a user can say about an order log. Each setting is a keyword of `import_orders` and a flag of the command."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from functools import cache, partial
from pathlib import Path
from typing import Annotated, Any

from annotated_types import Ge, Gt, Interval, Len

from autostore_env import limits
from autostore_env.cli.flags import SITE_PANEL, Seed, flag
from autostore_env.errors import InputError, check_choice, show

DATE_ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
NO_DATES = "none"
"""The `--date-order` under which numbers such as 31.01 are just numbers."""
CHOICES = {"date_order": (*DATE_ORDERS, NO_DATES), "empty_cells": ("stacks", "track"), "clock": ("one-day", "running")}

_log = partial(flag, panel="Order logs")
_grid = partial(flag, panel="The grid and its bins")
_unclear = partial(flag, panel="Where a log is unclear (a column goes by name or number from 1; + joins two)")
_site = partial(flag, panel=SITE_PANEL)
Text = Annotated[str | None, Len(1, limits.ID_CHARACTERS)]


@dataclass(frozen=True)
class Settings:
    warm_up: Annotated[
        float, Interval(ge=0, lt=1), _log("--warm-up", "Share of the orders that only set demand and layout.")
    ] = 0.3
    max_lines: Annotated[
        int | None, Interval(ge=1, le=limits.ORDER_LINES), _log("--max-lines", "Split orders that have more lines.")
    ] = None
    leave_out: Annotated[
        list[str] | None, _log("--leave-out", "Items or rows to drop, as in POST,gift_*,Status=9.")
    ] = None
    encoding: Annotated[Text, flag("--encoding", "Such as cp1250; Unicode and cp1252 need no flag.")] = None
    seed: Annotated[Seed, Ge(0)] = 0

    fill: Annotated[
        float | None, Interval(ge=0.01, le=1), _grid("--fill", "Share of the slots with a bin: 0.8, or 0.98 on a site.")
    ] = None
    split_items: Annotated[bool, _grid("--split-items", "Fill a given size with more bins for each item.")] = False
    layout: Annotated[Path | None, _grid("--layout", "A table of the bins: id, x, y, and layer or depth.")] = None
    empty_cells: Annotated[Text, _grid("--empty-cells", "stacks or track: the layout's cells without a bin.")] = None
    drop_unknown: Annotated[bool, _grid("--drop-unknown", "Drop lines whose item is not in --layout.")] = False

    order_column: Annotated[Text, _unclear("--order-column", "The order's id.")] = None
    item_column: Annotated[Text, _unclear("--item-column", "The item's id.")] = None
    quantity_column: Annotated[Text, _unclear("--quantity-column", "The quantity, or none.")] = None
    time_column: Annotated[Text, _unclear("--time-column", "The time, as in Date+Time; or none.")] = None
    header_line: Annotated[int | None, Ge(0), _unclear("--header-line", "Where the names stand; 0: nowhere.")] = None
    sheet: Annotated[Text, _unclear("--sheet", "The workbook's sheet to read.")] = None
    baskets: Annotated[bool, _unclear("--baskets", "Each row is an order, and its cells are the items.")] = False
    item_separator: Annotated[Text, _unclear("--item-separator", "What stands between the items of a cell.")] = None
    fill_down: Annotated[bool, _unclear("--fill-down", "A line with no order id belongs to the order above.")] = False
    date_order: Annotated[Text, _unclear("--date-order", "dmy, mdy or ymd: how to read 01/02/03; or none.")] = None
    clock: Annotated[Text, _unclear("--clock", "Times without dates are of one-day, or running row by row.")] = None
    order_gap_hours: Annotated[
        float | None, Gt(0), _unclear("--order-gap-hours", "An id that returns after so long is a new order.")
    ] = None
    accept_dropped: Annotated[bool, _unclear("--accept-dropped", "Go on though many lines are dropped.")] = False

    hours: Annotated[Text, _site("--hours", "When the ports are open, as in 08:00-18:00.")] = None
    days: Annotated[Text, _site("--days", "The days on which they open, as in mon-fri.")] = None
    time_zone: Annotated[Text, _site("--time-zone", "The site's, such as Europe/Berlin, for a log in UTC.")] = None
    speed_up: Annotated[
        float | None, Interval(ge=1e-3, le=1e9), _site("--speed-up", "Release the orders this many times as fast.")
    ] = None
    max_gap_minutes: Annotated[
        float | None, Interval(ge=0, le=1e9), _site("--max-gap-minutes", "Cut longer gaps between orders to this.")
    ] = None
    release_at_once: Annotated[bool, _site("--release-at-once", "Release all orders at the start.")] = False

    @staticmethod
    def parse(keywords: Mapping[str, Any]) -> "Settings":
        from pydantic import ValidationError  # Here, so that the command line starts quickly.

        if isinstance(keywords.get("leave_out"), str):
            keywords = {**keywords, "leave_out": [keywords["leave_out"]]}
        try:
            settings: Settings = _validator().validate_python(keywords)
        except ValidationError as error:
            fault = error.errors()[0]
            name, cause = str(fault["loc"][0]), fault["msg"].partition(" ")[2]
            raise InputError(f"{name} ({flag_of(name)}) {cause}, got {show(fault['input'])}") from None
        settings._check_together()
        return settings

    def given(self, *names: str) -> list[str]:
        """The flags of those of `names` that differ from their defaults."""
        return [flag_of(name) for name in names if getattr(self, name) != getattr(Settings, name)]

    def _check_together(self) -> None:
        for name, choices in CHOICES.items():
            if self.given(name):
                check_choice(f"{name} ({flag_of(name)})", getattr(self, name), choices)
        if (needing := self.given("drop_unknown", "empty_cells")) and self.layout is None:
            raise InputError(f"{needing[0]} needs --layout")
        for ones, others, cause in _CONFLICTS:
            if (one := self.given(*ones)) and (other := self.given(*others)):
                raise InputError(f"{one[0]} can't go with {other[0]}, which {cause}")


_CONFLICTS = (
    (("fill", "split_items"), ("layout",), "says where every bin is"),
    (("speed_up", "max_gap_minutes", "hours", "days"), ("release_at_once",), "leaves no times"),
    (("hours", "days"), ("speed_up", "max_gap_minutes"), "moves the orders to other times of day"),
)
SETTING_NAMES = tuple(field.name for field in fields(Settings))
TIMING_NAMES = ("hours", "days", "time_zone", "speed_up", "max_gap_minutes")
"""The settings that need a site, and a log with times."""


@cache
def _validator() -> Any:
    from pydantic import TypeAdapter

    return TypeAdapter(Settings)


def flag_of(name: str) -> str:
    return f"--{name.replace('_', '-')}"
