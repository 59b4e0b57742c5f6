"""What each agent achieved with each variant, and how much that depends on the layout."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from autostore_env import SiteSimulator
from autostore_env.errors import InputError
from autostore_env.eval.benchmark.records import Row
from autostore_env.eval.sweep.limit import job_steps, limit_of, time_shares
from autostore_env.eval.sweep.question import Question
from autostore_env.eval.sweep.schedule import Schedule
from autostore_env.eval.sweep.variants import Variant
from autostore_env.intervals import Estimate, mean_amount, mean_of
from autostore_env.kernels.arrays import Array
from autostore_env.problem.instance import Instance


class Metric(NamedTuple):
    """How a figure is shown."""

    heading: str
    unit: str
    scale: float
    decimals: int

    def number(self, value: float) -> str:
        return f"{self.scale * value:,.{self.decimals}f}"

    def text(self, value: float) -> str:
        return self.number(value) + self.unit

    @property
    def label(self) -> str:
        return f"{self.heading}, {self.unit.strip()}" if self.unit else self.heading


METRICS = {
    "bins_per_hour": Metric("bins an hour", "", 1, 0),
    "on_time_share": Metric("orders on time", "%", 100, 1),
    "line_on_time_share": Metric("lines on time", "%", 100, 1),
    "mean_lead_seconds": Metric("mean lead", " min", 1 / 60, 1),
    "p95_lead_seconds": Metric("p95 lead", " min", 1 / 60, 1),
    "line_mean_lead_seconds": Metric("mean lead by line", " min", 1 / 60, 1),
    "line_p95_lead_seconds": Metric("p95 lead by line", " min", 1 / 60, 1),
    "robot_utilisation": Metric("robots busy", "%", 100, 0),
    "port_utilisation": Metric("ports busy", "%", 100, 0),
    "robot_blocked_share": Metric("robots blocked", "%", 100, 1),
    "port_wait_seconds": Metric("port's wait", " s", 1, 1),
    "digs_per_bin": Metric("digs a bin", "", 1, 1),
}
"""The figures that tables show, where a site has them."""
SHARES = ("_share", "_utilisation")
"""How the names of figures from 0 to 1 end."""


@dataclass(frozen=True, eq=False)
class Outcome:
    """One agent with one variant, in all layouts."""

    agent: str
    variant: Variant
    figures: pd.DataFrame
    """A row for each layout."""
    shares: dict[str, float]
    """Where the robots' time goes in the busy hours, as the mean over the layouts."""
    bins_above: Array
    """How many wanted bins had 0, 1, 2 and more bins above them, in all layouts."""
    orders: pd.DataFrame
    """The rows of `orders.csv`, from the first layout."""

    @property
    def limit(self) -> str:
        return limit_of(self.shares)

    def estimate(self, figure: str) -> Estimate:
        if figure.endswith(SHARES):
            return Estimate(*np.clip(mean_of(self.figures[figure]), 0, 1).tolist())
        return mean_amount(self.figures[figure])


class Failure(NamedTuple):
    """An agent that failed with a variant, in any layout."""

    agent: str
    variant: Variant
    error: str


def measure(variant: Variant, sites: Sequence[Instance], rows: Sequence[Row], question: Question) -> Outcome | Failure:
    """Replay one agent's runs, which `rows` has by layout."""
    for row in rows:
        if row.error is not None:
            return Failure(row.agent, variant, row.error)
    figures, shares, bins_above, tables = [], [], [], []
    for site, row in zip(sites, rows, strict=True):
        events = pd.DataFrame(SiteSimulator.event_table(site, row.rules, row.actions))
        finish = events[events["kind"] == "end_order"].sort_values("order")["end"].to_numpy()
        orders, totals = _order_table(site, question).assign(finish=finish), dict(row.totals or {})
        figures.append(_fleet_figures(site, totals) | _order_figures(site, orders, totals["seconds"], question))
        steps = job_steps(site, events)
        shares.append(time_shares(site, events, steps, orders["lines"].to_numpy()))
        bins_above.append((steps["kind"] == "lift_blocker").groupby(steps["begins_job"].cumsum()).sum())
        tables.append(orders)
    mean_shares = {name: float(np.mean([each[name] for each in shares])) for name in shares[0]}
    histogram = np.bincount(np.concatenate(bins_above))
    return Outcome(rows[0].agent, variant, pd.DataFrame(figures), mean_shares, histogram, _dated(sites[0], tables[0]))


def _order_table(site: Instance, question: Question) -> pd.DataFrame:
    """What is known of each order before it is played."""
    schedule = Schedule(site)
    ids = site.order_ids or range(1, len(site.orders) + 1)
    orders = pd.DataFrame({"order": ids, "lines": [len(set(each)) for each in site.orders]})
    orders["release"] = schedule.releases
    if question.cut_off_time is not None:
        orders["due"] = schedule.due(question.cut_off_time, question.closing_time)
    return orders


def _dated(site: Instance, orders: pd.DataFrame) -> pd.DataFrame:
    """With times as the log's dates, or in seconds where the site has none."""
    if site.release_seconds is not None:
        orders = orders.assign(lead_seconds=(orders["finish"] - orders["release"]).round(3))
    if "due" in orders:
        orders["on_time"] = (orders["finish"] <= orders["due"]).where(orders["due"].notna())
    schedule, times = Schedule(site), [name for name in ("release", "due", "finish") if name in orders]
    if schedule.start is None:
        return orders.rename(columns={name: f"{name}_seconds" for name in times})
    return orders.assign(**{name: schedule.dates(orders[name].to_numpy()) for name in times})


def _fleet_figures(site: Instance, totals: Mapping[str, float]) -> dict[str, float]:
    """A run's own figures but those of its orders. Shares of time are set against the open hours."""
    open_seconds = Schedule(site).open_seconds(totals["seconds"])
    return {
        name: min(value * totals["seconds"] / open_seconds, 1) if name.endswith(SHARES) else value
        for name, value in totals.items()
        if name != "bins_per_hour" and "lead_seconds" not in name
    }


def _order_figures(site: Instance, orders: pd.DataFrame, seconds: float, question: Question) -> dict[str, float]:
    """Those that the site's release times give a meaning."""
    figures = {}
    if site.release_seconds is None or question.bins_per_hour is not None:
        open_hours = Schedule(site).open_seconds(seconds) / 3600
        figures["bins_per_hour"] = orders["lines"].sum() / open_hours if open_hours else np.inf
    if site.release_seconds is not None:
        for prefix, counted in (("", orders), ("line_", orders.loc[orders.index.repeat(orders["lines"])])):
            leads = counted["finish"] - counted["release"]
            figures |= {f"{prefix}mean_lead_seconds": leads.mean(), f"{prefix}p95_lead_seconds": leads.quantile(0.95)}
            if "due" in counted:
                due = counted.dropna(subset="due")
                figures[f"{prefix}on_time_share"] = (due["finish"] <= due["due"]).mean()
    return figures


def refuse_meaningless(sites: Iterable[Instance], question: Question) -> None:
    """Refuse a target that the release times rule out, even for a site that serves each order as soon as it can."""
    for site in sites:
        orders = _order_table(site, question)
        if not orders["lines"].any():
            raise InputError("all its orders are empty, so there is nothing to serve")
        orders["finish"] = Schedule(site).next_open(orders["release"].to_numpy())
        best: Mapping[str, float] = _order_figures(site, orders, orders["finish"].max(), question)
        for target in question.targets:
            if target.figure not in best:
                raise InputError(
                    "all orders are released at once, so a lead time only measures how many there are. "
                    "Use --target-bins-per-hour, or import the log with its times"
                )
            if target.margin(best[target.figure]) >= 0:
                continue
            reached = target.result.format(METRICS[target.figure].text(best[target.figure]))
            if target.figure == "bins_per_hour":
                cause = f"the orders ask for only {reached} while the ports are open. Import with --release-at-once"
            else:
                cause = f"the wait for the ports to open alone gives {reached}. Set a deadline that the hours allow"
            raise InputError(f"no fleet {target.demand}: {cause}")
