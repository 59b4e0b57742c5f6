"""Playing one whole episode in each row of a vector env."""

from collections.abc import Callable, Sequence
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
"""The keywords of an env that `Playing` needs."""


class Played(NamedTuple):
    costs: Array
    """Minus each row's return: its objective, unless a wrapper changes the rewards."""
    steps: int
    """Of all rows together."""
    rounds: int
    """The steps of the longest episode."""


class Playing:
    """A vector env on its way through one episode in each row.

    A row whose episode is over plays on, uncounted, so that each row keeps its place in the batch.
    """

    def __init__(self, envs: Envs, **reset: Any) -> None:
        self.envs, self.observations = envs, envs.reset(**reset)[0]
        self.going, self.played = np.ones(envs.num_envs, np.bool_), Played(np.zeros(envs.num_envs), 0, 0)
        self.deciding = np.array([not native(envs).state(b).done for b in range(envs.num_envs)])

    def step(self, actions: Array) -> None:
        self.observations, rewards, ended, *_ = self.envs.step(actions)
        costs, steps, rounds = self.played
        self.played = Played(costs - rewards * self.going, steps + int(self.deciding.sum()), rounds + 1)
        self.going = self.deciding = self.going & ~ended


def play_out(batches: Sequence[Playing], choose: Choose) -> list[Played]:
    """`choose` gets the rows of all batches end to end, since a network's time goes mostly into each call."""
    starts = np.cumsum([0, *(len(batch.going) for batch in batches)]).tolist()
    while going := [index for index, batch in enumerate(batches) if batch.going.any()]:
        actions = np.zeros(starts[-1], np.int64)
        if len(rows := np.flatnonzero(np.concatenate([batch.deciding for batch in batches]))):
            actions[rows] = choose(joined([batch.observations for batch in batches]), rows)
        for index in going:
            batches[index].step(actions[starts[index] : starts[index + 1]])
    return [batch.played for batch in batches]


def joined(parts: Sequence[Observation]) -> Observation:
    if len(parts) == 1:
        return parts[0]
    return {key: np.concatenate([part[key] for part in parts]) for key in parts[0]}


def draw_episodes(task: str, keywords: dict[str, Any], count: int, stream: str, first_seed: int = 0) -> Batch:
    """For compiled play: rows loaded with `count` episodes of the env with these keywords."""
    batch = Batch(count, task, keywords)
    batch.seed(range(first_seed, first_seed + count), stream)
    batch.load_next(np.arange(count))
    return batch
