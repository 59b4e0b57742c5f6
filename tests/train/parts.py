"""What the tests of training share."""

from typing import NamedTuple

import numpy as np

from autostore_env.train.checkpoint import Checkpoint
from autostore_env.train.config import Config, with_defaults
from autostore_env.train.learner import Learner
from autostore_env.train.ppo import PpoStage
from autostore_env.train.provenance import describe
from autostore_env.train.settings import load_config
from autostore_env.train.splits import plan_groups
from tests.conftest import ROOT

WAREHOUSE = {"x": 4, "y": 3, "height": 5}
TINY = {
    "env": {"warehouse": WAREHOUSE, "order_size": 3},
    "ppo": {"envs": 8, "rollout_steps": 8, "minibatch": 32},
    "validations": 1,
    "validation_episodes": 8,
}
TINY_SITE = TINY | {"task": "site", "env": {"warehouse": WAREHOUSE, "fill": 0.8, "robots": 2, "orders": 4}}
SAMPLES = ROOT / "tests/samples"


def latest(folder):
    return Checkpoint.load(folder / "checkpoint.safetensors")


class Parts(NamedTuple):
    config: Config
    groups: list
    learner: Learner

    def ppo(self):
        return PpoStage(self.learner, self.groups, self.config.ppo, None, np.random.SeedSequence(0))


def set_up(source=None, **settings):
    """A run's parts, without a folder."""
    config, own = load_config(source, ({} if source or "minutes" in settings else {"steps": 1}) | settings)
    groups = plan_groups(config, own)
    config = with_defaults(config, [group.rows.rules for group in groups])
    return Parts(config, groups, Learner(describe(config, groups, None), own.network, "cpu"))
