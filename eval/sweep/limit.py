"""What holds a site back: where its robots' time goes in its busy hours."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from autostore_env.eval.sweep.schedule import Schedule
from autostore_env.kernels.arrays import Array
from autostore_env.problem.instance import Instance

USES = {
    "robots": "driving, hoisting or presenting a bin",
    "ports": "queuing for a port",
    "traffic": "blocked by other robots, or driving round them",
    "open orders": "idle while released orders wait to be opened",
    "busy stacks": "waiting for a stack in use, or for room to dig",
    "supply of orders": "idle with nothing to do",
}
"""Each limit, and the use of a robot's time that shows it."""
PORTS_PICKING, PORTS_TAKEN = "ports picking", "ports taken"
"""Shares of the ports' time while lines wait. A port is also taken while the robot that queued for it moves up."""
BUSY_SHARE = 0.5
"""The busy hours are the open hours with the most unpicked lines, until they hold this share of all the waiting."""
AT_LIMIT, SUPPLY_AT_LIMIT = 0.85, 0.5
JAMMED_TAKEN, JAMMED_PICKING = 0.7, 0.7
"""Ports are jammed if they are taken for the first share of the time, and pick for less than the second of that."""
STUCK_LINES = 0.25
"""With so many open lines that can't start for each working robot, more open orders would only add to them."""
FEWEST_HOURS = 20
"""A shorter run is cut into this many parts in place of hours."""
INSTANTS = 20_000


def limit_of(shares: Mapping[str, float]) -> str:
    return "supply of orders" if shares["supply of orders"] >= SUPPLY_AT_LIMIT else limit_under_load(shares)


def limit_under_load(shares: Mapping[str, float]) -> str:
    """The limit in that part of the busy hours in which there is work."""
    if shares[PORTS_TAKEN] >= JAMMED_TAKEN and shares[PORTS_PICKING] < JAMMED_PICKING * shares[PORTS_TAKEN]:
        return "traffic"
    if shares[PORTS_TAKEN] >= AT_LIMIT:
        return "ports"
    if shares["robots"] >= AT_LIMIT * (1 - shares["supply of orders"]):
        return "robots"
    largest = max(("ports", "traffic", "open orders", "busy stacks"), key=shares.__getitem__)
    stuck = shares["busy stacks"] >= STUCK_LINES * shares["robots"]
    return "busy stacks" if largest == "open orders" and stuck else largest


def time_shares(instance: Instance, events: pd.DataFrame, steps: pd.DataFrame, lines: Array) -> dict[str, float]:
    """The share of each of `USES`, and the ports' two, from counts at evenly spaced instants. `lines` is by order."""
    assert instance.site is not None
    schedule = Schedule(instance)
    picks, opened = steps[steps["kind"] == "deliver"], events[events["kind"] == "start_order"]
    instants = _busy_instants(schedule, lines, picks["end"].to_numpy())

    def passed(times: "pd.Series[float] | Array") -> Array:
        return np.searchsorted(np.sort(times), instants, side="right")

    jobs_begun = passed(steps["depart"][steps["begins_job"]])
    in_job = jobs_begun - passed(steps["end"][steps["kind"] == "set_return"])
    stepping = passed(steps["depart"]) - passed(steps["end"])
    queuing = passed(steps["could_start"]) - passed(steps["port_free"])
    blocked = passed(steps["port_free"]) - passed(steps["start"])
    untaken = passed(np.repeat(opened["end"].to_numpy(), lines[opened["order"]])) - jobs_begun
    unopened = passed(schedule.releases) > passed(opened["end"])
    idle = instance.site.robots - in_job
    without_line = (idle - untaken).clip(0)
    robots = {
        "robots": stepping - queuing - blocked,
        "ports": queuing,
        "traffic": blocked,
        "open orders": np.where(unopened, without_line, 0),
        "busy stacks": in_job - stepping + idle - without_line,
        "supply of orders": np.where(unopened, 0, without_line),
    }
    shares = {name: float(count.mean()) / instance.site.robots for name, count in robots.items()}
    loaded = unopened | (untaken > 0)
    taken_from = picks["port_free"].where(picks["port_free"] > picks["could_start"], picks["start"])
    for name, begins in ((PORTS_PICKING, picks["start"]), (PORTS_TAKEN, taken_from)):
        ports = (passed(begins) - passed(picks["end"]))[loaded]
        shares[name] = float(ports.mean()) / len(instance.site.ports) if loaded.any() else 0.0
    return shares


def job_steps(instance: Instance, events: pd.DataFrame) -> pd.DataFrame:
    """The steps of the jobs that serve a line, robot by robot. Digging ahead is spare time, and is left out.

    On an empty grid a step `could_start` earlier. From then it waits until the `port_free`, and then for traffic.
    """
    assert instance.site is not None
    grid = instance.warehouse
    steps = events[~events["kind"].isin(["start_order", "end_order"]) & (events["order"] >= 0)]
    steps = steps.sort_values("agv", kind="stable", ignore_index=True)
    cells = np.array([*map(grid.cell, range(grid.stacks)), *instance.site.ports])
    apart = np.abs(cells[steps["origin"]] - cells[steps["place"]])
    drive = grid.leg_seconds(apart * (grid.bin_length, grid.bin_width)).sum(axis=1)
    could_start = (steps["depart"] + drive + instance.site.turn_seconds * apart.all(axis=1)).clip(upper=steps["start"])
    previous_pick = steps[steps["kind"] == "deliver"].sort_values("start").groupby("place")["end"].shift()
    return steps.assign(
        begins_job=(steps["kind"] == "set_return").shift(fill_value=True),
        could_start=could_start,
        port_free=np.fmax(could_start, previous_pick.reindex(steps.index).clip(upper=steps["start"])),
    )


def _busy_instants(schedule: Schedule, lines: Array, pick_ends: Array) -> Array:
    span = schedule.open_seconds(pick_ends.max())
    hours = max(round(span / 3600), FEWEST_HOURS)

    def instants_in(chosen: Array) -> Array:
        """With a row for each of these open hours."""
        within = np.linspace(0, 1, max(INSTANTS // len(chosen), 60), endpoint=False)
        return schedule.clock_after((chosen[:, None] + within) * span / hours)

    instants = instants_in(np.arange(hours))
    released = np.searchsorted(np.repeat(schedule.releases, lines), instants, side="right")
    backlog = (released - np.searchsorted(np.sort(pick_ends), instants, side="right")).mean(axis=1)
    busiest = np.argsort(-backlog, kind="stable")
    enough = np.searchsorted(backlog[busiest].cumsum(), BUSY_SHARE * backlog.sum()) + 1
    return instants_in(busiest[:enough]).ravel()
