"""The accounts from which the values learn. A stack's account is opened, collects costs, and is settled.

Settling makes a temporal-difference sample for each network: the discounted costs since the opening, plus the
discounted value now. For the bins' network, an account follows one bin of its stack. `now` is read on a clock by which
a cost fades as `exp(-now)`.
"""

from typing import Any

import numpy as np

from autostore_env.agents.values.network import INPUTS, Inputs, add_sample
from autostore_env.agents.values.stack_values import (
    Bin,
    Column,
    Values,
    bin_inputs,
    bin_value,
    room_inputs,
    room_value,
    stacked,
)
from autostore_env.kernels.arrays import NOTHING, Array, record
from autostore_env.kernels.compiling import inline, inner

ACCOUNT = record(
    is_open="?",
    opened="f8",
    room_inputs=f"{INPUTS}f4",
    rents="f8",  # paid, less received
    bins="i4",  # how many the stack would hold if none had been requested
    bin="i4",  # the one that is followed, or NOTHING
    layer="i4",  # its layer; 0 once it is known to have moved
    bin_inputs=f"{INPUTS}f4",
    removed="?",  # whether it moved before its request
    bin_cost="f8",  # of that move, or else of the request
)
SLOT = record(number="i8", demand="f8", due="f8")
"""A bin, as `audit` is shown it."""
REMEMBERED_RENTS = 1_000
LARGEST_MARGIN = 1.0
"""A stack that only seems cheap, and that the player never takes, would otherwise earn more and more."""
Record = Any


@inline
def open_account(account: Record, now: float, height: int, inputs: Inputs) -> None:
    account.is_open, account.opened, account.rents, account.bins = True, now, 0.0, height
    account.bin, account.layer = NOTHING, 0
    for at in range(INPUTS):
        account.room_inputs[at] = inputs[at]


@inline
def follow_bin(account: Record, number: int, layer: int, inputs: Inputs, request_cost: float) -> None:
    account.bin, account.layer, account.removed, account.bin_cost = number, layer, False, request_cost
    for at in range(INPUTS):
        account.bin_inputs[at] = inputs[at]


@inline
def book_rent(account: Record, now: float, rent: float) -> None:
    """What the stack pays; negative where it earns."""
    account.rents += np.exp(account.opened - now) * rent


@inline
def book_removal(account: Record, now: float, number: int, cost: float, rent: float) -> None:
    """A bin leaves without being served. `cost` is that of its move, plus its value afterwards.

    `rent` must be what the stack that really takes it receives. The cheapest stack's rent may be the guess at a state
    that play never reaches. Nothing corrects that guess, and the values that learn from it run away.
    """
    account.bins -= 1
    book_rent(account, now, rent)
    if number == account.bin and account.layer > 0:
        account.layer, account.removed, account.bin_cost = 0, True, np.exp(account.opened - now) * cost


@inline
def book_arrival(account: Record, now: float, number: int, rent: float) -> None:
    account.bins += 1
    book_rent(account, now, -rent)
    if number == account.bin:
        account.layer = 0


@inline
def book_margin(account: Record, now: float, margin: float) -> None:
    """The cheapest stack earns what it saves against the next."""
    book_rent(account, now, -min(margin, LARGEST_MARGIN))


@inline
def note_usual_rent(values: Values, rent: float) -> None:
    values.usual_rent[0] += (rent - values.usual_rent[0]) / REMEMBERED_RENTS


@inline
def settle(account: Record, values: Values, now: float, height: int, room: float, own: float) -> None:
    """`room` is the room value now, and `own` the followed bin's value, or NaN if it has left its slot.

    A bin that left unbooked was requested, which counts as midway. Its stack pays the usual rent for it, since where a
    bin returns to does not depend on where it lay.
    """
    fading = np.exp(account.opened - now)
    midway = np.sqrt(fading)
    rents = account.rents + midway * values.usual_rent[0] * (account.bins - height)
    add_sample(values.of_room, account.room_inputs, rents + fading * room)
    if account.bin != NOTHING:
        moved = account.bin_cost if account.removed else midway * account.bin_cost
        add_sample(values.of_bins, account.bin_inputs, moved if np.isnan(own) else fading * own)


@inner
def audit(
    account: Record, values: Values, now: float, floor: Column, slots: Array, per_hoist: float, far: float, draw: float
) -> None:
    """Settle a stack's account and open a new one, whose bin is picked by `draw`, a random number from 0 to 1.

    `floor` is the stack without its bins, which are `slots`.
    Only what a request takes beyond the usual is counted, since the rest would be noise. That is `far` for the stack's
    place, and `per_hoist` times what the hoist takes beyond a top bin's.
    """
    height, column = len(slots), _column(floor, slots)
    if account.is_open:
        own, layer = np.nan, account.layer
        if 0 < layer <= height and slots[layer - 1].number == account.bin:
            own = bin_value(values, _column(floor, slots[: layer - 1]), _bin(slots[layer - 1]))
        settle(account, values, now, height, room_value(values, column), own)
    open_account(account, now, height, room_inputs(values, column))
    if height:
        layer = height - int(height * draw**3)  # Most prices are of bins near the top.
        inputs = bin_inputs(values, _column(floor, slots[: layer - 1]), _bin(slots[layer - 1]))
        request = far + per_hoist * (values.hoists[layer] - values.hoists[-2])
        follow_bin(account, slots[layer - 1].number, layer, inputs, request)


@inline
def _bin(slot: Record) -> Bin:
    return Bin(slot.demand, slot.due)


@inline
def _column(column: Column, slots: Array) -> Column:
    for slot in slots:
        column = stacked(column, _bin(slot))
    return column


@inline
def cheapest_of(prices: Array) -> tuple[int, float]:
    """And its margin: how much cheaper it is than the next, or 0 if all others are infinite."""
    best, least, second = 0, np.inf, np.inf
    for action, price in enumerate(prices):
        if price < least:
            best, least, second = action, price, least
        elif price < second:
            second = price
    return best, second - least if second < np.inf else 0.0
