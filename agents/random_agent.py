"""The agent `random`, for every model."""

import numpy as np

from autostore_env.agents.options import AgentOptions
from autostore_env.engine.protocol import Observation, View


class RandomAgent:
    """Any legal action, each as likely."""

    def __init__(self, task: str = "relocation", options: AgentOptions | None = None) -> None:
        self.reset(0)

    def reset(self, seed: int) -> None:
        self._random = np.random.default_rng(seed)

    def act(self, observation: Observation, simulator: View) -> int:
        legal = np.flatnonzero(observation["action_mask"])
        return int(legal[self._random.integers(len(legal))])
