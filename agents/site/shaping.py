"""The prices of a site's `foresight` as reward shaping.

Between two decisions all robots work, so a step's true reward says next to nothing of its own choice. The shaped one
is the choice's price less that of the cheapest legal stack, which no choice changes: it only takes out the noise.
"""

import numpy as np

from autostore_env.agents.site.foresight import Scratch, new_scratch, price_actions
from autostore_env.agents.site.foresight_constants import CONSTANTS, TUNED
from autostore_env.engine.protocol import Observation
from autostore_env.engine.rows import Rows
from autostore_env.engine.shaping import Shaping
from autostore_env.errors import InputError
from autostore_env.kernels.arrays import Array
from autostore_env.kernels.compiling import kernel
from autostore_env.site import accessors as site
from autostore_env.site.accessors import State

_CONSTANTS = np.array([TUNED], CONSTANTS)


class SiteShaping(Shaping):
    def check(self, rows: Rows) -> None:
        if (objective := rows.rules.objective) != "seconds":
            raise InputError(f"foresight's shaping estimates seconds, not {objective}; use the shaping 'learned'")

    def before(self, rows: Rows, observations: Observation, actions: Array) -> Array:
        extra_seconds = np.zeros(len(actions))
        _price(rows.state, actions, _CONSTANTS, new_scratch(rows.state), extra_seconds)
        return extra_seconds

    def bonus(self, noted: Array, rows: Rows, observations: Observation, rewards: Array, terminated: Array) -> Array:
        return -noted - rewards


@kernel
def _price(state: State, actions: Array, constants: Array, scratch: Scratch, extra_seconds: Array) -> None:
    for b in range(len(actions)):
        if site.is_deciding(state, b):
            cheapest, stack = price_actions(state, b, constants[0], scratch), actions[b]
            if scratch.prices[stack] == np.inf:
                stack = site.stand_in(state, b)
            extra_seconds[b] = scratch.prices[stack] - scratch.prices[cheapest]
