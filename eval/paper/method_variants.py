"""The steps from `company-m` to `paper`, and other readings of `company-m`."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from autostore_env.agents.batch_agent import FIRST_ROW
from autostore_env.agents.options import AgentOptions
from autostore_env.agents.pair.heuristics import CompanyM
from autostore_env.agents.pair.paper import Paper, greedy_action, stack_on_the_way
from autostore_env.kernels.arrays import TIE_SECONDS, Array
from autostore_env.pair.simulator import Simulator, core_state

Choice = Callable[[Simulator], int]
NEARBY_STACKS = 12


class Method(NamedTuple):
    sequence: str
    closed: str
    dig: Choice
    give_back: Choice


PARTS = {
    "company-m": "`company-m`",
    "sequence": "+ shortest-path sequence",
    "closed": "+ closed stacks",
    "returns": "+ returns on the way",
    "greedy": "+ cheapest slot for each blocker",
    "paper": "+ MILP: `paper`",
}
"""Each adds one part of the paper's method to the one before."""
READINGS = {
    "company-m": "nearest stack, a tie to the higher (`company-m`)",
    "ties-low": "nearest stack, a tie to the lower",
    "ties-index": "nearest stack, a tie to the lowest index",
    "off-targets": "nearest stack without a pending target",
    "any-nearby": f"blockers to any of the {NEARBY_STACKS} nearest stacks",
    "with-depth": "nearest slot, counting the hoist",
}


def make_method(name: str, solver: str, seed: int) -> Method:
    if name == "paper":
        agent = Paper("shift", AgentOptions(solver=solver))
        return Method("shortest_path", "order", *[lambda simulator: agent.act(None, simulator)] * 2)
    chance = np.random.default_rng(seed)

    def any_nearby(simulator: Simulator) -> int:
        seconds = _drives(simulator)
        nearby = np.argsort(seconds, kind="stable")[:NEARBY_STACKS]
        return int(chance.choice(nearby[np.isfinite(seconds[nearby])]))

    return {
        "company-m": Method("received", "none", _nearest, _nearest),
        "sequence": Method("shortest_path", "none", _nearest, _nearest),
        "closed": Method("shortest_path", "order", _nearest, _nearest),
        "returns": Method("shortest_path", "order", _nearest, _on_the_way),
        "greedy": Method("shortest_path", "order", greedy_action, _on_the_way),
        "ties-low": Method("received", "none", _nearest_and_low, _nearest_and_low),
        "ties-index": Method("received", "none", _nearest_and_first, _nearest_and_first),
        "off-targets": Method("received", "pending", _nearest, _nearest),
        "any-nearby": Method("received", "none", any_nearby, _nearest),
        "with-depth": Method("received", "none", _nearest_slot, _nearest_slot),
    }[name]


def _drives(simulator: Simulator) -> Array:
    """Seconds from the deciding AGV to each stack, infinite where that is not legal."""
    agv = simulator.digger if simulator.decision == "dig" else simulator.carrier
    return np.where(simulator.action_mask(), simulator.travel_seconds(agv.place), np.inf)


def _ties(seconds: Array) -> Array:
    return np.flatnonzero(seconds <= seconds.min() + TIE_SECONDS)


def _nearest(simulator: Simulator) -> int:
    return int(CompanyM().choose(core_state(simulator), FIRST_ROW)[0])


def _nearest_and_low(simulator: Simulator) -> int:
    return int(min(_ties(_drives(simulator)), key=simulator.heights.__getitem__))


def _nearest_and_first(simulator: Simulator) -> int:
    return int(_ties(_drives(simulator))[0])


def _nearest_slot(simulator: Simulator) -> int:
    return int(_ties(_drives(simulator) + simulator.hoist_seconds[simulator.heights + 1])[0])


def _on_the_way(simulator: Simulator) -> int:
    return stack_on_the_way(simulator, simulator.action_mask())
