"""Playing one whole episode in each row of a vector env."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from autostore_env.engine.protocol import Observation
from autostore_env.envs.episodes import Batch
from autostore_env.kernels.arrays import Array
from autostore_env.train.config import Envs
from autostore_env.train.splits import native

Choose = Callable[[Observation, Array], Array]
"""From the observations of all rows, and the rows that stand at a decision, to an action for each of those."""
WHOLE_EPISODES: dict[str, Any] = {"endless": False, "max_episode_steps": None, "illegal_action": "nearest"}
"""The keywords of an env that `play_episodes` needs."""


class Played(NamedTuple):
    costs: Array
    """Minus each row's return: its objective, unless a wrapper changes the rewards."""
    steps: int
    """Of all rows together."""
    rounds: int
    """The steps of the longest episode."""


def play_episodes(envs: Envs, choose: Choose, **reset: Any) -> Played:
    """A row whose episode is over plays on, uncounted, so that each row keeps its place in the batch."""
    observations, _ = envs.reset(**reset)
    costs, going, steps, rounds = np.zeros(envs.num_envs), np.ones(envs.num_envs, np.bool_), 0, 0
    deciding = np.flatnonzero([not native(envs).state(b).done for b in range(envs.num_envs)])
    while going.any():
        actions = np.zeros(envs.num_envs, np.int64)
        if len(deciding):
            actions[deciding] = choose(observations, deciding)
        observations, rewards, ended, *_ = envs.step(actions)
        costs -= rewards * going
        steps, rounds, going = steps + len(deciding), rounds + 1, going & ~ended
        deciding = np.flatnonzero(going)
    return Played(costs, steps, rounds)


def draw_episodes(task: str, keywords: dict[str, Any], count: int, stream: str, first_seed: int = 0) -> Batch:
    """For compiled play: rows loaded with `count` episodes of the env with these keywords."""
    batch = Batch(count, task, keywords)
    batch.seed(range(first_seed, first_seed + count), stream)
    batch.load_next(np.arange(count))
    return batch
