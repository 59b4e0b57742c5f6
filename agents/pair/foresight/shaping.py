"""`foresight`'s estimates as reward shaping.

Time alone is a poor teacher: most of it is lifting that no choice changes, and the cost of burying a bin comes
hundreds of steps later. So a step is charged the change in a potential instead, undiscounted: the estimated end of
the present order, plus the layout's cost to later orders. What a lift or a new order does to that potential is
left out, since it is noise that no choice changes.
"""

from typing import Any

import numpy as np

from autostore_env.agents.pair.foresight.constants import constants_for, table_for
from autostore_env.agents.pair.foresight.order_estimates import OUTLOOK_TARGETS, order_ends, pace
from autostore_env.agents.pair.foresight.potential import burden, mark_due
from autostore_env.agents.site.shaping import SiteShaping
from autostore_env.engine.protocol import Observation
from autostore_env.engine.rows import Rows
from autostore_env.engine.shaping import Shaping
from autostore_env.errors import InputError, check_number
from autostore_env.kernels.arrays import Array, record
from autostore_env.kernels.compiling import inline, kernel
from autostore_env.models import MODELS
from autostore_env.pair import accessors as pair
from autostore_env.pair.accessors import State

NOTE = record(deciding="?", order="i8", until="i8", set_down="f8", potential="f8")


def foresight_shaping(weight: float = 1.0) -> Shaping:
    """A value for an env's `shaping` that charges what `foresight` thinks a choice costs.

    At weight 1, a step earns minus those seconds.
    """
    shaping = _ForesightShaping()
    shaping.weight = check_number("weight", weight, 0, 1)
    return shaping


class _ForesightShaping(Shaping):
    """Each model has a `foresight` of its own."""

    def __init__(self) -> None:
        self._by_model: dict[str, Shaping] = {"pair": _PairShaping(), "site": SiteShaping()}

    def __repr__(self) -> str:
        return f"foresight_shaping(weight={self.weight})"

    def _of(self, rows: Rows) -> Shaping:
        return self._by_model[MODELS[rows.rules.task].name]

    def check(self, rows: Rows) -> None:
        self._of(rows).check(rows)

    def before(self, rows: Rows, observations: Observation, actions: Array) -> Any:
        return self._of(rows).before(rows, observations, actions)

    def bonus(self, noted: Any, rows: Rows, observations: Observation, rewards: Array, terminated: Array) -> Array:
        return self._of(rows).bonus(noted, rows, observations, rewards, terminated)


class _PairShaping(Shaping):
    def __init__(self) -> None:
        self._constants = table_for("shift")

    def check(self, rows: Rows) -> None:
        if rows.rules.objective != "seconds":
            raise InputError(f"foresight_shaping() estimates seconds, not {rows.rules.objective}")
        if rows.rules.source == "any":
            raise InputError("foresight_shaping() prices only where bins go, so it can't shape source='any'")

    def before(self, rows: Rows, observations: Observation, actions: Array) -> Array:
        notes = np.empty(len(actions), NOTE)
        _note(rows.state, actions, self._constants, np.empty(rows.size[0] * rows.size[1]), notes)
        return notes

    def bonus(self, noted: Array, rows: Rows, observations: Observation, rewards: Array, terminated: Array) -> Array:
        bonus = -rewards
        _add_shaped_rewards(rows.state, noted, bonus)
        return bonus


@kernel
def _note(state: State, actions: Array, table: Array, due: Array, notes: Array) -> None:
    for b in range(len(actions)):
        status, note = pair.status_of(state, b), notes[b]
        note.deciding = status.digging or status.returning
        if note.deciding:
            bins, unit, note.set_down = pace(state, b)
            note.order, note.until = status.order, status.served + OUTLOOK_TARGETS
            note.potential = max(order_ends(state, b, note.until, note.set_down))
            if status.is_shift:
                stack = actions[b] if pair.is_legal(state, b, actions[b]) else pair.nearest_legal(state, b)
                note.potential -= _extra_burden(state, b, stack, table, due, bins, unit, note.set_down)


@kernel
def _add_shaped_rewards(state: State, notes: Array, rewards: Array) -> None:
    for b in range(len(notes)):
        status, note = pair.status_of(state, b), notes[b]
        if not note.deciding:
            continue
        # An estimate leaves out the set-down of the bin in hand, so an order's true end must do so too.
        if status.order != note.order:
            end = status.order_began - note.set_down
        elif status.done:
            end = pair.seconds(state, b) - note.set_down
        else:
            end = max(order_ends(state, b, note.until, note.set_down))
        rewards[b] += note.potential - end


@inline
def _extra_burden(
    state: State, b: int, stack: int, table: Array, due: Array, bins: int, unit: float, set_down: float
) -> float:
    """The load's burden on `stack`, less that on an average one. No choice changes that: it only centres the reward."""
    weights, stacks, count = constants_for(state, b, table), pair.stacks_of(state, b), pair.stack_count(state)
    load, height = pair.agv_of(state, b, pair.decider(state, b)).load, pair.status_of(state, b).height
    share, load_due = pair.demand_of(state, b, load) / bins, mark_due(state, b, weights, load, due)
    layer, below = stacks.heights[stack] + 1, max(stacks.demand[stack], 0.0) / bins
    hoist, room = pair.hoist_seconds(state, b, layer), float(height - layer)
    own = burden(weights, share, below, load_due, due[stack], hoist, stacks.to_port[stack], room, unit, set_down)
    layer = bins // count + 1
    hoist, room = pair.hoist_seconds(state, b, layer), float(height - layer)
    return own - burden(weights, share, 1 / count, 0.0, 0.0, hoist, stacks.to_port[count // 2], room, unit, set_down)
