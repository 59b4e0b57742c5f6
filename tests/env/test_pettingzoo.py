"""The site as PettingZoo's AEC env."""

from functools import partial

import gymnasium as gym
import pytest
from gymnasium.utils.env_checker import data_equivalence
from pettingzoo import test as checks
from pettingzoo.test.state_test import test_state as check_state, test_state_space as check_state_space

import autostore_env
from tests.site.test_clones import SITE, SMALL

make = partial(autostore_env.pettingzoo.env, **SMALL, orders=6)


# PettingZoo 1.25 warns of every observation that is a dict.
@pytest.mark.filterwarnings("error", "ignore:the option 'options' is ignored", "ignore:Observation (is not|space for)")
@pytest.mark.parametrize("keywords", [{}, {"endless": True, "max_episode_steps": 20}])
def test_pettingzoos_own_checks_pass(keywords):
    checks.api_test(make(**keywords), num_cycles=200)
    check_state_space(turns := make(**keywords))
    check_state(turns, num_cycles=20)
    checks.seed_test(partial(make, **keywords), num_cycles=50)


def test_the_deciding_robot_acts_and_every_robot_gets_each_reward():
    turns, env = make(objective="work"), gym.make(SITE, **SMALL, orders=6, objective="work")
    turns.reset(seed=5)
    expected, info = env.reset(seed=5)
    earned, acted = dict.fromkeys(["robot_0", "robot_1", "robot_2"], 0.0), set()
    for robot in turns.agent_iter():
        seen, reward, ended, *_ = turns.last()
        earned[robot] += reward
        if ended:
            turns.step(None)
            continue
        assert robot == f"robot_{env.unwrapped.state.decider}"
        assert set(seen) == {"observation", "action_mask"}
        assert data_equivalence(seen["observation"] | {"action_mask": seen["action_mask"]}, expected, exact=True)
        assert turns.state().tolist() == [x for table in seen["observation"].values() for x in table.ravel().tolist()]
        assert [turns.observe(name)["action_mask"].any() for name in earned] == [name == robot for name in earned]
        acted.add(robot)
        turns.step(action := seen["action_mask"].argmax())
        expected, *_, info = env.step(action)

    assert acted == set(earned)
    assert earned == pytest.approx(dict.fromkeys(earned, -info["work_seconds"]))


def test_an_observation_without_masks_is_refused():
    with pytest.raises(autostore_env.InputError, match="need their masks"):
        autostore_env.pettingzoo.env(observation="none")
