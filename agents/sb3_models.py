"""Playing a stock Stable-Baselines3 model from its `.zip`."""

import os
import pickle
import zipfile
from pathlib import Path
from typing import Any

import numpy as np
from gymnasium import spaces

from autostore_env.agents.loading import describe_exception, searching
from autostore_env.agents.options import AgentOptions
from autostore_env.agents.protocol import Agent
from autostore_env.agents.seeing import as_declared
from autostore_env.engine.protocol import Observation, View
from autostore_env.errors import InputError, located, show
from autostore_env.io.files import read_bytes
from autostore_env.problem.sight import sight_in

FLAG_COLUMNS = {"agvs": -1, "order": 0}
"""A column of each of these tables that holds only 0 and 1 as the env gives it."""
OTHER_OBSERVATIONS = (
    "the model was not trained on this env's own observations; "
    "write a function that applies your wrappers, and pass it as module:attr"
)


def load_sb3_zip(path: str, options: AgentOptions) -> Agent:
    """A model saved by `MaskablePPO`, `PPO`, `A2C` or `DQN` with the `MultiInputPolicy` or a policy of its own."""
    # The file names the modules of its classes, which may be in the current folder.
    with located(path), searching(Path.cwd()):
        if not os.path.isfile(path):  # noqa: PTH113 (`Path.is_file` raises on a name that is too long)
            raise InputError("there is no such file")
        if not options.allow_pickle:
            raise InputError(
                "loading a Stable-Baselines3 .zip runs code from it. "
                "If you trust the file, pass --allow-pickle (allow_pickle=True)"
            )
        if not zipfile.is_zipfile(path):
            raise InputError("is not a zip file")

        from stable_baselines3.common.save_util import load_from_zip_file

        try:
            data, weights, _ = load_from_zip_file(path, device="cpu")
            if not data or "policy" not in weights:
                raise InputError("it holds no policy")
            spaces_of_env = data["observation_space"], data["action_space"]
            policy = data["policy_class"](*spaces_of_env, lambda progress: 0.0, **data["policy_kwargs"])
            policy.load_state_dict(weights["policy"])
        except ModuleNotFoundError as error:
            raise InputError(f"needs the module {show(error.name)}, which is not installed or in this folder") from None
        except Exception as error:
            raise InputError(f"is no Stable-Baselines3 model: {describe_exception(error)}") from None
        if not isinstance(policy.observation_space, spaces.Dict) or not hasattr(policy.action_space, "n"):
            raise InputError(OTHER_OBSERVATIONS)
        return _StockPolicy(policy, path, _read_statistics(data, options.own_keywords().get("vec_normalize")))


def _read_statistics(data: dict[str, Any], path: Any) -> Any:
    """The `VecNormalize` that the model needs, or `None`. A `.zip` doesn't hold it, but holds its last observation."""
    from stable_baselines3.common.vec_env import VecNormalize

    space, last = data["observation_space"], data.get("_last_obs")
    saw_raw = last is not None and all(_is_raw(key, table, space[key]) for key, table in last.items())
    if path is None:
        # On-policy learners note an original observation only under `VecNormalize`, and off-policy ones always.
        could_be = data.get("_last_original_obs") is not None and (last is not None or "buffer_size" not in data)
        if could_be and not saw_raw:
            raise InputError(
                "the model was trained under VecNormalize, whose statistics are not in a .zip. Save them with "
                "env.save('stats.pkl'), and pass --agent-option vec_normalize=stats.pkl "
                "(agent_options={'vec_normalize': 'stats.pkl'})"
            )
        return None
    content = read_bytes(str(path))
    try:
        statistics = pickle.loads(content)
    except Exception:
        statistics = None
    if not isinstance(statistics, VecNormalize):
        raise InputError(f"{path} is not a file from VecNormalize.save")
    if _shapes(statistics.observation_space) != _shapes(space) or (saw_raw and statistics.norm_obs):
        raise InputError(f"the model was not trained under the VecNormalize of {path}")
    return statistics


def _shapes(space: Any) -> dict[str, tuple[int, ...]]:
    return {key: table.shape for key, table in getattr(space, "spaces", {}).items()}


def _is_raw(key: str, table: Any, space: Any) -> bool:
    within = (getattr(space, "low", 0) <= table) & (table <= getattr(space, "high", 1))
    return bool(within.all() and (key not in FLAG_COLUMNS or np.isin(table[..., FLAG_COLUMNS[key]], (0, 1)).all()))


class _StockPolicy:
    """Plays the legal stack that the policy rates highest, also where it was trained without masks."""

    def __init__(self, policy: Any, path: str, statistics: Any) -> None:
        policy.set_training_mode(False)
        self._policy, self._path, self._statistics = policy, path, statistics
        self._shapes, self.sight = _shapes(policy.observation_space), sight_in(policy.observation_space)

    def reset(self, seed: int) -> None:
        """It remembers nothing."""

    def act(self, observation: Observation, simulator: View) -> int:
        return int(self._scores(observation, simulator).argmax())

    def probabilities(self, observation: Observation, simulator: View) -> Any:
        scores = self._scores(observation, simulator)
        weights = scores == scores.max() if hasattr(self._policy, "q_net") else np.exp(scores - scores.max())
        return weights / weights.sum()

    def _scores(self, observation: Observation, simulator: View) -> Any:
        import torch

        with located(self._path), torch.no_grad():
            seen = self._checked(observation, simulator)
            tensors, _ = self._policy.obs_to_tensor(self._statistics.normalize_obs(seen) if self._statistics else seen)
            if hasattr(self._policy, "q_net"):
                scores = self._policy.q_net(tensors)
            else:
                scores = self._policy.get_distribution(tensors).distribution.logits
        return np.where(observation["action_mask"], scores[0].numpy(), -np.inf)

    def _checked(self, observation: Observation, simulator: View) -> Observation:
        """The model's layers take only the shapes that it was trained on."""
        seen, size = as_declared(self.sight, observation, simulator), simulator.warehouse
        if "errands" in self._shapes and simulator.rules.dispatch == "rule":
            raise InputError("the model also chooses jobs; pass --dispatch agent (dispatch='agent')")
        if not self._shapes.keys() <= seen.keys():
            raise InputError(OTHER_OBSERVATIONS)
        others = {key: shape for key, shape in self._shapes.items() if seen[key].shape != shape}
        if self._policy.action_space.n != len(seen["action_mask"]) or others.keys() & {"grid", "stacks"}:
            raise InputError(f"the model was trained on another grid than this one of {size.x}×{size.y}×{size.height}")
        if "order" in others:
            lines = self.sight.max_order_size
            raise InputError(f"the model takes orders of up to {lines} bins; train it with a larger max_order_size")
        for key, shape in others.items():
            raise InputError(f"the model takes the table {key!r} as {shape}, and here it is {seen[key].shape}")
        return {key: seen[key] for key in self._shapes}
