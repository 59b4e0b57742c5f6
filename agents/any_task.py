"""A built-in agent that was made without a task."""

from collections.abc import Callable
from typing import Any

from autostore_env.agents.protocol import Agent, Wrapper
from autostore_env.engine.protocol import Observation
from autostore_env.errors import InputError


class AnyTask(Wrapper):
    """Plays each simulator as the agent for that simulator's task. Its other attributes are the latest such agent's."""

    def __init__(self, make: Callable[[str], Agent], first_task: str) -> None:
        """The agent for `first_task` is made at once, so that bad options are found early."""
        self._make, self._agents, self._seed = make, {first_task: make(first_task)}, 0
        super().__init__(self._agents[first_task])

    def for_task(self, task: str) -> Agent:
        if task not in self._agents:
            self._agents[task] = self._make(task)
            self.reset(self._seed)
        self.agent = self._agents[task]
        return self._agents[task]

    def reset(self, seed: int) -> None:
        self._seed = seed
        for agent in self._agents.values():
            if hasattr(agent, "reset"):
                agent.reset(seed)

    def act(self, observation: Observation, simulator: Any = None) -> int:
        return self._following(simulator).act(observation, simulator)

    def __getattr__(self, name: str) -> Any:
        value = super().__getattr__(name)
        if name == "act_batch":
            return lambda observations: self._following(None)
        if name == "probabilities":
            return lambda seen, simulator=None: getattr(self._following(simulator), name)(seen, simulator)
        return value

    def _following(self, simulator: Any) -> Agent:
        if not hasattr(simulator, "rules"):
            raise InputError(
                "this agent was made without a task, and has no simulator to take one from. "
                "Pass a simulator, or name the task, as in make_agent(name, 'shift')"
            )
        return self.for_task(simulator.rules.task)
