"""From a trained folder to its agent."""

from pathlib import Path
from typing import Any

from autostore_env.agents.learned.kinds import END_TO_END, is_block_relocation
from autostore_env.agents.learned.shortlist.agent import AGENTS, PairShortlistAgent
from autostore_env.agents.learned.shortlist.bay_lens import holds_bays
from autostore_env.agents.learned.storage import SHIPPED, Policy
from autostore_env.agents.options import AgentOptions
from autostore_env.agents.protocol import Agent
from autostore_env.errors import InputError, located
from autostore_env.io.files import PathLike
from autostore_env.kernels.arrays import Array
from autostore_env.models import MODELS
from autostore_env.problem.rules import Rules

BAYS = "bay"


def load_trained(folder: PathLike, task: str | None, options: AgentOptions) -> Agent:
    """Without a `task`, for the policy's own."""
    policy = Policy.load(folder)
    trained_on = policy.description.task
    with located(folder):
        if MODELS[trained_on] is not MODELS[task or trained_on]:
            raise InputError(f"it was trained on the task {trained_on}, and can't play {task}")
        if policy.description.is_shortlist:
            return AGENTS[MODELS[trained_on].name](policy)
        from autostore_env.agents.learned.network_agent import NetworkAgent  # Only this kind needs torch.

        return NetworkAgent(policy, options.networks())


def shipped_folder(name: str, rules: Rules) -> Path:
    """Of the policy that the built-in agent of this name plays under these rules."""
    folder = SHIPPED[name] / (BAYS if name == "ppo" and is_block_relocation(rules) else rules.task)
    if not folder.exists():
        raise InputError(f"no {name} policy is shipped for the task {rules.task!r}")
    return folder


class RelocationPpo(PairShortlistAgent):
    """Where the rules make the block relocation problem, the policy that was trained on bays decides."""

    def __init__(self) -> None:
        super().__init__(Policy.load(SHIPPED["ppo"] / "relocation"))
        self._on_bays = PairShortlistAgent(Policy.load(SHIPPED["ppo"] / BAYS))

    def shortlist(self, state: Any, rows: Array, allowed: Array | None = None) -> tuple[Array, Array]:
        if holds_bays(state):
            return self._on_bays.shortlist(state, rows, allowed)
        return super().shortlist(state, rows, allowed)


def shipped_ppo(task: str, options: AgentOptions) -> Agent:
    return RelocationPpo() if task == "relocation" else load_trained(SHIPPED["ppo"] / task, task, options)


def shipped_end_to_end(task: str, options: AgentOptions) -> Agent:
    return load_trained(SHIPPED[END_TO_END] / task, task, options)
