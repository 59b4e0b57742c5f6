"""How a site's `foresight` prices the jobs: it serves a line where it can, and else digs ahead, tidies or rests."""

import numpy as np

from autostore_env.agents.site.foresight_constants import Constants, move_seconds
from autostore_env.kernels.arrays import Array
from autostore_env.kernels.compiling import inline
from autostore_env.problem.rules import SITE_OBJECTIVES
from autostore_env.site import accessors as site
from autostore_env.site.accessors import Decision, State

LEAD_TIME, WORK = SITE_OBJECTIVES.index("lead_time"), SITE_OBJECTIVES.index("work")
JOB_MOVES = 8.0
"""About what a job takes. That much is lost by not serving a line that could be served."""


@inline
def price_jobs(state: State, b: int, asked: Decision, weights: Constants, scratch: Array, prices: Array) -> int:
    """Write each action's price in seconds, and return the cheapest."""
    now, unit, rest = site.progress_of(state, b), move_seconds(state, b), site.rest_action(state)
    site.write_travel(state, b, asked.place, prices)
    orders, bound, serves, oldest = scratch[0], scratch[1], 0, now.opened_orders
    for stack in range(rest):
        errand = site.errand_of(state, b, stack)
        if errand.legal and errand.kind == site.SERVE and serves < len(orders):
            bound[errand.port] = 0
            orders[serves], serves, oldest = errand.order, serves + 1, min(oldest, errand.order)
    _count_bound(state, b, bound)
    dearest_serve, cheapest_other = -np.inf, 0.0
    for stack in range(rest):
        errand = site.errand_of(state, b, stack)
        if not errand.legal:
            prices[stack] = np.inf
        elif errand.kind == site.SERVE:
            prices[stack] += _serving_seconds(state, b, weights, stack, orders[:serves], oldest)
            prices[stack] += unit * weights.serve_bound_cost * bound[errand.port]
            dearest_serve = max(dearest_serve, prices[stack])
        else:
            prices[stack] = weights.fetch_drive * prices[stack] + unit * _fetching_cost(state, b, weights, stack)
            cheapest_other = min(cheapest_other, prices[stack])
    wasted = dearest_serve + JOB_MOVES * unit - cheapest_other if serves else 0.0
    prices[rest] = wasted if asked.can_rest else np.inf
    best = rest
    for stack in range(rest):
        if site.errand_of(state, b, stack).kind != site.SERVE:
            prices[stack] += wasted
        if prices[stack] < prices[best]:
            best = stack
    return best


@inline
def _count_bound(state: State, b: int, by_port: Array) -> None:
    """Add the robots whose target is yet to be picked: it is carried, or still in its slot."""
    for robot in range(site.progress_of(state, b).robots):
        job = site.job_of(state, b, robot)
        if job.running and job.serves:
            stack, layer = site.locate(state, b, job.target)
            by_port[job.port] += layer == 0 or (stack == job.stack and layer == job.layer)


@inline
def _serving_seconds(state: State, b: int, weights: Constants, stack: int, orders: Array, oldest: int) -> float:
    """What the line's price adds to the drive. `orders` has the order of each line that could be served."""
    errand, now, lines = site.errand_of(state, b, stack), site.progress_of(state, b), 0
    for order in orders:
        lines += order == errand.order
    per_line, per_blocker = weights.serve_line_cost, weights.serve_blocker_cost
    if now.objective == LEAD_TIME:
        per_line, per_blocker = per_line + weights.lead_line_cost, per_blocker + weights.lead_blocker_cost
    cost = per_line * np.sqrt(lines) + per_blocker * (site.stacks_of(state, b).heights[stack] - errand.layer)
    cost += weights.serve_order_cost * (errand.order - oldest) / now.open_orders
    to_port = site.travel_seconds(state, b, stack, site.port_place(state, errand.port))
    return float(cost * move_seconds(state, b) + weights.serve_port_drive * to_port)


@inline
def _fetching_cost(state: State, b: int, weights: Constants, stack: int) -> float:
    errand, now = site.errand_of(state, b, stack), site.progress_of(state, b)
    blockers = site.stacks_of(state, b).heights[stack] - errand.layer
    # A fetch only adds to the work; and once all orders are known, tidying could only hold up the run's end.
    all_known = now.opened_orders + now.waiting_orders == now.run_orders
    if now.objective == WORK or (all_known and errand.kind == site.FETCH_WANTED):
        return float(1 + blockers)
    reserve = 0.0 if now.paused else weights.reserve_cost / max(now.idle_robots, 1)
    if errand.kind == site.FETCH_KNOWN:
        return float(reserve + weights.fetch_cost + weights.fetch_blocker_cost * blockers)
    cost = reserve + weights.tidy_cost
    for layer in range(errand.layer + 1, errand.layer + blockers + 1):
        lead = site.demand_of(state, b, errand.target) - site.demand_of(state, b, site.bin_at(state, b, stack, layer))
        cost += weights.tidy_blocker_cost - weights.tidy_gain * lead / (lead + weights.horizon)
    return cost


@inline
def onward_seconds(state: State, b: int, stack: int, waiting: Array) -> float:
    """The drive from a stack to the nearest of the stacks `waiting`, or 0 if there is none."""
    least = np.inf if len(waiting) else 0.0
    for other in waiting:
        least = min(least, site.travel_seconds(state, b, stack, int(other)))
    return least
