"""The constants of a site's `foresight`. `scripts/tune_site_foresight.py` tunes them on training seeds.

A *cost* is counted in `move_seconds`, so that scaling every duration changes no choice. A *weight* multiplies a
time. An *urge* is measured in demand weights.
"""

from typing import NamedTuple

from autostore_env.kernels.arrays import record
from autostore_env.kernels.compiling import inline
from autostore_env.site import accessors as site
from autostore_env.site.accessors import State


@inline
def move_seconds(state: State, b: int) -> float:
    """A hoist to the middle layer, and a drive to the next cell. Digging is local, so the grid's size is left out."""
    middle = (site.decision_of(state, b).height + 1) // 2
    return site.hoist_seconds(state, b, middle) + site.travel_seconds(state, b, 0, 1)


class Constants(NamedTuple):
    known: float
    """The urge of a line of an open order."""
    known_decay: float
    """How quickly that falls for later orders: it is divided by 1 + this × the orders until then."""
    horizon: float
    """An urge at which a request counts half."""
    own_request: float
    """How far a bin's own urge excuses it from burying others, since that takes it away first."""
    burying_cost: float
    """Of a bin that is sure to be dug off again."""
    port_drive: float
    """The weight of the drive to the ports, for a bin that is sure to be asked for."""
    hoist: float
    """The weight of a hoist for a bin that nobody wants. Such bins may fill deep holes."""
    urgent_hoist: float
    """What is added to that for a bin that is sure to be asked for."""
    warm_hoist: float
    """And for each unit of a bin's *warmth*, the logarithm of its demand weight. It sorts the bins by depth."""
    warm_port_drive: float
    """What a unit of warmth adds to the weight of the drive to the ports."""
    last_slot_cost: float
    """Of taking a stack's room. It is divided by that room."""
    return_drive: float
    """The weight of a return's drive. That of a blocker which is left is 2, there and back."""
    parking_drive: float
    parking_cost: float
    """Of putting a parked bin back."""
    aside_cost: float
    """What a job's first parked bin adds, since the target must then be set aside."""
    parking_urgent_cost: float
    """What parking adds for a bin that is sure to be asked for."""
    parking_warm_cost: float
    """What it adds for each unit of warmth."""
    parking_burying_cost: float
    """As `burying_cost`, for the bins below the target that a parked bin comes back onto."""
    blocking_cost: float
    """Of parking on a stack that a known line is about to need."""

    # Serving a line, where the agent chooses the jobs. The drive to its stack has the weight 1.
    onward_drive: float
    """In a return, the weight of the drive on to the nearest waiting line."""
    serve_port_drive: float
    serve_blocker_cost: float
    serve_bound_cost: float
    """For each robot that is bound to the line's port."""
    serve_line_cost: float
    """For each waiting line of its order. Finishing an order opens another, and so widens the choice."""
    serve_order_cost: float
    """For each older order that was opened since the oldest which waits, over the number of open orders."""
    lead_line_cost: float
    """What is added to `serve_line_cost` under the objective `lead_time`; likewise the next."""
    lead_blocker_cost: float

    # Fetching a bin, against resting at the cost 0.
    fetch_drive: float
    """The weight of the drive to its stack."""
    fetch_cost: float
    """For the bin of a known line. It is so low that all such bins come before any tidying."""
    fetch_blocker_cost: float
    tidy_cost: float
    """For a bin that is only much in demand."""
    tidy_blocker_cost: float
    tidy_gain: float
    """What a blocker takes off that, if the bin is far more wanted than it."""
    reserve_cost: float
    """Of taking the last idle robot while the ports are open. It is divided by the idle robots."""
    paused_own_request: float
    """What `own_request` is multiplied by in a pause. A known bin on top keeps those below it from being fetched."""
    paused_port_drive: float
    """What a pause adds to `port_drive`."""
    paused_hoist: float
    """What it multiplies the weight of a hoist by."""


TUNED = Constants(
    known=4_160,
    known_decay=1.06,
    horizon=2.45,
    own_request=346,
    burying_cost=35.75,
    port_drive=-0.926,
    hoist=-1.23,
    urgent_hoist=17.7,
    warm_hoist=4.94,
    warm_port_drive=0.191,
    last_slot_cost=2.547,
    return_drive=0.878,
    parking_drive=9.74,
    parking_cost=-0.66,
    aside_cost=0.7151,
    parking_urgent_cost=13.33,
    parking_warm_cost=4.186,
    parking_burying_cost=2.547,
    blocking_cost=-1.082,
    onward_drive=0.52,
    serve_port_drive=-0.05,
    serve_blocker_cost=-0.04,
    serve_bound_cost=0.14,
    serve_line_cost=0.16,
    serve_order_cost=0.28,
    lead_line_cost=0.32,
    lead_blocker_cost=0.05,
    fetch_drive=0.5,
    fetch_cost=-25.0,
    fetch_blocker_cost=-0.8,
    tidy_cost=0.3,
    tidy_blocker_cost=0.15,
    tidy_gain=1.5,
    reserve_cost=2.5,
    paused_own_request=0.003,
    paused_port_drive=4.0,
    paused_hoist=3.0,
)
CONSTANTS = record(**dict.fromkeys(Constants._fields, "f8"))
