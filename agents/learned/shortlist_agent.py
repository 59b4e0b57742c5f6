"""Playing the shortlist network, in NumPy."""

import numpy as np

from autostore_env.agents.batch_agent import FIRST_ROW
from autostore_env.agents.learned import shortlist_network
from autostore_env.agents.learned.features import View
from autostore_env.agents.learned.storage import Policy
from autostore_env.agents.pair.base import PairAgent
from autostore_env.agents.protocol import narrower_mask
from autostore_env.engine.protocol import Observation
from autostore_env.kernels.arrays import NOTHING, Array
from autostore_env.pair.accessors import State
from autostore_env.pair.simulator import Simulator, core_state


class PolicyAgent(PairAgent):
    """Takes the stack that its network scores highest."""

    def __init__(self, policy: Policy) -> None:
        self.policy, self._lens = policy, policy.description.lens()

    def shortlist(self, state: State, rows: Array, allowed: Array | None = None) -> tuple[View, Array]:
        """For each row, the candidate stacks and their logits; unused places have minus infinity."""
        view = self._lens.look(state, rows, allowed)
        logits, _ = shortlist_network.score(
            self.policy.weights, view.features, self.policy.description.network.pooling, _relu
        )
        logits[view.stacks == NOTHING] = -np.inf
        return view, logits

    def choose(self, state: State, rows: Array, allowed: Array | None = None) -> Array:
        view, logits = self.shortlist(state, rows, allowed)
        return best_stacks(view.stacks, logits)

    def probabilities(self, observation: Observation, simulator: Simulator) -> Array:
        """One for each stack, and 0 off the shortlist."""
        allowed = narrower_mask(observation, simulator)
        ([stacks], *_), [logits] = self.shortlist(core_state(simulator), FIRST_ROW, allowed)
        odds, listed = np.exp(logits - logits.max(), dtype=np.float64), stacks != NOTHING
        probabilities = np.zeros(simulator.warehouse.stacks)
        probabilities[stacks[listed]] = odds[listed] / odds.sum()
        return probabilities


def best_stacks(stacks: Array, logits: Array) -> Array:
    chosen: Array = stacks[np.arange(len(stacks)), logits.argmax(axis=1)]
    return chosen


def _relu(values: Array) -> Array:
    return np.maximum(values, 0, out=values)
