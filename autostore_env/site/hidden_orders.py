"""Keeping a row's counters true when orders that no policy may know are taken out of its queue, or put in."""

from autostore_env.kernels.arrays import NOTHING
from autostore_env.kernels.compiling import fixed_types, inline, kernel
from autostore_env.site.orders import release_orders
from autostore_env.site.state import ENDLESS, LEAD_TIME, TICKS_PER_SECOND, State


@fixed_types
@kernel
def forget_later_orders(state: State, first: int, last: int) -> None:
    """For a copy of one row, whose queue was cut down to the orders from `first` to before `last`."""
    row = state.rows[0]
    row.dropped += first
    row.opened -= first
    row.counted = max(row.counted - first, 0)
    row.hides_truth, row.drift = False, 0.0
    row.orders = row.released = last - first
    row.leads = 0
    for robot in state.robots[0]:  # The count of wakings would tell how many unknown orders are released.
        robot.rests_since = 0 if robot.rests_since == row.wakings else NOTHING
    row.wakings = 0
    # Sampled orders arrive at the rate seen so far. If more could have been known, the next is yet to come.
    seen = row.dropped + row.orders
    none_waits = row.orders - row.opened < row.lookahead or row.open < state.open_orders.size
    row.latest = row.clock if row.orders == 0 or (none_waits and seen != row.run_orders) else state.release[0, -1]
    row.gap_ticks = row.latest / max(seen, 1)
    _count_lead_time(state, 0, charged=True)


@kernel
def catch_up(state: State, b: int) -> None:
    """After orders were appended, some of which may be released already."""
    release_orders(state, b)
    # In an endless row these are true orders, whose waiting the next reward must cover.
    _count_lead_time(state, b, charged=state.rows[b].run_orders != ENDLESS)


@inline
def _count_lead_time(state: State, b: int, charged: bool) -> None:
    """Anew, from the orders that the row holds. With `charged`, no reward is due for the difference."""
    row = state.rows[b]
    ticks = row.finished_lead_ticks
    for port in range(state.ports.shape[1]):
        for turn in range(state.ports[b, port].orders):
            ticks += row.clock - state.open_orders[b, port, turn].release
    for position in range(row.opened, row.released):
        ticks += row.clock - state.release[b, position]
    if charged and row.objective == LEAD_TIME and row.charged:
        row.charged = ticks / TICKS_PER_SECOND
    row.lead_ticks = ticks
