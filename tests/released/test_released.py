"""What a release did, every later one does. The stored values were recorded on that release: never edit them."""

import gymnasium as gym
import pytest
from gymnasium.envs.registration import load_env_creator

from tests.released import behaviour
from tests.released.record import released_digests

DIGESTS = released_digests()


@pytest.mark.parametrize("name", DIGESTS)
def test_behaviour_is_as_released(name):
    assert behaviour.CASES[name]() == DIGESTS[name]


@pytest.mark.parametrize("task", ["relocation", "order", "shift", "site"])
def test_stored_env_specs_still_name_the_envs(task):
    single, vector = "autostore_env.env:AutoStoreEnv", "autostore_env.vector:AutoStoreVectorEnv"
    spec = gym.spec(f"AutoStore/{task.capitalize()}-v0")
    assert (spec.entry_point, spec.vector_entry_point, spec.kwargs) == (single, vector, {"task": task})
    assert load_env_creator(single)(task=task).action_space.n == 160
    assert load_env_creator(vector)(num_envs=2, task=task).num_envs == 2
