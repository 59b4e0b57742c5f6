"""Vector envs as the Stable-Baselines3 `VecEnv` that PPO collects its rollouts from."""

from typing import Any

import numpy as np
from stable_baselines3.common.running_mean_std import RunningMeanStd
from stable_baselines3.common.vec_env.base_vec_env import VecEnvStepReturn

from autostore_env.engine.protocol import Observation
from autostore_env.envs.sb3 import MaskedVecEnv
from autostore_env.kernels.arrays import Array
from autostore_env.train.config import Envs, Ppo
from autostore_env.train.episodes import joined

LARGEST_REWARD = 10.0
"""In spreads of the returns."""


class Source:
    """The envs of one kind, and their rewards as PPO gets them."""

    def __init__(self, envs: Envs, seeds: np.random.SeedSequence, settings: Ppo) -> None:
        self.envs, self._settings = envs, settings
        self.seeds: list[int] = (
            seeds.generate_state(envs.num_envs // settings.twins, np.uint64).repeat(settings.twins).tolist()
        )
        self.spread = RunningMeanStd()
        """Of the discounted returns. Rewards are divided by it, so that each kind counts alike."""
        self._returns = np.zeros(envs.num_envs)

    def scaled(self, rewards: Array, ended: Array) -> Array:
        if (twins := self._settings.twins) > 1:
            families = rewards.reshape(-1, twins)
            rewards = (families - (families.sum(axis=1, keepdims=True) - families) / (twins - 1)).ravel()
        self._returns = self._returns * self._settings.discount + rewards
        self.spread.update(self._returns)
        self._returns[ended] = 0
        scaled: Array = np.clip(rewards / np.sqrt(self.spread.var + 1e-8), -LARGEST_REWARD, LARGEST_REWARD)
        return scaled


class Rollouts(MaskedVecEnv):
    """Sources with the same spaces, side by side. Only an env whose episode is cut short gets an `info` of its own."""

    def __init__(self, sources: list[Source]) -> None:
        self.sources, first = sources, sources[0].envs
        super().__init__(first.num_envs * len(sources), first.single_observation_space, first.single_action_space)

    def reset(self) -> Observation:
        return joined([source.envs.reset(seed=source.seeds)[0] for source in self.sources])  # type: ignore[arg-type]

    def step_wait(self) -> VecEnvStepReturn:
        infos: list[dict[str, Any]] = [{}] * self.num_envs
        all_observations, all_rewards, all_ended = [], [], []
        for index, actions in enumerate(self._actions.reshape(len(self.sources), -1)):
            observations, rewards, terminated, truncated, info = self.sources[index].envs.step(actions)
            all_observations.append(observations)
            all_ended.append(terminated | truncated)
            all_rewards.append(self.sources[index].scaled(rewards, all_ended[-1]))
            if "final_obs" in info:
                for b in np.flatnonzero(truncated & ~terminated):
                    last = {"terminal_observation": info["final_obs"][b], "TimeLimit.truncated": True}
                    infos[index * len(actions) + b] = last
        return (
            joined(all_observations),
            np.concatenate(all_rewards, dtype=np.float32),
            np.concatenate(all_ended),
            infos,
        )
