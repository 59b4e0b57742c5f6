"""Playing a shortlist's network, in NumPy."""

from typing import Any

import numpy as np

from autostore_env.agents.batch_agent import FIRST_ROW, BatchAgent
from autostore_env.agents.learned.shortlist import scoring
from autostore_env.agents.learned.storage import Policy
from autostore_env.agents.pair.base import PairAgent
from autostore_env.agents.protocol import narrower_mask
from autostore_env.agents.site.base import SiteAgent
from autostore_env.engine.protocol import Observation
from autostore_env.kernels.arrays import NOTHING, Array


class ShortlistAgent(BatchAgent[Any]):
    """Takes the action that its network scores highest."""

    def __init__(self, policy: Policy) -> None:
        self.policy, self.sight, self.lens = policy, policy.description.sight(), policy.description.lens()

    def shortlist(self, state: Any, rows: Array, allowed: Array | None = None) -> tuple[Array, Array]:
        """For each row, the listed actions and their logits. An empty place has minus infinity."""
        (actions, candidates, context), weights = self.lens.look(state, rows, allowed), self.policy.weights
        direct = context @ weights["direct.weight"].T + weights["direct.bias"]
        logits, _ = scoring.score(weights, candidates, context, direct, self.policy.description.network.pooling, _relu)
        return actions, np.where(actions == NOTHING, -np.inf, logits - self.lens.handicaps)

    def choose(self, state: Any, rows: Array, allowed: Array | None = None) -> Array:
        actions, logits = self.shortlist(state, rows, allowed)
        chosen: Array = actions[np.arange(len(actions)), logits.argmax(axis=1)]
        return chosen

    def choose_among(self, state: Any, allowed: Array) -> int:
        return int(self.choose(state, FIRST_ROW, allowed)[0])

    def probabilities(self, observation: Observation, simulator: Any) -> Array:
        """One for each action, and 0 off the shortlist."""
        state = self.state_of(simulator)
        [actions], [logits] = self.shortlist(state, FIRST_ROW, narrower_mask(observation, simulator))
        odds, is_listed = np.exp(logits - logits.max(), dtype=np.float64), actions != NOTHING
        probabilities = np.zeros(len(simulator.action_mask()))
        probabilities[actions[is_listed]] = odds[is_listed] / odds.sum()
        return probabilities


class PairShortlistAgent(ShortlistAgent, PairAgent):
    """On the paper's model."""


class SiteShortlistAgent(ShortlistAgent, SiteAgent):
    """On a site."""


AGENTS: dict[str, type[ShortlistAgent]] = {"pair": PairShortlistAgent, "site": SiteShortlistAgent}
"""By the model's name."""


def _relu(values: Array) -> Array:
    return np.maximum(values, 0, out=values)
