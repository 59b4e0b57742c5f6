"""An agent gets exactly the observation that it declares, or else the default env's."""

import copy
import json
import pickle

import gymnasium as gym
import numpy as np
import pytest

from autostore_env import Generator, InputError, Instance, Rules, Simulator
from autostore_env.agents import make_agent
from autostore_env.agents.seeing import as_declared, observation_for
from autostore_env.eval.episode import play, play_batch
from autostore_env.problem.sight import sight_in

GRID = {"x": 3, "y": 3, "height": 4}
SHIFT = Generator("shift", warehouse=GRID, orders=6, order_size=[1, 3]).draw(0)
SITE = Generator("site", warehouse=GRID, fill=0.7, robots=2, open_orders=1, orders=12).draw(0)
INSTANCES = {"shift": SHIFT, "site": SITE}


class Recorder:
    def __init__(self, space=None):
        self.observation_space, self.seen = space, []

    def act(self, observation, simulator):
        np.testing.assert_equal(observation_for(self, simulator), observation)
        self.seen.append(observation)
        return observation["action_mask"].argmax()


class BatchRecorder(Recorder):
    def act_batch(self, observations):
        self.seen.append({key: table[0] for key, table in observations.items()})
        return observations["action_mask"].argmax(axis=1)


class Batched:
    def act_batch(self, observations):
        assert observations["order"].shape[1:] == (1, 10, 5)
        return observations["action_mask"].argmax(axis=1)


def make(task, **keywords):
    return gym.make(gym.spec(f"AutoStore/{task.capitalize()}-v0"), instance=INSTANCES[task], **keywords)


def observations_of(env):
    (observation, _), ended, seen = env.reset(), False, []
    while not ended:
        seen.append(observation)
        observation, _, ended, *_ = env.step(observation["action_mask"].argmax())
    assert len(seen) > 10
    return seen


def shapes_seen(instance, rules):
    play(instance, agent := Recorder(), rules)
    return {each["order"].shape for each in agent.seen}


@pytest.mark.parametrize("task", INSTANCES)
@pytest.mark.parametrize(("trained", "allowed"), [(0, 3), (1, 3), (2, 2), (3, 1)])
def test_an_agent_sees_what_its_env_would_show(task, trained, allowed):
    keywords = {"max_order_size": 7, "observation": "compact"}
    space = pickle.loads(pickle.dumps(make(task, lookahead=trained, **keywords).observation_space))
    expected = observations_of(make(task, lookahead=min(trained, allowed), max_lookahead=trained, **keywords))
    assert all(each in space for each in expected)
    rules = Rules(task, lookahead=allowed)

    result = play(INSTANCES[task], agent := Recorder(space), rules)
    assert result.rules.lookahead == min(trained, allowed)
    np.testing.assert_equal(agent.seen, expected)

    play_batch([INSTANCES[task]], agent := BatchRecorder(space), rules, 0, lambda steps, view: True)
    np.testing.assert_equal(agent.seen, expected)

    # In a user's own loop, over an env that is made otherwise.
    other = make(task, lookahead=allowed)
    observation, _ = other.reset()
    for wanted in expected:
        np.testing.assert_equal(as_declared(sight_in(space), observation, other.unwrapped.state), wanted)
        observation, *_ = other.step(observation["action_mask"].argmax())


def test_two_sites_whose_tables_have_one_shape_are_told_apart():
    # Two orders can be open, so both tables have 20 rows.
    blind, far = make("site", lookahead=0, max_order_size=10), make("site", lookahead=8, max_order_size=2)
    assert blind.observation_space == far.observation_space
    for env in (blind, far):
        play(SITE, agent := Recorder(env.observation_space), Rules("site"))
        np.testing.assert_equal(agent.seen, observations_of(env))


def test_a_space_made_by_hand_needs_the_lookahead_of_its_training():
    space = gym.spaces.Dict(lines=gym.spaces.Box(-1, 2, (10, 8)))
    play(SITE, agent := Recorder(space), Rules("site", lookahead=0))
    assert {key: table.shape for key, table in agent.seen[0].items()} == {"action_mask": (9,), "lines": (10, 8)}
    with pytest.raises(InputError, match="--lookahead that it was trained with"):
        play(SITE, Recorder(space), Rules("site"))


@pytest.mark.parametrize("task", ["relocation", "order", "shift"])
def test_by_default_the_table_of_orders_is_as_in_the_tasks_env(task):
    usual = gym.make(f"AutoStore/{task.capitalize()}-v0").observation_space["order"].shape
    short = Instance(SHIFT.warehouse, SHIFT.stacks, [max(SHIFT.stacks, key=len)[:1], *SHIFT.orders])
    assert shapes_seen(short, Rules(task)) == {usual}
    assert shapes_seen(short, Rules(task, lookahead=2)) == {(3, *usual[1:])}
    long = Instance(SHIFT.warehouse, SHIFT.stacks, [sum(SHIFT.stacks, ())[:24:2]])
    assert shapes_seen(long, Rules(task)) == {(1, 12, 5)}


def test_an_observation_does_not_depend_on_the_others_of_its_batch():
    long = Instance(SHIFT.warehouse, SHIFT.stacks, [sum(SHIFT.stacks, ())[:24:2]])
    played = play_batch([SHIFT, long, SHIFT], agent := BatchRecorder(), Rules("shift"), 0, lambda steps, view: True)
    assert {each["order"].shape for each in agent.seen} == {(1, 5, 5), (1, 12, 5)}
    assert [actions for actions, _ in played] == [
        play(each, Recorder(), Rules("shift")).actions for each in (SHIFT, long, SHIFT)
    ]


def test_an_exception_is_not_taken_for_a_wrong_shape():
    calls = []

    def broken(observation):
        calls.append(observation["order"].shape)
        raise RuntimeError("a bug")

    with pytest.raises(RuntimeError, match="a bug"):
        play(SHIFT, make_agent(broken), Rules("shift", lookahead=2))
    assert calls == [(3, 5, 5)]


def test_make_agent_leaves_an_agent_alone():
    assert make_agent(agent := Recorder()) is agent


def test_an_agent_with_only_act_batch_can_be_copied_and_has_only_its_own_attributes():
    agent = copy.deepcopy(make_agent(Batched))
    assert [hasattr(agent, name) for name in ("act", "act_batch", "reset", "bound")] == [True, True, False, False]


@pytest.mark.parametrize("flags", [["--agent"], ["--agent", "search", "--time-limit", 0, "--base"]])
def test_an_agent_with_only_act_batch_plays_in_run_and_as_a_base(autostore, tmp_path, flags):
    SHIFT.save(path := tmp_path / "case.json")
    finished = autostore("run", path, "--task", "order", "--json", *flags, f"{__name__}:Batched")
    assert json.loads(finished.out)["actions"] == play(SHIFT, Recorder(), Rules("order")).actions


def test_act_batch_must_give_one_stack_for_each():
    wrong = Batched()
    wrong.act_batch = lambda observations: 0
    with pytest.raises(InputError, match="one stack for a batch of one"):
        make_agent(wrong).act((simulator := Simulator(SHIFT)).observe(), simulator)
