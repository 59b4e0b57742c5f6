"""The two plain rules for a site. Both restack the bin that they parked last, so a stack keeps its sequence."""

from typing import ClassVar

import numpy as np

from autostore_env.agents.site.base import SiteAgent
from autostore_env.kernels.arrays import NOTHING, Array
from autostore_env.kernels.compiling import fixed_types, inline, kernel
from autostore_env.site import accessors as site
from autostore_env.site.accessors import State


class PutBack(SiteAgent):
    """What real sites are reported to do: park each blocker on the nearest full stack, and put it back."""

    _PREFERS_FULL: ClassVar[bool] = True

    def choose(self, state: State, rows: Array) -> Array:
        stacks = np.empty_like(rows)
        _choose(state, rows, self._PREFERS_FULL, stacks)
        return stacks


class Leave(PutBack):
    """The paper's way: leave each blocker on the nearest stack that is not full, and park it only if there is none."""

    _PREFERS_FULL = False


@fixed_types
@kernel
def _choose(state: State, rows: Array, prefers_full: bool, stacks: Array) -> None:
    for position, b in enumerate(rows):
        asked = site.decision_of(state, b)
        if asked.choosing_job:
            stacks[position] = _nearest_job(state, b, asked.can_rest)
        elif asked.restacking:
            stacks[position] = asked.parked[-1]
        elif asked.full_is_legal and (prefers_full or not asked.short_is_legal):
            stacks[position] = site.nearest_holding(state, b, asked.place, asked.height, asked.height)
        else:
            stacks[position] = site.nearest_holding(state, b, asked.place, 0, asked.height - 1)


@inline
def _nearest_job(state: State, b: int, can_rest: bool) -> int:
    """Serve the nearest waiting line, or else rest. Only a caller's narrower mask can rule out both."""
    stack = site.nearest_errand(state, b, site.SERVE)
    if stack != NOTHING:
        return stack
    return site.rest_action(state) if can_rest else site.stand_in(state, b)
