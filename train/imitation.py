"""A first policy from another agent's choices."""

import sys
from collections.abc import Iterator

import numpy as np
import torch

from autostore_env.agents.learned.shortlist.wrapper import Shortlist
from autostore_env.agents.loading import guarded
from autostore_env.agents.options import AgentOptions
from autostore_env.agents.protocol import Agent
from autostore_env.agents.registry import build_agent
from autostore_env.agents.seeing import as_declared
from autostore_env.cli.terminal import progress_bar
from autostore_env.engine.protocol import Observation
from autostore_env.errors import InputError, located
from autostore_env.problem.sight import sight_of
from autostore_env.train.config import Config, Envs, OwnCode
from autostore_env.train.episodes import WHOLE_EPISODES
from autostore_env.train.learner import Learner
from autostore_env.train.maskable_ppo import follow_statistics, masked_log_chances
from autostore_env.train.splits import Group, native

EPOCHS, MINIBATCH, LEARNING_RATE = 12, 256, 2e-3
EXAMPLE_BYTES = 2**30

Example = tuple[Observation, int]
"""The observation of a batch of one env, and the teacher's action in it."""


def imitate(learner: Learner, config: Config, own: OwnCode, groups: list[Group]) -> None:
    alike: dict[object, list[Example]] = {}
    all_envs = [learner.make_envs(group, 1, **WHOLE_EPISODES) for group in groups]
    with located("imitate"), guarded(config.imitate):
        teacher = build_agent(config.imitate, config.task, AgentOptions.parse({"network": own.network}))
        for tables, action in _watch(teacher, all_envs, config.imitate_episodes, config.seed):
            alike.setdefault(tuple(table.shape for table in tables.values()), []).append((tables, action))
        if not alike:
            raise InputError("the teacher made no choice that the network can learn; raise imitate_episodes")
    random, optimizer = np.random.default_rng(config.seed), torch.optim.Adam(learner.network.parameters())
    for epoch in range(EPOCHS):
        optimizer.param_groups[0]["lr"] = LEARNING_RATE * (1 - epoch / EPOCHS)
        minibatches = [
            [examples[index] for index in chosen]
            for examples in alike.values()
            for chosen in np.array_split(random.permutation(len(examples)), -(-len(examples) // MINIBATCH))
        ]
        for turn in random.permutation(len(minibatches)):
            observations, actions = zip(*minibatches[turn], strict=True)
            tables = {key: np.concatenate([each[key] for each in observations]) for key in observations[0]}
            tensors = learner.tensors(tables, np.arange(len(actions)))
            follow_statistics(learner.network, tensors)
            log_chances, _ = masked_log_chances(learner.network, tensors)
            optimizer.zero_grad()
            loss = torch.nn.functional.nll_loss(log_chances, torch.tensor(actions, device=learner.device))
            torch.autograd.backward(loss)
            optimizer.step()


def _watch(teacher: Agent, all_envs: list[Envs], episodes: int, seed: int) -> Iterator[Example]:
    random, size = np.random.default_rng(seed), 0
    with progress_bar() as bar:
        for episode in bar.track(range(episodes), description="watching the teacher"):
            getattr(teacher, "reset", lambda seed: None)(episode)
            for example in _episode(teacher, all_envs[episode % len(all_envs)], int(random.integers(2**63))):
                yield example
                size += sum(table.nbytes for table in example[0].values())
                if size > EXAMPLE_BYTES:
                    limit = f"{EXAMPLE_BYTES / 2**30:g} GB"
                    print(f"imitate: stopped watching in episode {episode + 1}, at {limit}.", file=sys.stderr)
                    return


def _episode(teacher: Agent, envs: Envs, seed: int) -> Iterator[Example]:
    """The teacher plays its own choice also where a shortlist lacks it, which then gives no example."""
    observations, _ = envs.reset(seed=seed)
    ended = native(envs).state(0).done
    while not ended:
        view = native(envs).state(0)
        action = int(teacher.act(as_declared(sight_of(teacher), view.observe(), view), view.clone()))
        if not view.action_mask()[action]:
            raise InputError(f"the teacher's action {action} is illegal: {view.why_illegal(action)}")
        if isinstance(envs, Shortlist):
            for place in np.flatnonzero(envs.actions[0] == action).tolist():
                yield observations, place
            _, _, [ended], *_ = envs.env.step(np.array([action]))
            observations = envs.look()
        else:
            yield observations, action
            observations, _, [ended], *_ = envs.step(np.array([action]))
