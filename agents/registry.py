"""From what a user names to an agent."""

import os
from dataclasses import replace
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any

from autostore_env.agents.any_task import AnyTask
from autostore_env.agents.batch_agent import BatchAgent
from autostore_env.agents.built_in import BUILT_IN, DEPENDS_ON_TASK, maker_of, tasks_of
from autostore_env.agents.options import AgentOptions
from autostore_env.agents.protocol import Agent, as_agent
from autostore_env.agents.seeing import simulate_for
from autostore_env.errors import InputError, check_choice, show, suggest
from autostore_env.problem.instance import Instance
from autostore_env.problem.rules import ALL_TASKS, SITE, Rules
from autostore_env.problem.site import Site

__all__ = ["BUILT_IN", "build_agent", "make_agent", "warmed_up"]


def make_agent(agent: Any, task: str | None = None, **options: Any) -> Agent:
    """The agent that `--agent` would name, loaded and compiled.

    Without a `task`, a built-in one follows that of the simulator that it is given.
    `agent` is a built-in name, a trained folder, `module:attr`, a Stable-Baselines3 `.zip` (with
    `allow_pickle=True`), an agent, or a function from an observation to an action. A class or a function gets
    the dict `agent_options` as keywords.
    """
    return build_agent(agent, task, AgentOptions.parse(options))


def build_agent(agent: Any, task: str | None, options: AgentOptions) -> Agent:
    """`make_agent`, with its options as one value."""
    if task is not None:
        check_choice("task", task, ALL_TASKS)
        agent = agent.for_task(task) if isinstance(agent, AnyTask) else agent
    if not isinstance(agent, str | Path):
        return as_agent(agent, options.own_keywords())
    name = str(agent)
    if agent in BUILT_IN:
        if task is None and name in DEPENDS_ON_TASK:
            return AnyTask(partial(_built_in, name, options), tasks_of(name)[0])
        return _built_in(name, options, task or tasks_of(name)[0])
    if name.lower().endswith(".zip"):
        from autostore_env.agents.sb3_models import load_sb3_zip

        return load_sb3_zip(name, options)
    if os.path.isdir(name):  # noqa: PTH112 (`Path.is_dir` raises on a name that is too long)
        from autostore_env.agents.learned.trained import load_trained

        made = load_trained(name, task, options)
        # A user's network compiles nothing, and may fit only its own grid.
        return warmed_up(made, task) if task and isinstance(made, BatchAgent) else made
    if ":" in name:
        from autostore_env.agents.loading import load_attribute

        return load_attribute(name, options.own_keywords())
    raise InputError(f"agent {show(name)} is no built-in name, folder or module:attr. {suggest(name, BUILT_IN)}")


def _built_in(name: str, options: AgentOptions, task: str) -> Agent:
    module, maker = maker_of(name, task)
    made: Agent = getattr(import_module(f"autostore_env.agents.{module}"), maker)(task, options)
    # `search` warms itself up: its base may be a user's agent that only fits the user's grid.
    return made if name == "search" else warmed_up(made, task)


def warmed_up(agent: Agent, task: str) -> Agent:
    """Play a toy instance, so that no compilation is later counted as time to decide."""
    toy = Instance({"x": 2, "y": 2, "height": 3}, [[1, 2, 3], [4], [], [5, 6]], [[1, 5], [4]])
    simulator = simulate_for(agent, replace(toy, site=Site(2)) if task == SITE else toy, Rules(task))
    reset = getattr(agent, "reset", lambda seed: None)
    reset(0)
    while not simulator.done:
        simulator.play(agent.act(simulator.observe(), simulator.clone()))
    reset(0)
    return agent
