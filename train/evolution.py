"""Tuning a policy on real time, by evolution strategies (Salimans and others, 2017).

PPO learns from a stand-in for time, and stops improving where the stand-in is wrong. A whole episode's time is too
noisy to judge one action by, but not a change to the weights that acts on every decision. So pairs of opposite
changes play the same episode, and the weights move towards the faster of each pair.
"""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import torch

from autostore_env.engine.protocol import Observation
from autostore_env.kernels.arrays import Array
from autostore_env.train.config import Evolution
from autostore_env.train.episodes import WHOLE_EPISODES, Choose, Played, Playing, play_out
from autostore_env.train.learner import Learner
from autostore_env.train.splits import Group
from autostore_env.train.tuned_layer import TunedLayer

SURVEY_EPISODES, SURVEY_STEPS = 64, 200
"""For all kinds of env together, and the steps of each that are kept."""
CLOSE_SHARE = 0.8
"""Of all decisions, those whose two best actions are nearest in score. The others are hard to change."""
RIDGE = 0.01

Look = tuple[Array, Array]
"""For some decisions: the best action's lead over the second, and what each tuned weight adds to it."""


class Abandoned(Exception):
    """An update was given up, and has changed nothing."""


class Survey:
    """However long the episodes are, this sample of their decisions stays even and small."""

    def __init__(self) -> None:
        self._looks: list[Look] = []
        self._step, self._stride = 0, 1

    def step(self, look: Callable[[], Look]) -> None:
        if self._step % self._stride == 0:
            self._looks.append(look())
        if len(self._looks) > SURVEY_STEPS:
            del self._looks[1::2]
            self._stride *= 2
        self._step += 1

    def __iter__(self) -> Iterator[Look]:
        return iter(self._looks)


class Evolver:
    """Tunes one layer of a network in place. On a long order log an update takes minutes, so it can be stopped."""

    def __init__(
        self, learner: Learner, groups: list[Group], settings: Evolution, seeds: np.random.SeedSequence
    ) -> None:
        self._learner, self._groups, self._settings = learner, groups, settings
        self._random = np.random.default_rng(seeds)
        self.layer = TunedLayer(learner, settings.layer)
        self.layer.check(learner.make_envs(groups[0], 2).reset(seed=0)[0])
        self._directions: Array | None = None
        self._must_stop: Callable[[], bool] = lambda: False

    def generation(self, left: float, must_stop: Callable[[], bool]) -> tuple[int, bool]:
        """One update, with `left` of the budget remaining. Returns its steps, and whether it changed a weight."""
        self._must_stop, sets = must_stop, self._learner.side_by_side(self._groups)
        if self._directions is None:
            looks = [(np.empty(0), np.empty((0, self.layer.size)))]
            looks += [look for groups in sets for look in self.survey(groups)]
            self._directions = self._settings.spread * even_directions(*map(np.concatenate, zip(*looks, strict=True)))
        pairs, steps, slopes = self._settings.pairs, 0, []
        for groups in sets:
            noises, seeds = [], []
            for _ in groups:
                noises.append(self._random.standard_normal((pairs, len(self._directions))))
                seeds.append(2 * self._new_seeds(pairs))
            changes = np.concatenate([sign * noise for noise in noises for sign in (1, -1)]) @ self._directions
            for noise, played in zip(noises, self.play(groups, seeds, changes), strict=True):
                slopes.append(slope(noise, played.costs[:pairs], played.costs[pairs:]))
                steps += played.steps
        change = -self._settings.learning_rate * left * np.mean(slopes, axis=0) @ self._directions
        self.layer.apply(change)
        return max(steps, 1), bool(change.any())

    @torch.no_grad()
    def play(self, groups: list[Group], seeds: list[list[int]], changes: Array) -> list[Played]:
        """The episodes of each group's seeds, each under its own change to the weights."""
        by_row = self.layer.shaped(changes)

        def choose(observations: Observation, rows: Array) -> Array:
            own = by_row if len(rows) == len(by_row) else by_row[rows]
            return self.layer.logits(self._learner.tensors(observations, rows), own).argmax(dim=1).cpu().numpy()

        return self._play(groups, seeds, choose)

    def survey(self, groups: list[Group]) -> Survey:
        survey = Survey()

        def choose(observations: Observation, rows: Array) -> Array:
            survey.step(partial(self.layer.leads_and_effects, self._learner.tensors(observations, rows)))
            return self._learner.choose(observations, rows)

        self._play(groups, [self._new_seeds(max(SURVEY_EPISODES // len(self._groups), 4)) for _ in groups], choose)
        return survey

    def _play(self, groups: list[Group], seeds: list[list[int]], choose: Choose) -> list[Played]:
        def unless_stopped(observations: Observation, rows: Array) -> Array:
            if self._must_stop():
                raise Abandoned
            return choose(observations, rows)

        batches = [
            Playing(self._learner.make_envs(group, len(own), copy=False, **WHOLE_EPISODES), seed=own)
            for group, own in zip(groups, seeds, strict=True)
        ]
        return play_out(batches, unless_stopped)

    def _new_seeds(self, count: int) -> list[int]:
        first = int(self._random.integers(2**62))
        return list(range(first, first + count))


def even_directions(leads: Array, effects: Array) -> Array:
    """Changes to the weights, one a row, that each act on close decisions about equally, and each in its own way.

    Added up with standard normal factors, they move a lead by about its median. Raw weights would not do: the
    features are strongly correlated, so most of the noise would repeat a few changes.
    """
    contested = np.isfinite(leads) & (leads > 0)
    if not contested.any():
        return np.zeros((1, effects.shape[1]))
    leads, effects = leads[contested], effects[contested]
    close = effects[leads <= np.quantile(leads, CLOSE_SHARE)]
    sizes = np.sqrt((close**2).mean(axis=0))
    # A weight that hardly acts here would be free to grow, and then act elsewhere.
    scales = (sizes > 0) / (sizes + RIDGE * sizes.max() + 1e-12)
    variances, axes = np.linalg.eigh((close * scales).T @ (close * scales) / len(close))
    useful = variances > RIDGE / 10
    directions: Array = (axes[:, useful] / np.sqrt(variances[useful] + RIDGE)).T * scales
    return directions * float(np.median(leads) / np.sqrt(max(useful.sum(), 1)))


def slope(noise: Array, with_it: Array, against_it: Array) -> Array:
    """In which direction of the noise the objective rises. Only shares count, so every kind of env weighs the same."""
    rise = (with_it - against_it) / (abs(with_it) + abs(against_it) + 1e-9)
    direction: Array = rise @ noise / len(noise) / (np.sqrt((rise**2).mean()) + 1e-12)
    return direction
