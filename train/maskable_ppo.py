"""Any network inside sb3-contrib's MaskablePPO."""

from typing import Any

import numpy as np
import torch
from gymnasium import spaces
from sb3_contrib import MaskablePPO
from sb3_contrib.common.maskable.buffers import MaskableDictRolloutBuffer, MaskableDictRolloutBufferSamples
from sb3_contrib.common.maskable.policies import MaskableMultiInputActorCriticPolicy
from stable_baselines3.common.logger import Logger
from stable_baselines3.common.vec_env import VecEnv

from autostore_env.agents.learned.named_network import Tensors
from autostore_env.errors import InputError
from autostore_env.kernels.arrays import Array
from autostore_env.train.config import Ppo

LEAST_LOG_CHANCE = -40.0
"""In the entropy, this stands in for an illegal action's minus infinity."""


class NetworkPolicy(MaskableMultiInputActorCriticPolicy):
    """`network` maps a dict of tensors to logits and values. Torch's distributions would take as long as it does.

    The mask is the observation's, which saves asking the env for it.
    """

    def __init__(self, *args: Any, network: torch.nn.Module, optimizer: torch.optim.Optimizer, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.network, self.optimizer = network, optimizer

    def _build(self, lr_schedule: object) -> None:
        """The network brings all the layers."""

    def set_training_mode(self, mode: bool) -> None:
        """PPO compares an update's chances with the rollout's, so dropout and the like must not act on only one."""

    def forward(self, obs: Any, deterministic: bool = False, action_masks: Any = None) -> tuple[Any, Any, Any]:
        log_chances, values = masked_log_chances(self.network, obs)
        if log_chances.isnan().any():
            raise InputError("training diverged: the network's logits are not finite; lower ppo.learning_rate")
        # A race of exponential waits draws by these chances, and on no device can an illegal action win it.
        waits = -torch.rand_like(log_chances).clamp(min=1e-30).log()
        actions = (log_chances - waits.log()).argmax(dim=1)
        return actions, values, log_chances.gather(1, actions[:, None])[:, 0]

    def evaluate_actions(self, obs: Any, actions: torch.Tensor, action_masks: Any = None) -> tuple[Any, Any, Any]:
        log_chances, values = masked_log_chances(self.network, obs)
        floored = log_chances.clamp(min=LEAST_LOG_CHANCE)
        return values, log_chances.gather(1, actions[:, None])[:, 0], -(floored.exp() * floored).sum(dim=1)

    def predict_values(self, obs: Any) -> torch.Tensor:
        values: torch.Tensor = self.network(obs)[1]
        return values


def masked_log_chances(network: torch.nn.Module, observations: Tensors) -> tuple[torch.Tensor, torch.Tensor]:
    """The logarithm of each action's probability, and the values."""
    logits, values = network(observations)
    return logits.where(observations["action_mask"].bool(), -torch.inf).log_softmax(dim=1), values


class DeviceBuffer(MaskableDictRolloutBuffer):
    """Keeps the observations on the device, in tensors that are made once. The stock buffer copies them twice more."""

    def __init__(self, steps: int, space: spaces.Dict, *args: Any, **kwargs: Any) -> None:
        super().__init__(steps, spaces.Dict(), *args, **kwargs)
        self._tables = {
            key: torch.from_numpy(np.zeros((self.n_envs, steps, *(box.shape or ())), box.dtype)).to(self.device)
            for key, box in space.items()
        }

    def add(self, obs: dict[str, Array], *args: Any, **kwargs: Any) -> None:  # type: ignore[override]
        for key, table in self._tables.items():
            table[:, self.pos] = torch.from_numpy(obs[key])
        super().add({}, *args, **kwargs)

    def _get_samples(self, batch_inds: Array, env: Any = None) -> MaskableDictRolloutBufferSamples:  # type: ignore[override]
        chosen = torch.as_tensor(batch_inds, device=self.device)
        tables = {key: table.flatten(0, 1).index_select(0, chosen) for key, table in self._tables.items()}
        return super()._get_samples(batch_inds)._replace(observations=tables)


class Model(MaskablePPO):
    """Several, each with envs of its own, may share one network and optimizer."""

    def __init__(self, network: torch.nn.Module, adam: torch.optim.Optimizer, envs: VecEnv, settings: Ppo) -> None:
        self._settings, self._left = settings, 1.0
        super().__init__(
            NetworkPolicy,
            envs,
            learning_rate=lambda _: settings.learning_rate * self._left,
            n_steps=settings.rollout_steps,
            batch_size=_even_minibatch(envs.num_envs * settings.rollout_steps, settings.minibatch),
            n_epochs=settings.epochs,
            gamma=settings.discount,
            gae_lambda=settings.gae_lambda,
            clip_range=settings.clip,
            rollout_buffer_class=DeviceBuffer,
            policy_kwargs={"network": network, "optimizer": adam},
            device=next(network.parameters()).device,
        )
        self._network = network
        self.set_logger(Logger(None, []))

    def update(self, left: float) -> int:
        """One rollout and its gradient steps, with the share `left` of the budget remaining. Returns its steps."""
        self._left, self.ent_coef, steps = left, self._settings.entropy * left, self.n_envs * self.n_steps
        self.learn(steps, log_interval=None, reset_num_timesteps=False, use_masking=False)  # type: ignore[arg-type]
        if next(self._network.buffers(), None) is not None:
            follow_statistics(self._network, next(self.rollout_buffer.get(self.batch_size)).observations)  # type: ignore[arg-type]
        return steps

    def _update_info_buffer(self, infos: object, dones: object = None) -> None:
        """The envs give no statistics of episodes to collect."""


@torch.no_grad()
def follow_statistics(network: torch.nn.Module, observations: Tensors) -> None:
    """Between updates, let running statistics such as a batch norm's see these observations."""
    network.train()(observations)
    network.eval()


def _even_minibatch(rollout: int, wanted: int) -> int:
    """The nearest size that divides the rollout: a last minibatch of one sample has no spread, and gives NaN."""
    sizes = [size for size in range(2, min(rollout, 2 * wanted) + 1) if rollout % size == 0]
    return min(sizes, key=lambda size: abs(size - wanted), default=rollout)
