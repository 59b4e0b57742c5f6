"""Sampled futures, keys and restored states."""

import copy
import itertools
from collections import Counter, defaultdict

import gymnasium as gym
import pytest

from autostore_env import Generator, InputError, Instance, Rules, Simulator
from tests.env.test_gymnasium import SMALL, first_legal, same
from tests.reference import random_instance

SHIFT = "AutoStore/Shift-v0"


def finish(simulator):
    while not simulator.done:
        simulator.play(simulator.action_mask().argmax())
    return simulator


@pytest.mark.kernels
def test_sampled_futures_follow_the_demand_and_not_the_true_orders(toy):
    def future(true_orders, seed):
        instance = Instance(toy.warehouse, toy.stacks, [[1], [4], *true_orders], toy.demand)
        clone = Simulator(instance, Rules("shift", lookahead=1)).clone().clone(future_orders=600, seed=seed)
        orders = {}
        while not clone.done:
            orders |= dict(enumerate(clone.later_orders, clone.order_index + 1))
            clone.play(clone.action_mask().argmax())
        return orders, clone.order_index, clone.totals

    orders, last, _ = drawn = future([[5, 6]], 0)
    assert (orders[1], last) == (("4",), 601)
    assert set(Counter(orders.values())) == {("1",), ("4",)}
    assert future([[2], [3, 5, 6]], 0) == drawn != future([[5, 6]], 1)


def test_sampled_orders_have_the_weights_and_the_sizes_seen_so_far(toy):
    instance = Instance(toy.warehouse, toy.stacks, [[5], [1]], toy.demand)
    simulator = Simulator(instance, Rules("shift", lookahead=100))
    orders = [order for seed in range(10) for order in simulator.clone(99, seed).later_orders[1:]]
    assert orders.count(("1",)) / len(orders) == pytest.approx(5 / 6, abs=0.04)

    simulator = Simulator(Instance(toy.warehouse, toy.stacks, [[1, 5, 6], [4]]), Rules("shift", lookahead=50))
    while simulator.order_index == 0:
        simulator.play(simulator.action_mask().argmax())
    assert {len(order) for order in simulator.clone().clone(50, 0).later_orders} == {1, 3}


def test_futures_need_a_running_shift(toy):
    with pytest.raises(InputError, match="one order only"):
        Simulator(toy, Rules()).clone(future_orders=1)
    with pytest.raises(InputError, match="has ended"):
        finish(Simulator(toy, Rules("shift"))).clone(future_orders=1)


def test_two_ways_to_one_state_have_one_key():
    instance = Instance({"x": 1, "y": 4, "height": 3}, [[1, 2], [3], [5, 6], []], [[1, 3, 5]])
    direct, detour, elsewhere = (Simulator(instance, Rules("relocation", "received", "none")) for _ in range(3))
    direct.play(3), detour.play_all([1, 3]), elsewhere.play_all([1, 0])
    assert direct.seconds < detour.seconds
    assert direct.key() == detour.key() != elsewhere.key()


def test_states_with_one_key_have_one_future():
    """Over every way to play the first four decisions."""
    met = 0
    for seed in range(12):
        level = [Simulator(Instance.from_dict(random_instance(seed)), Rules("shift", closed="none", lookahead=1))]
        for _ in range(4):
            moves = [(each, stack) for each in level[:30] if not each.done for stack in each.action_mask().nonzero()[0]]
            level, by_key = [], defaultdict(list)
            for parent, stack in moves:
                level.append(child := parent.clone())
                child.play(stack)
                by_key[child.key()].append(child)
            for one, other in itertools.chain(*map(itertools.pairwise, by_key.values())):
                met += 1
                stacks = range(one.warehouse.stacks)
                assert [one.stack(stack) for stack in stacks] == [other.stack(stack) for stack in stacks]
                left = [finish(each.clone()).seconds - each.seconds for each in (one, other)]
                assert left[0] == pytest.approx(left[1], abs=1e-5)
    assert met > 0


def test_a_key_is_that_of_a_clone_and_hides_later_orders(toy):
    keys = [Simulator(Instance(toy.warehouse, toy.stacks, [[1], [last]]), Rules("shift")) for last in (4, 5)]
    assert keys[0].key() == keys[1].key() == keys[0].clone().key() == keys[0].clone(3).key()


@pytest.mark.kernels
@pytest.mark.parametrize("steps", [0, 3])
def test_a_restored_state_repeats_what_followed(steps):
    keywords = SMALL | {"orders": 6, "lookahead": 1}
    env, other = gym.make(SHIFT, **keywords), gym.make(SHIFT, **keywords | {"orders": 1})
    envs = gym.make_vec(SHIFT, 2, **keywords)
    observation, _ = env.reset(seed=1)
    for _ in range(steps):
        observation, *_ = env.step(first_legal(observation))
    saved = copy.deepcopy(env.unwrapped.state)
    assert same(other.reset(options={"state": saved})[0], observation)
    assert same(envs.reset(options={"state": saved})[0]["stacks"][1], observation["stacks"])
    ended = False
    while not ended:
        action = first_legal(observation)
        observation, reward, ended, *rest = env.step(action)
        assert same(other.step(action), (observation, reward, ended, *rest))
        assert envs.step([action, action])[1].tolist() == [reward, reward]


def test_an_env_goes_on_from_a_played_simulator(toy):
    simulator, env = (
        Simulator(toy, Rules()),
        gym.make("AutoStore/Relocation-v0", warehouse={"x": 2, "y": 2, "height": 3}),
    )
    simulator.play(2)
    env.reset(options={"state": simulator})
    rewards = env.step(1)[1] + env.step(1)[1]
    simulator.play_all([1, 1])
    assert rewards == 9 - simulator.seconds
    assert env.unwrapped.state.totals == simulator.totals


def test_a_state_that_does_not_suit_is_refused(toy):
    env = gym.make(SHIFT, instance=toy)
    for state, message in (
        (Simulator(toy, Rules()), "task='relocation'.*task='shift'"),
        (Simulator(Generator("shift", **SMALL).draw(0), Rules("shift")), "grid is 3×3×4"),
        (finish(Simulator(toy, Rules("shift"))), "has ended"),
        (toy, "a state is a simulator"),
    ):
        with pytest.raises(InputError, match=message):
            env.reset(options={"state": state})
