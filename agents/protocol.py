"""What an agent is. A user's own needs no base class."""

import inspect
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, Protocol

import numpy as np

from autostore_env.engine.protocol import Observation, View
from autostore_env.errors import InputError, check_names, show
from autostore_env.kernels.arrays import Array

OPTIMAL_WITHIN = 1e-4
"""How far rounding may put a bound from the objective of an optimal plan."""


class Agent(Protocol):
    """Anything with `act(observation, simulator)`, which returns a legal action. These attributes are optional:

    - `act_batch(observations)`: a stack for each of a batch. `make_agent` also takes an agent that has only this.
    - `observation_space`: that of the env that it was trained on, whose observation the commands then give it.
    - `reset(seed)`: called before each episode.
    - `sequence`, `closed`: the agent's own rules, played where the caller names none.
    - `bound`: read after an episode; a proven lower bound on its objective under its rules, or `None`.
    - `probabilities(observation, simulator)`: one for each stack, shown in replays.
    """

    def act(self, observation: Observation, simulator: Any) -> int:
        """Choose a legal action. `simulator` is its own `Simulator` or `SiteSimulator`, with the known orders only."""


class FunctionAgent:
    """A function from an observation to an action."""

    def __init__(self, function: Callable[[Observation], int]) -> None:
        self._function = function

    def act(self, observation: Observation, simulator: Any) -> int:
        return self._function(observation)


class Wrapper:
    """Has whatever optional attributes its agent has."""

    def __init__(self, agent: Any) -> None:
        self.agent = agent

    def __getattr__(self, name: str) -> Any:
        # Copying and pickling look for their hooks on an empty wrapper, and must not find the agent's.
        if name == "agent" or name.startswith("__"):
            raise AttributeError(name)
        return getattr(self.agent, name)


class BatchOfOne(Wrapper):
    """Gives `act` to an agent that has only `act_batch`."""

    def act(self, observation: Observation, simulator: Any) -> int:
        actions = np.asarray(self.agent.act_batch({key: table[None] for key, table in observation.items()}))
        if actions.shape != (1,):
            raise InputError(f"act_batch must give one stack for a batch of one, got {show(actions.tolist())}")
        action: int = actions[0].item()
        return action


def as_agent(value: Any, keywords: Mapping[str, Any] | None = None) -> Agent:
    """An agent from an agent, a class of agents or a function of the observation. Those two get the `keywords`."""
    if isinstance(value, type) and (hasattr(value, "act") or hasattr(value, "act_batch")):
        value, keywords = _with_keywords(value, keywords)(), None
    acts, acts_in_batches = (callable(getattr(value, name, None)) for name in ("act", "act_batch"))
    if acts or acts_in_batches:
        if keywords:
            raise InputError("agent options need a class or a function, and this is an agent that is already made")
        agent: Agent = value if acts else BatchOfOne(value)
        return agent
    if callable(value):
        return FunctionAgent(_with_keywords(value, keywords))
    raise InputError(
        "an agent has a method act(observation, simulator) or act_batch(observations), or is a function, "
        f"got {show(value)}"
    )


def _with_keywords(function: Callable[..., Any], keywords: Mapping[str, Any] | None) -> Callable[..., Any]:
    if not keywords:
        return function
    parameters = inspect.signature(function).parameters
    if all(each.kind != each.VAR_KEYWORD for each in parameters.values()):
        names = list(parameters)[0 if isinstance(function, type) else 1 :]
        if not names:
            raise InputError(f"it takes no agent options, and was given {show(list(keywords))}")
        check_names("agent option", keywords, names)
    return partial(function, **keywords)


def narrower_mask(observation: Observation | None, simulator: View) -> Array | None:
    """The legal actions that the observation's mask has too, or `None` where it has them all."""
    shown = observation.get("action_mask") if isinstance(observation, Mapping) else None
    if shown is None:
        return None
    legal = simulator.action_mask()
    if np.size(shown) != len(legal):
        raise InputError(f"the observation's action_mask has {np.size(shown)} actions, and the simulator {len(legal)}")
    allowed: Array = np.logical_and(legal, np.ravel(shown))
    if (count := np.count_nonzero(allowed)) == 0:
        raise InputError("the observation's action_mask leaves no legal stack")
    return allowed if count < np.count_nonzero(legal) else None


def check_bound(bound: float | None, objective: float) -> None:
    """`objective` is that of a replayed plan."""
    if bound is not None and bound > objective + OPTIMAL_WITHIN:
        raise InputError(
            f"the lower bound of {bound:.10g} is wrong: a replayed plan costs {objective:.10g}. "
            "If a solver gave it, try another solver or version"
        )


def checked_bound(bound: float, objective: float) -> float:
    """The bound without its rounding error."""
    check_bound(bound, objective)
    return min(bound, objective)
