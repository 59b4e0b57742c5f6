"""Which part of an episode a replay shows."""

import math

import numpy as np

from autostore_env import limits
from autostore_env.engine.protocol import View
from autostore_env.errors import InputError, check_integer
from autostore_env.problem.instance import Instance
from autostore_env.problem.rules import Rules

MOST_DECISIONS, MOST_OPTIONS = 50_000, 100_000_000


def check_window(from_order: int, first_orders: int | None) -> None:
    check_integer("from_order", from_order, 1, limits.ORDERS)
    if first_orders is not None:
        check_integer("first_orders", first_orders, 1, limits.ORDERS)


class OrderWindow:
    """Follows one episode. Orders count as they finish, since a site works on several at once."""

    def __init__(self, instance: Instance, rules: Rules, from_order: int = 1, first_orders: int | None = None) -> None:
        held = len(instance.orders) if rules.serves_all_orders else 1
        if from_order > held:
            raise InputError(f"the replay can't start at order {from_order:,}: the task {rules.task} plays {held:,}")
        self.skipped = from_order - 1
        self.last = self.skipped + first_orders if first_orders and self.skipped + first_orders < held else None
        """How many orders are finished where the window ends; `None` where it goes on to the episode's end."""
        self._decisions, self._passed_seconds, self._asked_since = 0, math.inf, set[int | None]()

    def has_ended(self, view: View) -> bool:
        return view.done or (self.last is not None and view.order_index >= self.last)

    def admit(self, view: View) -> bool:
        """Whether the present decision is shown. One more than a replay can hold is refused."""
        if view.order_index < self.skipped or self.has_ended(view):
            return False
        if self._decisions >= (most := min(MOST_DECISIONS, MOST_OPTIONS // view.warehouse.stacks)):
            fitting = view.order_index - self.skipped
            advice = f"; show less, with --first-orders {fitting} (first_orders=)" if fitting else ""
            raise InputError(f"a replay of this grid holds at most {most:,} decisions{advice}")
        self._decisions += 1
        return True

    def has_passed(self, view: View) -> bool:
        """Whether all its events are known. A drive may be recorded on arrival, so play goes on until each AGV has
        been asked again. An idle one never is, so it also ends when all could have had their turn at a far port.
        """
        if self.last is None or not self.has_ended(view):
            return False
        size, fleet = view.warehouse, len(view.agv_names)
        farthest = (np.abs(view.ports).max(axis=0) + np.array([size.x, size.y])) * (size.bin_length, size.bin_width)
        turn = size.leg_seconds(farthest).sum() + size.port_seconds + 2 * view.site.turn_seconds
        self._passed_seconds = min(self._passed_seconds, view.seconds + turn * (fleet + 1 if view.site.traffic else 1))
        self._asked_since.add(view.decider)
        return view.done or view.seconds >= self._passed_seconds or len(self._asked_since) == fleet
