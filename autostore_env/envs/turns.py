"""PettingZoo's AEC env over the Gymnasium one: the robots of a site take turns."""

import warnings
from collections.abc import Mapping
from copy import deepcopy
from typing import Any, cast

import gymnasium
import numpy as np
from gymnasium import spaces
from pettingzoo import AECEnv

from autostore_env.engine.protocol import Observation
from autostore_env.envs.single import AutoStoreEnv
from autostore_env.errors import InputError
from autostore_env.kernels.arrays import Array
from autostore_env.problem.rules import ENV_IDS, SITE

OPTIONS = ("instance", "state")


class SiteTurns(AECEnv):  # type: ignore[misc]
    """The deciding robot acts, and every robot gets each step's reward.

    An observation has `action_mask`, which is empty but for the deciding robot, and as `observation` the Gymnasium
    env's other tables. Those are the same for all, and `robots` marks the one that decides.
    """

    metadata = {**AutoStoreEnv.metadata, "name": "autostore_site_v0", "is_parallelizable": False}  # noqa: RUF012

    def __init__(self, **keywords: Any) -> None:
        super().__init__()
        if keywords.get("observation") == "none":
            raise InputError("PettingZoo's agents need their masks, so observation can't be 'none'")
        # By its spec, since Gymnasium warns of an id that has a later version.
        self._env = gymnasium.make(gymnasium.spec(ENV_IDS[SITE]), **keywords)
        self.site_env = cast(AutoStoreEnv, self._env.unwrapped)
        """Its `state` is the view of the site."""
        self.render_mode = self._env.render_mode
        tables = dict(cast(Any, self._env.observation_space))
        mask = tables.pop("action_mask")
        self._observation_space = spaces.Dict(observation=spaces.Dict(tables), action_mask=mask)
        self.state_space = spaces.flatten_space(self._observation_space["observation"])
        self.possible_agents = [f"robot_{index}" for index in range(tables["robots"].shape[0])]
        self._action_spaces = {name: deepcopy(self._env.action_space) for name in self.possible_agents}

    def observation_space(self, agent: str) -> gymnasium.Space[Any]:
        return self._observation_space

    def action_space(self, agent: str) -> gymnasium.Space[Any]:
        return self._action_spaces[agent]

    def reset(self, seed: int | None = None, options: dict[str, Any] | None = None) -> None:
        given = options or {}
        for name in given.keys() - OPTIONS:  # PettingZoo asks that an unknown option be no error.
            warnings.warn(f"the option {name!r} is ignored; a site takes {' or '.join(OPTIONS)}", stacklevel=2)
        observation, info = self._env.reset(seed=seed, options={name: given.get(name) for name in OPTIONS})
        self.agents = list(self.possible_agents)
        self._cumulative_rewards = dict.fromkeys(self.agents, 0.0)
        self._share(observation, 0.0, False, False, info)

    def step(self, action: Any) -> None:
        acting = self.agent_selection
        if self.terminations[acting] or self.truncations[acting]:
            self._was_dead_step(action)
            return
        self._share(*self._env.step(action))
        self._cumulative_rewards[acting] = 0.0
        self._accumulate_rewards()

    def observe(self, agent: str) -> dict[str, Any]:
        mask = self._mask if agent == self.agent_selection else np.zeros_like(self._mask)
        return {"observation": dict(self._tables), "action_mask": mask}

    def state(self) -> Array:
        """The tables of the observation as one vector, for a critic that all robots share."""
        return cast(Array, spaces.flatten(self._observation_space["observation"], self._tables))

    def set_demand(self, weights: Mapping[Any, float]) -> None:
        """Replace the weights that all robots see by a forecast, a rate for each bin id."""
        self._keep(self.site_env.set_demand(weights))

    def render(self) -> Any:
        return self._env.render()

    def close(self) -> None:
        self._env.close()

    def _keep(self, observation: Observation) -> None:
        self._tables = dict(observation)
        self._mask = self._tables.pop("action_mask")

    def _share(self, observation: Observation, reward: Any, ended: bool, cut: bool, info: dict[str, Any]) -> None:
        self._keep(observation)
        self.agent_selection: str = self.agents[self.site_env.state.decider or 0]
        self.rewards = dict.fromkeys(self.agents, reward)
        self.terminations, self.truncations = dict.fromkeys(self.agents, ended), dict.fromkeys(self.agents, cut)
        self.infos = {name: dict(info) for name in self.agents}
