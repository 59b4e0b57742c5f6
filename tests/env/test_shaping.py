"""The keyword `shaping`, with a user's potential and with `foresight`'s."""

import gymnasium as gym
import numpy as np
import pytest

from autostore_env import InputError, Instance, Potential, make_sb3_vec_env
from autostore_env.agents import LearnedShaping, foresight_shaping
from tests.env.test_gymnasium import IDS, SMALL, first_legal, same


def blockers(observations):
    """Minus the bins above the pending targets, on a grid of height 3."""
    return -np.rint(3 * observations["order"][:, 0, :, 4].sum(axis=1))


def test_a_potential_by_hand(toy):
    # Targets 1 and 5 lie under 2 and 1 bins. One blocker hangs from the digger at each decision.
    def play(**keywords):
        env = gym.make(IDS[0], instance=toy, **keywords)
        env.reset()
        return [env.step(action) for action in (2, 1, 1)]

    true = np.array([step[1] for step in play()])
    shaped = play(shaping=lambda observations: blockers(observations) - 10)
    assert [step[4]["true_reward"] for step in shaped] == true.tolist()
    assert [step[1] for step in shaped] == (true + np.array([-11 + 12, -10 + 11, 0 + 10])).tolist()
    halved = play(shaping=Potential(blockers, discount=0.5, weight=2))
    assert [step[1] for step in halved] == (true + 2 * np.array([-0.5 + 2, 0 + 1, 0])).tolist()


@pytest.mark.kernels
@pytest.mark.parametrize("copy", [True, False])
@pytest.mark.parametrize("env_id", IDS[:3])
@pytest.mark.parametrize("shaping", [blockers, foresight_shaping(0.7)], ids=["potential", "foresight"])
def test_every_kind_of_env_shapes_alike_and_changes_only_the_reward(env_id, shaping, copy):
    keywords = SMALL | {"shaping": shaping, "lookahead": 1}
    native, plain = gym.make_vec(env_id, 3, copy=copy, **keywords), gym.make_vec(env_id, 3, **SMALL, lookahead=1)
    singles = gym.make_vec(env_id, 3, "sync", **keywords)
    sb3, same_step = (
        make_sb3_vec_env(env_id, 3, **keywords),
        gym.make_vec(env_id, 3, "sync", vector_kwargs={"autoreset_mode": "SameStep"}, **keywords),
    )
    for envs in (native, plain, singles, same_step):
        envs.reset(seed=0)
    sb3.seed(0), sb3.reset()
    differ = 0
    for actions in np.random.default_rng(0).integers(9, size=(30, 3)):
        (seen, rewards, *_, info), (plain_seen, true, *_) = native.step(actions), plain.step(actions)
        assert same((seen, info["true_reward"]), (plain_seen, true))
        assert same(rewards, singles.step(actions)[1])
        assert sb3.step(actions)[1] == pytest.approx(same_step.step(actions)[1], abs=1e-4)
        differ += np.count_nonzero(rewards != true)
    assert differ > 20


@pytest.mark.parametrize("env_id", IDS[:2])
def test_on_one_order_shaping_ranks_plans_as_time_does(env_id):
    env, offsets, times = gym.make(env_id, shaping=foresight_shaping(), order_size=3), [], set()
    for seed in range(5):
        random, (observation, _), ended, total = np.random.default_rng(seed), env.reset(seed=0), False, 0.0
        while not ended:
            observation, reward, ended, _, info = env.step(random.choice(observation["action_mask"].nonzero()[0]))
            total += reward
        offsets.append(total + info["seconds"])
        times.add(info["seconds"])
    assert len(times) == 5
    assert offsets == pytest.approx([offsets[0]] * 5)


def test_over_a_shift_burying_a_popular_bin_costs_at_once():
    # Stacks 0 and 2 lie alike to the dug stack and the port, and only bin 1 in stack 0 is in demand.
    warehouse, demand = {"x": 1, "y": 3, "height": 3, "port": [-1, 1]}, {1: 50.0, 2: 1.0, 3: 1.0, 4: 1.0}
    instance = Instance(warehouse, [[1], [2, 3], [4]], [[2]], demand)

    def first_step(stack, weight):
        env = gym.make(IDS[2], instance=instance, shaping=foresight_shaping(weight))
        env.reset()
        return env.step(stack)[1]

    assert first_step(0, 0) == first_step(2, 0)
    assert first_step(0, 1) < first_step(2, 1) - 1


@pytest.mark.parametrize("potential", [lambda observations: 1.0, lambda observations: [np.nan]])
def test_a_bad_potential_is_refused(potential):
    env = gym.make(IDS[0], shaping=potential)
    with pytest.raises(InputError, match="1 finite numbers"):
        env.step(first_legal(env.reset(seed=0)[0]))


@pytest.mark.parametrize("constant_info", [False, True])
def test_under_same_step_an_ended_rows_true_reward_is_in_its_final_info(constant_info):
    keywords = SMALL | {"shaping": "foresight", "constant_info": constant_info}
    native = gym.make_vec(IDS[0], 3, autoreset_mode="SameStep", **keywords)
    singles = gym.make_vec(IDS[0], 3, "sync", vector_kwargs={"autoreset_mode": "SameStep"}, **keywords)
    sb3, returns, ends = make_sb3_vec_env(IDS[0], 3, **keywords), [], 0
    native.reset(seed=0), singles.reset(seed=0), sb3.seed(0), sb3.reset()
    for _ in range(30):
        actions = native.action_masks().argmax(axis=1)
        ours, theirs = native.step(actions)[4], singles.step(actions)[4]
        for key in {"true_reward", "_true_reward", "final_info"} & theirs.keys():
            assert same(ours[key], theirs[key]), key
        ends += "final_info" in theirs
        returns += [info["episode"]["r"] + info["seconds"] for info in sb3.step(actions)[3] if "episode" in info]
    assert ends > 3
    assert returns == pytest.approx([0] * len(returns))


def test_shaping_that_does_not_suit_is_refused():
    with pytest.raises(InputError, match="estimates seconds"):
        gym.make(IDS[0], objective="moves", shaping=foresight_shaping())
    with pytest.raises(InputError, match="Did you mean 'foresight'"):
        gym.make(IDS[0], shaping="forsight")


def test_a_shaping_can_be_named():
    def rewards(shaping):
        envs = gym.make_vec(IDS[3], 2, **SMALL, shaping=shaping)
        envs.reset(seed=0)
        return [envs.step(envs.action_masks().argmax(axis=1))[1].tolist() for _ in range(10)]

    learned, foresight, plain = map(rewards, ("learned", "foresight", "none"))
    assert [learned, foresight, plain] == list(map(rewards, (LearnedShaping(), foresight_shaping(), None)))
    assert learned != foresight != plain != learned
