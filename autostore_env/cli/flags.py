"""Command-line flags that several commands share, so that each is spelt and explained once."""

import json
from dataclasses import asdict, dataclass, fields
from functools import partial
from typing import Annotated, Any

import typer

from autostore_env.errors import InputError, show


def flag(name: str, text: str, panel: str | None = None, metavar: str | None = None) -> Any:
    return typer.Option(name, help=text, rich_help_panel=panel, metavar=metavar)


INTERRUPTED = 130
"""The exit status after Ctrl-C."""
_rule = partial(flag, panel="Rules (default: the file's, else the agent's own, else the task's)")
_generated = partial(flag, panel="Generated instances")
SITE_PANEL = "A site with many robots"
_site = partial(flag, panel=SITE_PANEL)

Seed = Annotated[int, flag("--seed", "Seed of the random draws.")]
Overwrite = Annotated[bool, flag("--overwrite", "Replace what --out already holds.")]
Json = Annotated[bool, flag("--json", "Print JSON, one object a line.")]


def given(**values: Any) -> dict[str, Any]:
    """Without the flags that were left out."""
    return {name: value for name, value in values.items() if value is not None}


@dataclass(frozen=True)
class RuleFlags:
    """A task and its rules, as far as the caller names them."""

    task: Annotated[str | None, flag("--task", "relocation, order, shift or site; else the file's.")] = None
    sequence: Annotated[str | None, _rule("--sequence", "shortest_path or received.")] = None
    closed: Annotated[str | None, _rule("--closed", "order, pending or none.")] = None
    objective: Annotated[
        str | None, _rule("--objective", "seconds or moves; on a site seconds, lead_time or work.")
    ] = None
    lookahead: Annotated[int | None, _rule("--lookahead", "How many later orders an agent may know.")] = None
    source: Annotated[str | None, _rule("--source", "target, or any: the agent says which stack to lift from.")] = None
    dispatch: Annotated[str | None, _rule("--dispatch", "rule, or agent: it chooses a site's jobs.")] = None

    def keywords(self) -> dict[str, Any]:
        """The flags that were given, as keywords of `Rules`."""
        return given(**{field.name: getattr(self, field.name) for field in fields(RuleFlags)})


@dataclass(frozen=True)
class SiteFlags:
    """The settings of a `Site`, and the floor that it stands on."""

    robots: Annotated[int | None, _site("--robots", "The size of the fleet.")] = None
    ports: Annotated[str | None, _site("--ports", "A count, spread along one side; or cells, -1:2,-1:7.")] = None
    parking: Annotated[bool | None, _site("--parking/--no-parking", "Let blockers wait on full stacks.")] = None
    open_orders: Annotated[int | None, _site("--open-orders", "Orders that a port works on at a time.")] = None
    traffic: Annotated[bool | None, _site("--traffic/--no-traffic", "Keep robots from sharing a cell.")] = None
    turn_seconds: Annotated[float | None, _site("--turn-seconds", "The time to change between the axes.")] = None
    demand_half_life: Annotated[
        float | None, _site("--demand-half-life", "Estimate demand from the requests; so many lines halve a count.")
    ] = None
    floor: Annotated[str | None, _site("--floor", "A text map: o a stack, . bare track, P a port, # a wall.")] = None

    def keywords(self) -> dict[str, Any]:
        """The flags that were given, by the names of `Site`'s fields; and `floor`."""
        return given(**asdict(self) | {"ports": parse_ports(self.ports)})


@dataclass(frozen=True)
class GeneratorFlags(SiteFlags):
    """What generated instances are like."""

    preset: Annotated[str | None, _generated("--preset", "real, a site with traffic; or bay, as Caserta's.")] = None
    warehouse: Annotated[
        str | None,
        flag("--warehouse", "A size such as 30x20x12, fields such as acceleration=0.8, or both with a comma."),
    ] = None
    fill: Annotated[float | None, flag("--fill", "Share of the slots that hold a bin: 0.8, or 0.98 on a site.")] = None
    layout: Annotated[str | None, _generated("--layout", "random or settled.")] = None
    demand_share: Annotated[
        float | None, _generated("--demand-share", "Requests for the top fifth of the bins: 0.2 is equal.")
    ] = None
    orders: Annotated[int | None, _generated("--orders", "Orders in an instance.")] = None
    order_size: Annotated[str | None, _generated("--order-size", "Bins in an order: 5, or a range, 3-8.")] = None
    depth: Annotated[int | None, _generated("--depth", "Mean bins above the first order's targets.")] = None
    spread: Annotated[str | None, _generated("--spread", "near, mid or far: how far apart they lie.")] = None
    level: Annotated[bool | None, _generated("--level/--no-level", "All stacks about as high, as on a site.")] = None
    orders_per_hour: Annotated[
        float | None, _site("--orders-per-hour", "Let orders arrive at random at this rate, and not all at once.")
    ] = None
    past_lines: Annotated[int | None, _site("--past-lines", "Requests that the first estimate is counted from.")] = None
    drift: Annotated[float | None, _site("--drift", "Share of the bins whose demand changes in 1,000 orders.")] = None

    def keywords(self) -> dict[str, Any]:
        """The flags that were given, as keywords of `Generator`."""
        parsed = {"warehouse": parse_warehouse(self.warehouse), "order_size": parse_order_size(self.order_size)}
        return given(**super().keywords() | parsed)


def parse_warehouse(text: str | None) -> dict[str, Any] | None:
    """`30x20x12,acceleration=0.8,port=-1:5` as a warehouse's fields."""
    if text is None:
        return None
    named: dict[str, Any] = {}
    for part in text.split(","):
        name, is_field, value = part.partition("=")
        try:
            if is_field:
                numbers = [json.loads(number) for number in value.split(":")]
                found = {name.strip(): numbers if len(numbers) > 1 else numbers[0]}
            else:
                size = map(int, part.lower().replace("×", "x").split("x"))
                found = dict(zip(("x", "y", "height"), size, strict=True))
        except (ValueError, RecursionError):
            example = "30x20x12,acceleration=0.8,port=-1:5"
            raise InputError(f"--warehouse: can't read {show(part)}; write it as in {example}") from None
        for name in (name for name in found if name in named):
            raise InputError(f"--warehouse gives {show(name)} twice: as {show(named[name])} and {show(found[name])}")
        named |= found
    return named


def parse_ports(text: str | None) -> int | list[list[int]] | None:
    if text is None:
        return None
    try:
        return [[int(each) for each in cell.split(":")] for cell in text.split(",")] if ":" in text else int(text)
    except ValueError:
        raise InputError(f"--ports must be a count, or cells such as -1:2,-1:7, got {show(text)}") from None


def parse_order_size(text: str | None) -> int | list[int] | None:
    if text is None:
        return None
    try:
        ends = [int(end) for end in text.split("-")]
    except ValueError:
        raise InputError(f"--order-size must be a number or a range such as 3-8, got {show(text)}") from None
    return ends if len(ends) > 1 else ends[0]
