"""Learning from a site's decisions: the times that jobs really took, and the stacks' accounts.

An account is charged for the cheapest action, whichever was taken. So the values are those of good play, even while
the env is played at random.
"""

from typing import NamedTuple

import numpy as np

from autostore_env.agents.site import learned_prices as prices
from autostore_env.agents.site.learned_prices import Desk, bin_of, column_of
from autostore_env.agents.values import ledger
from autostore_env.agents.values.network import MINIBATCH
from autostore_env.agents.values.stack_values import Values, bin_inputs, bin_value, room_inputs, room_value
from autostore_env.agents.values.timing import Timing, add_job
from autostore_env.kernels.arrays import NOTHING, Array, record
from autostore_env.kernels.compiling import fixed_types, inline, kernel
from autostore_env.kernels.rng import draw_uniform
from autostore_env.site import accessors as site
from autostore_env.site.accessors import Decision, State

MOST_LINES = 4_096
"""Known lines beyond these are not looked at."""
RUN = record(clock="f8", picks="i8")
"""At a row's last decision."""
CYCLE = record(terms=f"{prices.TERMS}f8", began="f8")
"""A robot's time from one decision on a return to the next. `began` is in its own seconds, and NaN before the first."""


class Books(NamedTuple):
    """What is noted of one env's running episodes."""

    runs: Array
    cycles: Array
    accounts: Array


def new_books(state: State, count: int) -> Books:
    runs, robots = np.zeros(count, RUN), site.progress_of(state, 0).robots
    runs["clock"] = np.inf
    return Books(runs, np.zeros((count, robots), CYCLE), np.zeros((count, site.stack_count(state)), ledger.ACCOUNT))


def new_desk(values: Values, timing: Timing, stacks: int, height: int) -> Desk:
    due, pile, crowd = np.zeros(stacks * height), np.empty(height + 1, np.int64), np.empty(stacks, np.float32)
    values, lines = values._replace(hoists=np.zeros(height + 2)), np.empty((2, MOST_LINES), np.int64)
    return Desk(values, timing, lines, due, pile, crowd, np.empty(stacks + 1), np.empty(stacks + 1))


@fixed_types
@kernel
def judge_rows(
    state: State, first: int, actions: Array, desk: Desk,
    books: Books, generator: Array, learning: bool, extra_seconds: Array,
) -> None:  # fmt: skip
    """For a minibatch of rows, write how much dearer each action is than the cheapest. NOTHING becomes that one."""
    for b in range(first, min(first + MINIBATCH, len(actions))):
        if not site.is_deciding(state, b):
            continue
        asked, lines = site.decision_of(state, b), prices.begin_row(state, b, desk)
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
            prices.price_places(state, b, desk, asked, pace)
        cheapest, margin = _cheapest(desk.prices)
        if action == NOTHING:
            actions[b] = action = cheapest
        extra_seconds[b] = (desk.prices[action] - desk.prices[cheapest]) * site.unit_seconds(state, b)
        if learning:
            now = _follow_run(state, b, books)
            if not asked.restacking:
                _time_job(state, b, desk, books.cycles[b, asked.robot], asked, action)
            if not (asked.restacking or asked.choosing_job):
                _book_move(state, b, desk, books.accounts[b], now, asked, action, cheapest, margin, pace)
            _audit(state, b, desk, books.accounts[b], now, generator)
        prices.end_row(desk, lines)


@inline
def _cheapest(by_action: Array) -> tuple[int, float]:
    """And how much cheaper it is than the next; 0 if there is no other."""
    best, least, second = 0, np.inf, np.inf
    for action, price in enumerate(by_action):
        if price < least:
            best, least, second = action, price, least
        elif price < second:
            second = price
    return best, second - least if second < np.inf else 0.0


@inline
def _follow_run(state: State, b: int, books: Books) -> float:
    """Forget the notes on a row that has begun another episode. Returns the time on the ledger's clock.

    That advances by 1 with as many picks as there are bins, and by 1 with half of a run, the mean time until its end.
    """
    now, run = site.progress_of(state, b), books.runs[b]
    if now.clock < run.clock or not 0 <= now.picks - run.picks <= now.robots:
        for account in books.accounts[b]:
            account.is_open = False
        for cycle in books.cycles[b]:
            cycle.began = np.nan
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
    drive = site.travel_seconds(state, b, asked.place, action) / unit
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
    else:
        parks = heights[action] == asked.height
        terms[prices.LIFT] += hoists[heights[job.stack] + 1]
        terms[prices.PARK if parks else prices.LEAVE] += 1
        terms[prices.PARK_DRIVE if parks else prices.LEAVE_DRIVE] += drive
        terms[prices.ASIDE] += parks and len(asked.parked) == 0
        terms[prices.SET_DOWN] += hoists[job.layer + len(asked.parked) if parks else heights[action] + 1]
    terms[prices.CROWD] += desk.crowd[action]


@inline
def _book_move(
    state: State, b: int, desk: Desk, accounts: Array, now: float,
    asked: Decision, stack: int, cheapest: int, margin: float, pace: float,
) -> None:  # fmt: skip
    """The bin in hand leaves one account and enters another. The cheapest stack earns what it saved."""
    job, heights, rent = site.job_of(state, b, asked.robot), site.stacks_of(state, b).heights, desk.rents[cheapest]
    if asked.returning and job.serves:
        ledger.note_usual_rent(desk.values, rent)
    else:
        layer = job.layer if asked.returning else heights[job.stack] + 1
        lift = pace * desk.timing.weights[prices.LIFT] * desk.values.hoists[layer]
        ledger.book_removal(accounts[job.stack], now, asked.load, lift + desk.prices[cheapest] - rent, rent)
    home = job.stack if heights[stack] == asked.height else stack
    ledger.book_arrival(accounts[home], now, asked.load, desk.rents[stack])
    if heights[cheapest] < asked.height:
        ledger.book_rent(accounts[cheapest], now, -margin)


@inline
def _audit(state: State, b: int, desk: Desk, accounts: Array, now: float, generator: Array) -> None:
    """Settle the account of a random stack, and open a new one."""
    (heights, busy, _), values = site.stacks_of(state, b), desk.values
    stack = int(draw_uniform(generator) * len(heights))
    if busy[stack]:
        return
    account, height = accounts[stack], heights[stack]
    column = column_of(state, b, desk, stack, height)
    if account.is_open:
        own = np.nan
        if 0 < account.layer <= height and site.bin_at(state, b, stack, account.layer) == account.bin:
            below = column_of(state, b, desk, stack, account.layer - 1)
            own = bin_value(values, below, bin_of(state, b, desk, account.bin))
        ledger.settle(account, values, now, height, room_value(values, column), own)
    ledger.open_account(account, now, height, room_inputs(values, column))
    if height:
        layer = height - int(height * draw_uniform(generator) ** 3)  # Most prices are of bins near the top.
        number, takes = site.bin_at(state, b, stack, layer), desk.timing.weights
        inputs = bin_inputs(values, column_of(state, b, desk, stack, layer - 1), bin_of(state, b, desk, number))
        # Only what a request takes beyond that of a top bin at the usual distance; the rest would be noise.
        request = takes[prices.LIFT] * (values.hoists[layer] - values.hoists[-2])
        request += takes[prices.PORT] * (column.port - desk.timing.means[prices.PORT])
        ledger.follow_bin(account, number, layer, inputs, request)
