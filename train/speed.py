"""How fast PPO trains."""

from time import perf_counter

import numpy as np

from autostore_env.train.config import with_defaults
from autostore_env.train.learner import Learner
from autostore_env.train.ppo import PpoStage
from autostore_env.train.provenance import describe
from autostore_env.train.run import torch_threads
from autostore_env.train.settings import load_config
from autostore_env.train.splits import plan_groups


def training_rate(task: str, updates: int, threads: int, network: str | None = None) -> float:
    """Steps a second over rollouts and updates, with the default settings of `autostore train`."""
    config, own = load_config(None, {"task": task, "steps": 1, "network": network})
    groups = plan_groups(config, own)
    config = with_defaults(config, [group.rows.rules for group in groups])
    with torch_threads(threads):
        learner = Learner(describe(config, groups, None), network, config.device)
        ppo = PpoStage(learner, groups, config.ppo, None, np.random.SeedSequence(0))
        ppo.update(0, 1.0)  # Loads torch's lazy parts.
        started = perf_counter()
        return sum(ppo.update(0, 1.0) for _ in range(updates)) / (perf_counter() - started)
