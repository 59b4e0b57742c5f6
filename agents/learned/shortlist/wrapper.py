"""A vector env whose actions are the places of a shortlist."""

from typing import Any

import numpy as np
from gymnasium import spaces
from gymnasium.vector import VectorEnv, VectorWrapper
from gymnasium.vector.utils import batch_space

from autostore_env.agents.learned.kinds import SHORTLIST, kind_for, new_lens
from autostore_env.agents.learned.shortlist.lens import LARGEST, Lens
from autostore_env.engine.protocol import Observation
from autostore_env.errors import InputError, check_integer, show
from autostore_env.kernels.arrays import NOTHING, Array


class Shortlist(VectorWrapper):
    """Shows a learner what `ppo` sees: `length` legal actions with their features, on a grid of any size.

    It wraps an env from `gym.make_vec`, best one with `observation="none"`, since it reads the state itself. Its
    observation has `candidates` (length, features), `context` (features,) and `action_mask` (length,). An action is
    a place on the list, and an empty place stands for the first. `lens` names the features.
    """

    def __init__(self, env: VectorEnv[Any, Any, Any], length: int = 12, *, lens: Lens | None = None) -> None:
        super().__init__(env)
        self._rows: Any = getattr(env.unwrapped, "rows", None)
        if self._rows is None:
            raise InputError(f"Shortlist wraps the native batch that gym.make_vec gives, got {show(env)}")
        rules = self._rows.rules
        self.lens = lens or new_lens(kind_for(SHORTLIST, rules), check_integer("length", length, 1, 1024), rules.task)
        length, self._all = self.lens.length, np.arange(env.num_envs)
        self.single_observation_space = spaces.Dict(
            candidates=spaces.Box(-LARGEST, LARGEST, (length, len(self.lens.CANDIDATE_FEATURES))),
            context=spaces.Box(-LARGEST, LARGEST, (len(self.lens.CONTEXT_FEATURES),)),
            action_mask=spaces.MultiBinary(length),
        )
        self.single_action_space = spaces.Discrete(length)
        self.observation_space = batch_space(self.single_observation_space, env.num_envs)
        self.action_space = batch_space(self.single_action_space, env.num_envs)
        self.actions = np.zeros((env.num_envs, length), np.int64)
        """The wrapped env's action at each place of each list; -1 at an empty place."""

    def reset(self, **keywords: Any) -> tuple[Observation, dict[str, Any]]:
        _, info = self.env.reset(**keywords)
        return self.look(), info

    def step(self, actions: Any) -> tuple[Observation, Array, Array, Array, dict[str, Any]]:
        places, length = np.asarray(actions), self.lens.length
        if (
            places.shape != self._all.shape
            or places.dtype.kind not in "iu"
            or not 0 <= places.min() <= places.max() < length
        ):
            raise InputError(f"actions must be {self.num_envs} places from 0 to {length - 1}, got {show(actions)}")
        chosen = self.actions[self._all, places]
        _, rewards, terminated, truncated, info = self.env.step(np.where(chosen == NOTHING, self.actions[:, 0], chosen))
        # An episode that restarts within the step leaves no last state to list.
        info = {key: value for key, value in info.items() if key not in ("final_obs", "_final_obs")}
        return self.look(), rewards, terminated, truncated, info

    def look(self) -> Observation:
        """List the actions of the wrapped env as it stands now."""
        self.actions, candidates, context = self.lens.look(self._rows.state, self._all)
        return {"candidates": candidates, "context": context, "action_mask": (self.actions != NOTHING).view(np.int8)}
