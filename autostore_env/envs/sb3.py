"""Stable-Baselines3's `VecEnv` over the native batch."""

from collections.abc import Sequence
from time import perf_counter
from typing import Any

import gymnasium
import numpy as np
from gymnasium.vector import AutoresetMode
from stable_baselines3.common.vec_env import VecEnv
from stable_baselines3.common.vec_env.base_vec_env import VecEnvIndices, VecEnvObs, VecEnvStepReturn

from autostore_env.envs.episodes import ENV_KEYWORDS
from autostore_env.envs.vector import AutoStoreVectorEnv
from autostore_env.errors import InputError, check_choice
from autostore_env.kernels.arrays import Array


def make_sb3_vec_env(env_id: str, num_envs: int, **keywords: Any) -> VecEnv:
    """The native batch for Stable-Baselines3 and `MaskablePPO`. `keywords` are those of `gym.make_vec`."""
    check_choice("env_id", env_id, [name for name, spec in gymnasium.registry.items() if spec.namespace == "AutoStore"])
    for name in ("copy", "autoreset_mode"):
        if name in keywords:
            raise InputError(f"{name}= can't be chosen here: Stable-Baselines3 depends on it")
    keywords = gymnasium.registry[env_id].kwargs | keywords
    return _Adapter(AutoStoreVectorEnv(num_envs, autoreset_mode=AutoresetMode.SAME_STEP, **keywords))


class MaskedVecEnv(VecEnv):
    """What Stable-Baselines3 asks of a `VecEnv`, for a batch that has no single envs inside."""

    render_mode = None

    def action_masks(self) -> Array:
        raise NotImplementedError

    def step_async(self, actions: Array) -> None:
        self._actions = actions

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        own = vars(self).get("_attributes", {})
        return [
            own[attr_name, index] if (attr_name, index) in own else getattr(self, attr_name)
            for index in self._get_indices(indices)
        ]

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        """Keeps a value of the caller's own for `get_attr`. The env's settings are fixed when it is made."""
        if attr_name in (*ENV_KEYWORDS, "observation", "task", "max_episode_steps") or hasattr(self, attr_name):
            raise InputError(f"{attr_name} can't be changed in a running batch; make a new one with that keyword")
        vars(self).setdefault("_attributes", {}).update({(attr_name, b): value for b in self._get_indices(indices)})

    def env_method(self, method_name: str, *args: Any, indices: VecEnvIndices = None, **kwargs: Any) -> list[Any]:
        if method_name != "action_masks":
            raise AttributeError(f"the native batch has no method {method_name!r} for each env")
        masks = self.action_masks()
        return list(masks if indices is None else masks[list(self._get_indices(indices))])

    def env_is_wrapped(
        self, wrapper_class: type[gymnasium.Wrapper[Any, Any, Any, Any]], indices: VecEnvIndices = None
    ) -> list[bool]:
        return [False for _ in self._get_indices(indices)]

    def close(self) -> None:
        pass


class _Adapter(MaskedVecEnv):
    def __init__(self, envs: AutoStoreVectorEnv) -> None:
        self._envs, self._started = envs, perf_counter()
        self._returns, self._lengths = np.zeros(envs.num_envs), np.zeros(envs.num_envs, np.int64)
        super().__init__(envs.num_envs, envs.single_observation_space, envs.single_action_space)

    def action_masks(self) -> Array:
        return self._envs.action_masks()

    def seed(self, seed: int | Sequence[int] | None = None) -> Sequence[int | None]:
        """Also takes a seed for each env."""
        if not isinstance(seed, Sequence):
            return super().seed(seed)
        self._seeds = list(seed)
        return self._seeds

    def reset(self) -> VecEnvObs:
        tables, _ = self._envs.reset(seed=self._seeds)
        for index, options in enumerate(self._options):
            if options:
                tables, _ = self._envs.reset(options={**options, "reset_mask": np.arange(self.num_envs) == index})
        self._reset_seeds()
        self._reset_options()
        self._returns[:] = self._lengths[:] = 0
        return tables

    def step_wait(self) -> VecEnvStepReturn:
        tables, rewards, terminated, truncated, info = self._envs.step(self._actions)
        infos = _by_env(info | {"TimeLimit.truncated": truncated & ~terminated}, slice(None))
        self._returns += info.get("true_reward", rewards) + info.get("final_info", {}).get("true_reward", 0.0)
        self._lengths += 1
        ended = terminated | truncated
        last = np.flatnonzero(ended)
        for b, final in zip(last, _by_env(info.get("final_info", {}), last), strict=True):
            infos[b] |= final
            infos[b]["terminal_observation"] = info["final_obs"][b]
            # As Stable-Baselines3's `Monitor` writes it, but of the true rewards.
            elapsed = perf_counter() - self._started
            infos[b]["episode"] = {"r": self._returns[b].item(), "l": self._lengths[b].item(), "t": round(elapsed, 6)}
            self._returns[b] = self._lengths[b] = 0
        return tables, rewards.astype(np.float32), ended, infos

    def close(self) -> None:
        self._envs.close()


def _by_env(info: dict[str, Any], envs: Array | slice) -> list[dict[str, Any]]:
    """Gymnasium's vector `info` as a dict for each of `envs`. Filling copies is twice as quick as building each."""
    columns = {name: values[envs] for name, values in info.items() if not name.startswith(("_", "final_"))}
    empty = dict.fromkeys(columns)
    infos = [empty.copy() for _ in next(iter(columns.values()), ())]
    for name, values in columns.items():
        for each, value in zip(infos, values.tolist() if values.ndim == 1 else values, strict=True):
            each[name] = value
    return infos
