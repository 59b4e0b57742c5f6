"""Learning from a site's decisions: the times that jobs really took, and the stacks' accounts.

A bin is charged for the cheapest move, whichever was made, so its value is that of good play even while the env is
played badly. Rents are those of the moves that were made.
"""

import numpy as np

from autostore_env.agents.site import learned_prices as prices
from autostore_env.agents.site.learned_prices import bin_of
from autostore_env.agents.site.outlook import onward_seconds, robots_in_the_way
from autostore_env.agents.values import ledger
from autostore_env.agents.values.desk import Books, Desk, clear_due, forget
from autostore_env.agents.values.network import MINIBATCH
from autostore_env.agents.values.timing import add_job
from autostore_env.kernels.arrays import NOTHING, Array
from autostore_env.kernels.compiling import fixed_types, inline, kernel
from autostore_env.kernels.rng import draw_uniform
from autostore_env.site import accessors as site
from autostore_env.site.accessors import Decision, State


@fixed_types
@kernel
def judge_rows(
    state: State, first: int, actions: Array, desk: Desk, books: Books, learning: bool, extra_seconds: Array
) -> None:
    """For a minibatch of rows, write how much dearer each action is than the cheapest. NOTHING becomes that one."""
    for b in range(first, min(first + MINIBATCH, len(actions))):
        if not site.is_deciding(state, b):
            continue
        asked = site.decision_of(state, b)
        lines = prices.begin_row(state, b, desk, asked)
        pace = prices.pace_of(state, b, site.job_of(state, b, asked.robot).serves, not asked.returning)
        action = actions[b]
        if action != NOTHING and not site.is_legal(state, b, action):
            action = site.stand_in(state, b)
        desk.prices[:] = np.inf
        if asked.choosing_job:
            prices.price_jobs(state, b, desk, asked, action)
        elif asked.restacking:
            prices.price_restack(state, b, desk, asked)
        else:
            prices.price_places(state, b, desk, asked, pace, action)
        cheapest, margin = ledger.cheapest_of(desk.prices)
        if action == NOTHING:
            actions[b] = action = cheapest
        extra_seconds[b] = (desk.prices[action] - desk.prices[cheapest]) * site.unit_seconds(state, b)
        if learning:
            now = _follow_run(state, b, books)
            _audit(state, b, desk, books.accounts[b], now)
            if not asked.restacking:
                _time_job(state, b, desk, books.cycles[b, asked.robot], asked, action)
            if not (asked.restacking or asked.choosing_job):
                _book_move(state, b, desk, books.accounts[b], now, asked, action, cheapest, margin, pace)
        clear_due(desk, lines)


@inline
def _follow_run(state: State, b: int, books: Books) -> float:
    """Forget the notes on a row that has begun another episode. Returns the time on the ledger's clock.

    That advances by 1 with as many picks as there are bins, and by 1 with half of a run, the mean time until its end.
    """
    now, run = site.progress_of(state, b), books.runs[b]
    if now.clock < run.clock or not 0 <= now.picks - run.picks <= now.robots:
        forget(books, b)
    run.clock, run.picks = now.clock, now.picks
    share_of_run = now.opened_orders / now.run_orders if now.run_orders > 0 else 0.0
    return float(now.picks / now.bins + 2 * share_of_run)


@inline
def _time_job(state: State, b: int, desk: Desk, cycle: ledger.Record, asked: Decision, action: int) -> None:
    """Add the action to the terms of its robot's cycle. A return first closes the cycle, whose time is now known."""
    if action == site.rest_action(state):
        return
    terms, hoists, unit = cycle.terms, desk.values.hoists, site.unit_seconds(state, b)
    job, heights = site.job_of(state, b, asked.robot), site.stacks_of(state, b).heights
    drive = desk.outlook.drive[action] / unit
    if asked.choosing_job:
        terms[prices.APPROACH] += drive
    elif asked.returning:
        terms[prices.JOB], terms[prices.FETCH] = 1.0, not job.serves
        terms[prices.PORT] = job.serves * site.port_seconds(state, b, job.stack) / unit
        terms[prices.LIFT] += hoists[job.layer]
        seconds = job.work_seconds if site.progress_of(state, b).objective == prices.WORK else job.job_seconds
        if seconds >= cycle.began:
            add_job(desk.timing, terms, (seconds - cycle.began) / unit)
        terms[:], cycle.began = 0.0, seconds
        terms[prices.RETURN_DRIVE], terms[prices.SET_DOWN] = drive, hoists[heights[action] + 1]
        if not site.progress_of(state, b).chooses_jobs:
            exact, mean = onward_seconds(state, b, action, desk.outlook)
            terms[prices.ONWARD], terms[prices.MEAN_ONWARD] = exact / unit, mean / unit
    else:
        parks = heights[action] == asked.height
        terms[prices.LIFT] += hoists[heights[job.stack] + 1]
        terms[prices.PARK if parks else prices.LEAVE] += 1
        terms[prices.PARK_DRIVE if parks else prices.LEAVE_DRIVE] += drive
        terms[prices.ASIDE] += parks and len(asked.parked) == 0
        terms[prices.SET_DOWN] += hoists[job.layer + len(asked.parked) if parks else heights[action] + 1]
    terms[prices.CROWD] += desk.crowd[action]
    terms[prices.IN_THE_WAY] += robots_in_the_way(state, b, asked.place, action, desk.outlook)


@inline
def _book_move(
    state: State, b: int, desk: Desk, accounts: Array, now: float,
    asked: Decision, stack: int, cheapest: int, margin: float, pace: float,
) -> None:  # fmt: skip
    """The bin in hand leaves one account and enters another."""
    job, heights, rent = site.job_of(state, b, asked.robot), site.stacks_of(state, b).heights, desk.rents[stack]
    if asked.returning and job.serves:
        ledger.note_usual_rent(desk.values, rent)
    else:
        layer = job.layer if asked.returning else heights[job.stack] + 1
        lift = pace * desk.timing.weights[prices.LIFT] * desk.values.hoists[layer]
        move = desk.prices[cheapest] - desk.rents[cheapest]
        ledger.book_removal(accounts[job.stack], now, asked.load, lift + move, rent)
    home = job.stack if heights[stack] == asked.height else stack
    ledger.book_arrival(accounts[home], now, asked.load, rent)
    if heights[cheapest] < asked.height:
        ledger.book_margin(accounts[cheapest], now, margin)


@inline
def _audit(state: State, b: int, desk: Desk, accounts: Array, now: float) -> None:
    """Of a random stack."""
    (heights, busy, _), takes = site.stacks_of(state, b), desk.timing.weights
    stack = int(draw_uniform(desk.generator) * len(heights))
    if busy[stack]:
        return
    slots, floor = desk.slots[: heights[stack]], prices.floor_of(state, b, desk, stack)
    for below, slot in enumerate(slots):
        slot.number = site.bin_at(state, b, stack, below + 1)
        slot.demand, slot.due = bin_of(state, b, desk, slot.number)
    far, draw = takes[prices.PORT] * (floor.port - desk.timing.means[prices.PORT]), draw_uniform(desk.generator)
    ledger.audit(accounts[stack], desk.values, now, floor, slots, takes[prices.LIFT], far, draw)
