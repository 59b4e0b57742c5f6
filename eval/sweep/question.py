"""What a site must achieve, and what its robots and ports cost."""

import math
from dataclasses import dataclass
from datetime import datetime, time
from functools import partial
from typing import Annotated, NamedTuple

from autostore_env.cli.flags import flag
from autostore_env.errors import InputError, check_number, show

_target = partial(flag, panel="Targets (a fleet must meet all that are given)")
_cost = partial(flag, panel="Costs")


class Target(NamedTuple):
    figure: str
    value: float
    at_least: bool
    demand: str
    """What a fleet must do, in words."""
    result: str
    """What it gives, with `{}` for the figure."""

    def margin(self, value: float) -> float:
        """By what share of the target a value is on its good side. It is negative where the value misses."""
        return (value - self.value if self.at_least else self.value - value) / self.value


@dataclass(frozen=True)
class Question:
    bins_per_hour: Annotated[float | None, _target("--target-bins-per-hour", "At least so many.")] = None
    mean_lead_seconds: Annotated[
        float | None, _target("--target-mean-lead", "At most so many seconds from release to last pick.")
    ] = None
    p95_lead_seconds: Annotated[float | None, _target("--target-p95-lead", "The same, for 95% of the orders.")] = None
    on_time_share: Annotated[
        float | None,
        _target("--target-on-time", "This share, such as 0.95, of the orders in by --cut-off is done by closing time."),
    ] = None
    cut_off: Annotated[str | None, _target("--cut-off", "Orders in by then are due that day.", metavar="HH:MM")] = None
    closing: Annotated[
        str | None, _target("--closing", "When they are due; else as the ports close for the day.", metavar="HH:MM")
    ] = None
    by_line: Annotated[bool, _target("--by-line", "In these targets, count an order once for each line.")] = False
    robot_price: Annotated[float | None, _cost("--robot-price", "Name the cheapest fleet, not the smallest.")] = None
    port_price: Annotated[float | None, _cost("--port-price", "In the same currency.")] = None
    availability: Annotated[
        float, _cost("--availability", "The share of the robots that can work at a time, such as 0.85 for charging.")
    ] = 1.0

    def __post_init__(self) -> None:
        for name, value, least, most in (
            ("--target-bins-per-hour", self.bins_per_hour, 0.001, 1e12),
            ("--target-mean-lead", self.mean_lead_seconds, 0.001, 1e12),
            ("--target-p95-lead", self.p95_lead_seconds, 0.001, 1e12),
            ("--target-on-time", self.on_time_share, 0.01, 1),
            ("--robot-price", self.robot_price, 0, 1e12),
            ("--port-price", self.port_price, 0, 1e12),
            ("--availability", self.availability, 0.01, 1),
        ):
            if value is not None:
                check_number(name, value, least, most)
        if self.cut_off_time is None and (self.closing_time is not None or self.on_time_share is not None):
            raise InputError("--target-on-time and --closing need --cut-off, such as --cut-off 15:00")
        if (self.robot_price is None) != (self.port_price is None):
            raise InputError("a fleet's price needs both --robot-price and --port-price; either may be 0")
        if not self.targets and (self.has_prices or self.availability < 1 or self.by_line):
            raise InputError("prices, --availability and --by-line need a target, such as --target-bins-per-hour 400")

    @property
    def cut_off_time(self) -> time | None:
        return _read_time("--cut-off", self.cut_off)

    @property
    def closing_time(self) -> time | None:
        return _read_time("--closing", self.closing)

    @property
    def has_prices(self) -> bool:
        return self.robot_price is not None

    @property
    def targets(self) -> list[Target]:
        prefix, counted = ("line_", "lines") if self.by_line else ("", "orders")
        targets = []
        if (value := self.bins_per_hour) is not None:
            demand = f"serves at least {value:,g} bins an hour"
            targets.append(Target("bins_per_hour", value, True, demand, "{} bins an hour"))
        if (value := self.mean_lead_seconds) is not None:
            demand = f"keeps the mean lead time of the {counted} within {value / 60:,g} min"
            targets.append(Target(f"{prefix}mean_lead_seconds", value, False, demand, "a mean lead time of {}"))
        if (value := self.p95_lead_seconds) is not None:
            demand = f"finishes 95% of the {counted} within {value / 60:,g} min"
            targets.append(Target(f"{prefix}p95_lead_seconds", value, False, demand, "a p95 lead time of {}"))
        if (value := self.on_time_share) is not None:
            due = "closing time" if self.closing is None else f"{self.closing_time:%H:%M}"
            demand = f"finishes by {due} {100 * value:g}% of the {counted} that come in by {self.cut_off_time:%H:%M}"
            targets.append(Target(f"{prefix}on_time_share", value, True, demand, f"{{}} of the {counted} on time"))
        return targets

    def robots_to_buy(self, working: int) -> int:
        return math.ceil(round(working / self.availability, 9))  # 21 / 0.7 is a little over 30 in floating point.

    def price(self, robots: int, ports: int) -> float:
        """What a fleet with so many working robots costs. Without prices it is 0."""
        return self.robots_to_buy(robots) * (self.robot_price or 0) + ports * (self.port_price or 0)


def _read_time(name: str, text: str | None) -> time | None:
    if text is None:
        return None
    try:
        return time(0) if text == "24:00" else datetime.strptime(text.strip(), "%H:%M").time()
    except ValueError:
        raise InputError(f"{name} must be a time of day such as 15:00, got {show(text)}") from None
