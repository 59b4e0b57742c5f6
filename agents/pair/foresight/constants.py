"""The constants of `foresight`, tuned on training seeds by `scripts/tune_foresight.py`."""

from typing import NamedTuple

import numpy as np

from autostore_env.kernels.arrays import Array
from autostore_env.kernels.compiling import inline
from autostore_env.pair import accessors as pair
from autostore_env.pair.accessors import State

SKEW_OF_80_20 = 0.6


class Constants(NamedTuple):
    idle_digger: float
    """The weight of a second of the digger's while the carrier is the bottleneck."""
    idle_carrier: float
    """The same for the carrier, while the digger is."""
    bulk: float
    """How far a deep slot is judged by the mean hoist of all the blockers that could follow onto it."""
    # The rest are those of `burden`, which counts only over a shift.
    horizon: float
    """Requests until a later cost counts half."""
    burying: float
    """Weight of having to be dug off again."""
    own_request: float
    """How far a bin's own requests, which take it away first, excuse it."""
    digging: float
    """The cost of that dig beyond its hoist, in usual set-downs."""
    fetch_hoist: float
    """Weight of the bin's own hoist, by how likely it is to be requested."""
    fetch_drive: float
    """The same for its way to the port."""
    port_pull: float
    """Weight of that way for any bin."""
    hole: float
    """The share of a hoist that is no loss, since some bin has to fill that slot."""
    evenness: float
    """The price of a height far from the middle."""
    hot_room: float
    """The price of free slots above popular bins, which are of little use."""
    known_burying: float
    """Weight of covering a bin of a known order."""
    known_fetch: float
    """How much more likely a bin of a known order is to be requested."""
    known_excuse: float
    """How far that excuses it for what it covers."""
    known_decay: float
    """What is left of those three for each order further ahead."""


EQUAL_DEMAND = Constants(
    idle_digger=0.399,
    idle_carrier=0.103,
    bulk=0.12,
    horizon=197.0,
    burying=0.318,
    own_request=2.56,
    digging=0.697,
    fetch_hoist=0.142,
    fetch_drive=0.547,
    port_pull=-0.232,
    hole=1.03,
    evenness=-0.0216,
    hot_room=0.76,
    known_burying=0.611,
    known_fetch=0.475,
    known_excuse=-0.0313,
    known_decay=0.87,
)
SKEWED_DEMAND = Constants(
    idle_digger=0.356,
    idle_carrier=0.117,
    bulk=-0.0748,
    horizon=239.0,
    burying=0.681,
    own_request=1.64,
    digging=2.11,
    fetch_hoist=1.24,
    fetch_drive=0.649,
    port_pull=-0.169,
    hole=0.448,
    evenness=1.88,
    hot_room=1.44,
    known_burying=1.55,
    known_fetch=1.98,
    known_excuse=0.116,
    known_decay=0.647,
)
ONE_ORDER = EQUAL_DEMAND._replace(idle_digger=0.109, idle_carrier=0.233, bulk=1.37)
PLAN_WEIGHT = 20.0
"""On a single order, the weight of departing from the best plan for the present dig."""


def table_for(task: str) -> Array:
    """Shape (2, constants): their values under equal demand, and under 80/20."""
    return np.array([EQUAL_DEMAND, SKEWED_DEMAND] if task == "shift" else [ONE_ORDER, ONE_ORDER])


@inline
def constants_for(state: State, b: int, table: Array) -> Constants:
    """Between the table's two rows, by the skew of the row's demand."""
    skew = min(pair.status_of(state, b).skew / SKEW_OF_80_20, 1.0)

    def at(column: int) -> float:
        value: float = table[0, column] + skew * (table[1, column] - table[0, column])
        return value

    return Constants(
        at(0), at(1), at(2), at(3), at(4), at(5), at(6), at(7), at(8),
        at(9), at(10), at(11), at(12), at(13), at(14), at(15), at(16),
    )  # fmt: skip
