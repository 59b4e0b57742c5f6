"""The native batch as the shortlist network sees it: its features in, a place on the shortlist out."""

import numpy as np
from gymnasium import spaces
from stable_baselines3.common.vec_env.base_vec_env import VecEnvStepReturn

from autostore_env.agents.learned.features import LARGEST, Lens
from autostore_env.agents.pair.base import play_rows
from autostore_env.engine.protocol import Observation
from autostore_env.engine.shaping import Shaping
from autostore_env.envs.episodes import Batch
from autostore_env.envs.sb3 import MaskedVecEnv
from autostore_env.errors import InputError
from autostore_env.kernels.arrays import NOTHING, Array
from autostore_env.pair import accessors as pair
from autostore_env.train.splits import Group

MOST_EMPTY_EPISODES = 1_000
REWARD_UNITS = 8.0
"""Rewards are divided by this many moves, or of the warehouse's time units, which keeps values near 1."""


class ShortlistEnvs(MaskedVecEnv):
    """For each group, an env for each of its `seeds`. All groups have as many."""

    def __init__(self, groups: list[Group], seeds: list[list[int]], lens: Lens, shaping: Shaping | None) -> None:
        self._lens, self._shaping, self._rows = lens, shaping, np.arange(len(seeds[0]))
        self._batches = [group.batch(len(self._rows)) for group in groups]
        for batch, own in zip(self._batches, seeds, strict=True):
            batch.seed(own)
        space = spaces.Dict(features=spaces.Box(-LARGEST, LARGEST, (lens.width,)))
        super().__init__(len(self._rows) * len(groups), space, spaces.Discrete(lens.shortlist))

    def action_masks(self) -> Array:
        return np.concatenate([view.stacks != NOTHING for view in self._views])

    def reset(self) -> Observation:
        for batch in self._batches:
            _restart(batch, self._rows)
        return self._look()

    def step_wait(self) -> VecEnvStepReturn:
        places = self._actions.reshape(len(self._batches), -1)
        rewards, ended = np.empty(places.shape, np.float32), np.ones(places.shape, np.bool_)
        for index, (batch, view) in enumerate(zip(self._batches, self._views, strict=True)):
            timed, stacks = batch.rows.rules.objective == "seconds", view.stacks[self._rows, places[index]]
            shaping = self._shaping if timed else None
            noted, before = shaping and shaping.before(batch.rows, {}, stacks), pair.objectives(batch.state)
            ended[index, play_rows(batch.state, self._rows, stacks)] = False
            earned = before - pair.objectives(batch.state)
            if shaping:
                earned = earned + shaping.weight * shaping.bonus(noted, batch.rows, {}, earned, ended[index])
            rewards[index] = earned / (view.units if timed else 1.0) / REWARD_UNITS
            _restart(batch, np.flatnonzero(ended[index]))
        return self._look(), rewards.ravel(), ended.ravel(), [{}] * self.num_envs

    def _look(self) -> Observation:
        self._views = [self._lens.look(batch.state, self._rows) for batch in self._batches]
        return {"features": np.concatenate([view.features for view in self._views])}


def _restart(batch: Batch, rows: Array) -> None:
    """Start episodes until each of `rows` has one with a decision in it."""
    for _ in range(MOST_EMPTY_EPISODES):
        if not len(rows):
            return
        batch.load_next(rows)
        rows = np.setdiff1d(rows, play_rows(batch.state, rows, np.full(len(rows), NOTHING)))
    raise InputError("env: these episodes need no decision, so there is nothing to learn")
