"""The accounts from which the values learn. A stack's account is opened, collects costs, and is settled.

Settling makes a temporal-difference sample for each network: the discounted costs since the opening, plus the
discounted value now. For the bins' network, an account follows one bin of its stack. `now` is read on a clock by which
a cost fades as `exp(-now)`.
"""

from typing import Any

import numpy as np

from autostore_env.agents.values.network import INPUTS, Inputs, add_sample
from autostore_env.agents.values.stack_values import Values
from autostore_env.kernels.arrays import NOTHING, record
from autostore_env.kernels.compiling import inline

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
REMEMBERED_RENTS = 1_000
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
    """A bin leaves without being served. `cost` is that of its move, plus its value afterwards."""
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
