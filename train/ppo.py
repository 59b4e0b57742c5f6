"""PPO over a mix of envs, and all that it must save to go on."""

from typing import Any

import numpy as np
import torch
from gymnasium import spaces
from stable_baselines3.common.logger import Logger

from autostore_env.agents.learned.named_network import to_array
from autostore_env.agents.learned.shortlist.bay_lens import BlockerShaping
from autostore_env.agents.values.shaping import LearnedShaping
from autostore_env.engine.shaping import Potential, Shaping
from autostore_env.errors import InputError
from autostore_env.kernels.arrays import Array
from autostore_env.train.config import Envs, Ppo
from autostore_env.train.learner import Learner
from autostore_env.train.maskable_ppo import Model
from autostore_env.train.rollouts import Rollouts, Source
from autostore_env.train.splits import Group, native

ROLLOUT_BYTES = 8 * 2**30
MOMENTS = ("exp_avg", "exp_avg_sq")
"""Adam's, of each weight."""


class PpoStage:
    """Kinds of env with the same spaces share `ppo.envs` in one batch. Batches take turns, one for each kind."""

    def __init__(
        self, learner: Learner, groups: list[Group], settings: Ppo, own_shaping: Any, seeds: np.random.SeedSequence
    ) -> None:
        self._learner, self._settings, self._own_shaping = learner, settings, own_shaping
        self._adam = torch.optim.Adam(learner.network.parameters(), settings.learning_rate, eps=1e-5, fused=True)
        all_spaces = [self._try_out(group) for group in groups]
        counts = [max(1, settings.envs // all_spaces.count(space) // settings.twins) for space in all_spaces]
        needed = 4 * settings.rollout_steps * settings.twins * np.dot(counts, list(map(spaces.flatdim, all_spaces)))
        if needed > ROLLOUT_BYTES:
            raise InputError(
                f"ppo.envs * ppo.rollout_steps needs {needed / 2**30:,.0f} GB; the limit is {ROLLOUT_BYTES >> 30} GB"
            )
        self.sources = [
            Source(self._make_envs(group, count * settings.twins), child, settings)
            for group, count, child in zip(groups, counts, seeds.spawn(len(groups)), strict=True)
        ]
        self._shapings = [native(source.envs).shaping for source in self.sources]
        self.models: list[Model] = []
        """For each kind of env, that of its batch."""
        for index, space in enumerate(all_spaces):
            if (first := all_spaces.index(space)) < index:
                self.models.append(self.models[first])
                continue
            alike = [source for source, own in zip(self.sources, all_spaces, strict=True) if own == space]
            self.models.append(Model(learner.network, self._adam, Rollouts(alike), settings))

    def _make_envs(self, group: Group, count: int) -> Envs:
        """Each gets a shaping of its own, since one that learns must not mix up different sites."""
        shaping: Any = self._settings.shaping
        if shaping == "blockers":
            shaping = BlockerShaping()
        elif shaping == "own" and isinstance(self._own_shaping, Shaping):
            shaping = self._own_shaping
        elif shaping == "own":
            shaping = Potential(self._own_shaping, self._settings.discount)
        return self._learner.make_envs(group, count, observed=self._own_shaping is not None, shaping=shaping)

    def _try_out(self, group: Group) -> spaces.Space[Any]:
        """A step finds faults in a user's code, and loads the kernels, before the budget's clock starts."""
        envs = self._make_envs(group, 1)
        envs.step(envs.reset(seed=0)[0]["action_mask"].argmax(axis=1))
        return envs.single_observation_space

    def update(self, steps_done: int, left: float, logger: Logger | None = None) -> int:
        """With the share `left` of PPO's budget remaining. Returns the steps that it played."""
        settings = self._settings
        model = self.models[steps_done // (self.models[0].n_envs * settings.rollout_steps) % len(self.models)]
        for shaping in self._shapings:
            if shaping is not None and settings.final_shaping < 1:
                shaping.weight = settings.final_shaping + (1 - settings.final_shaping) * left
        if logger is not None:
            model.set_logger(logger)
        return model.update(left)

    @property
    def gradient_steps(self) -> int:
        return max((int(state["step"]) for state in self._adam.state.values() if state), default=0)

    def export(self) -> dict[str, Array]:
        """Adam's moments, and each kind of env's spread of returns and learned shaping."""
        tensors: dict[str, Array] = {}
        for name, weight in self._learner.module().named_parameters():
            if state := self._adam.state.get(weight):
                tensors |= {f"{part}.{name}": to_array(state[part]) for part in MOMENTS}
        for index, (source, shaping) in enumerate(zip(self.sources, self._shapings, strict=True)):
            tensors[f"spread.{index}"] = np.array([source.spread.mean, source.spread.var, source.spread.count])
            if isinstance(shaping, LearnedShaping):
                tensors |= {f"shaping.{index}.{name}": array for name, array in shaping.state_dict().items()}
        return tensors

    def restore(self, tensors: dict[str, Array], gradient_steps: int) -> None:
        """From `export`. What an earlier version did not store starts anew."""
        for name, weight in self._learner.module().named_parameters():
            moments = {part: tensors[f"{part}.{name}"] for part in MOMENTS if f"{part}.{name}" in tensors}
            if [moment.shape for moment in moments.values()] == [weight.shape] * len(MOMENTS):
                state = {part: torch.tensor(moment).to(weight) for part, moment in moments.items()}
                self._adam.state[weight] = {"step": torch.tensor(float(gradient_steps)), **state}
        for index, (source, shaping) in enumerate(zip(self.sources, self._shapings, strict=True)):
            if f"spread.{index}" in tensors:
                source.spread.mean, source.spread.var, source.spread.count = tensors[f"spread.{index}"]
            if (learned := under(f"shaping.{index}.", tensors)) and isinstance(shaping, LearnedShaping):
                shaping.load_state_dict(learned)


def under(prefix: str, tensors: dict[str, Array]) -> dict[str, Array]:
    """The tensors whose names begin so, by the rest of their names."""
    return {name.removeprefix(prefix): each for name, each in tensors.items() if name.startswith(prefix)}
