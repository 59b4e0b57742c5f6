"""A user's wrapper, potential or function of instances."""

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.wrappers import vector

from autostore_env import Generator, InputError
from autostore_env.train import train_policy
from tests.train.parts import TINY, WAREHOUSE, latest


def a_unit_a_step(envs):
    return vector.TransformReward(envs, lambda rewards: np.full_like(rewards, -1))


def fewer_actions(envs):
    wrapped = gym.vector.VectorWrapper(envs)
    wrapped.single_action_space = gym.spaces.Discrete(2)
    return wrapped


def test_a_wrappers_reward_is_what_is_learned_judged_and_named(tmp_path):
    settings = TINY | {"steps": 64, "env": TINY["env"] | {"order_size": 1, "depth": 2}}
    progress = latest(train_policy(tmp_path, wrapper=a_unit_a_step, **settings)).progress
    assert [entry.objective for entry in progress.history] == [2, 2]  # Each episode has two blockers.
    assert progress.description.learned_from == ["the reward of the wrapper a_unit_a_step"]
    assert progress.config["ppo"]["shaping"] == "none"
    with pytest.raises(InputError, match=r"holds a run with code\.wrapper='a_unit_a_step', not None"):
        train_policy(tmp_path, **settings)
    with pytest.raises(InputError, match="give train_policy that as wrapper="):
        train_policy(tmp_path, tmp_path / "config.json")


@pytest.mark.parametrize(
    ("wrapper", "message"),
    [
        (gym.wrappers.RecordEpisodeStatistics, "must take a vector env"),
        (fewer_actions, "may change only the rewards"),
        (lambda envs: None, "must return a gymnasium.vector.VectorWrapper"),
        ("mine", "must be a class or a function"),
    ],
)
def test_another_kind_of_wrapper_is_refused(tmp_path, wrapper, message):
    with pytest.raises(InputError, match=message):
        train_policy(tmp_path / "run", wrapper=wrapper, steps=64, **TINY)
    assert not (tmp_path / "run").exists()


def test_a_potential_shapes_the_training_and_not_the_validation(tmp_path):
    def low_stacks(observations):
        return -100 * (observations["stacks"][..., 0] ** 2).sum(axis=1)

    plain, shaped = (
        latest(train_policy(tmp_path / name, shaping=shaping, steps=64, **TINY))
        for name, shaping in (("plain", "none"), ("shaped", low_stacks))
    )
    assert plain.progress.history[0].objective == shaped.progress.history[0].objective
    assert not np.array_equal(plain.weights["stack_in"], shaped.weights["stack_in"])
    assert shaped.progress.description.learned_from == ["seconds", "the shaping low_stacks"]


def test_a_function_draws_the_same_validation_instances_each_time_and_others_to_train_on(tmp_path):
    seeds = []

    def drawn(random):
        seeds.append(int(random.integers(2**62)))
        return Generator(warehouse=WAREHOUSE, order_size=3).draw(seeds[-1])

    train_policy(tmp_path, instance=drawn, steps=64, **TINY | {"env": {"max_order_size": 3}})
    counts = np.unique(seeds, return_counts=True)[1]
    assert (counts == 5).sum() == 8  # For three baselines, and the policy before and after.
    assert (counts == 1).sum() > 8
