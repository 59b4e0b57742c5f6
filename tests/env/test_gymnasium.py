"""The env's contract with Gymnasium, Stable-Baselines3 and careless callers."""

import copy
import multiprocessing
import pickle
import subprocess
import sys
from functools import partial

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.error import ResetNeeded
from gymnasium.utils.env_checker import check_env, data_equivalence

from autostore_env import Generator, InputError, Instance, Rules, Simulator, make_sb3_vec_env
from autostore_env.pair.prefetch import LARGE_BATCH_STACKS
from autostore_env.problem.rules import ENV_IDS
from tests.reference import random_instance

SMALL = {"warehouse": {"x": 3, "y": 3, "height": 4}, "fill": 0.6, "orders": 3, "order_size": (1, 3)}
IDS = list(ENV_IDS.values())


def same(one, other):
    return data_equivalence(one, other, exact=True)


def first_legal(observation):
    return observation["action_mask"].argmax(axis=-1)


@pytest.mark.filterwarnings("error", "ignore:.*unconventional shape", "ignore:.*Site-v0 is out of date")
@pytest.mark.parametrize("env_id", IDS)
def test_both_checkers_pass(env_id):
    from stable_baselines3.common.env_checker import check_env as check_for_sb3

    check_env(gym.make(env_id).unwrapped, skip_render_check=True)
    check_for_sb3(gym.make(env_id), warn=False)


@pytest.mark.kernels
@pytest.mark.parametrize("mode", list(gym.vector.AutoresetMode)[:2])
@pytest.mark.parametrize("source", ["generator", "list", "function"])
@pytest.mark.parametrize("env_id", IDS)
def test_native_batch_equals_single_envs(env_id, source, mode):
    task, fleet = ("site", {"ports": [(9, 9), (3, 0)], "parking": False}) if "Site" in env_id else ("shift", {})
    generator = Generator(task, **SMALL)
    other_physics = Generator(
        task, **SMALL | {"warehouse": SMALL["warehouse"] | {"port": (3, 5), "bin_height": 1}}, **fleet
    )
    keywords = {
        "generator": SMALL,
        "list": {"instance": [generator.draw(0), other_physics.draw(1), generator.draw(2)]},
        "function": {"instance": lambda random: generator.draw(int(random.integers(99))), "max_order_size": 3},
    }[source] | {"lookahead": 1}
    native = gym.make_vec(env_id, 4, autoreset_mode=mode, **keywords)
    singles = gym.make_vec(env_id, 4, "sync", vector_kwargs={"autoreset_mode": mode}, **keywords)
    assert native.observation_space == singles.observation_space
    assert same(native.reset(seed=5), singles.reset(seed=5))
    random, ends = np.random.default_rng(0), 0
    for _ in range(60):
        actions = random.integers(9, size=4)
        (*ours, our_info), (*theirs, their_info) = native.step(actions), singles.step(actions)
        assert same(ours, theirs)
        assert np.array_equal(native.action_masks(), ours[0]["action_mask"])
        for key, value in their_info.items():
            assert all(map(same, our_info[key], value)) if key == "final_obs" else same(our_info[key], value), key
        ends += ours[2].sum()
    assert ends > 4


@pytest.mark.parametrize("threads", [2, 3])
@pytest.mark.parametrize("env_id", IDS)
def test_threads_change_nothing(env_id, threads):
    one, many = (gym.make_vec(env_id, 37, threads=count, orders=2) for count in (1, threads))
    observation, _ = one.reset(seed=1)
    many.reset(seed=1)
    for step in range(150):
        actions = first_legal(observation)
        observation, *rest = one.step(actions)
        assert same((observation, *rest), many.step(actions))
        if step == 75:
            many = copy.deepcopy(many)
    many.close()


@pytest.mark.kernels
@pytest.mark.parametrize("env_id", IDS)
def test_a_large_batch_plays_as_a_small_one(env_id):
    # Only a large one loads its rows' tables ahead of their turn.
    large, small = (gym.make_vec(env_id, count, **SMALL) for count in (LARGE_BATCH_STACKS // 9 + 1, 3))
    observation, _ = large.reset(seed=0)
    small.reset(seed=large.num_envs - 3)
    for _ in range(20):
        actions = first_legal(observation)
        observation, rewards, *_ = large.step(actions)
        last_rows = {key: table[-3:] for key, table in observation.items()}
        assert same((last_rows, rewards[-3:]), small.step(actions[-3:])[:2])


def test_a_threaded_batch_steps_in_a_forked_child():
    envs = gym.make_vec(IDS[0], 4, threads=2, **SMALL)
    actions = first_legal(envs.step(first_legal(envs.reset(seed=0)[0]))[0])
    context = multiprocessing.get_context("fork")
    results = context.SimpleQueue()
    child = context.Process(target=lambda: results.put(envs.step(actions)[1]), daemon=True)
    child.start()
    child.join(60)
    assert child.exitcode == 0
    assert same(results.get(), envs.step(actions)[1])


@pytest.mark.parametrize("make", [gym.make, partial(gym.make_vec, num_envs=2)])
def test_gymnasium_s_random_generator_decides_unseeded_episodes(make):
    env, other = make(IDS[0]), make(IDS[0])
    first = env.reset()[0]
    assert not same(other.reset()[0], first)
    assert same(other.reset(seed=env.np_random_seed)[0], first)

    def episodes(env, seed):
        env.np_random = np.random.default_rng(seed)
        return env.reset()[0], env.reset()[0]

    assert same(episodes(env, 1), episodes(other, 1))
    assert not same(episodes(env, 1), episodes(other, 2))
    assert not same(*episodes(env, 1))


def test_the_batch_takes_gymnasium_s_spellings():
    envs = gym.make_vec(IDS[0], 2, autoreset_mode="SAME_STEP", **SMALL)
    assert envs.autoreset_mode is envs.metadata["autoreset_mode"] is gym.vector.AutoresetMode.SAME_STEP
    assert same(envs.reset(seed=np.array([4, 5])), envs.reset(seed=4))


def test_an_unknown_keyword_is_python_s_usual_error_too():
    with pytest.raises(TypeError, match="unexpected keyword argument 'frameskip'"):
        gym.make(IDS[0], frameskip=1)


def test_torchrl_makes_the_env_from_its_id():
    libs = pytest.importorskip("torchrl.envs")
    env = libs.GymEnv(IDS[2], categorical_action_encoding=True, **SMALL)
    env.set_seed(3)
    plain = gym.make(IDS[2], **SMALL)
    plain.reset(seed=3)  # As `set_seed` does.
    assert same(env.rollout(2)[0]["stacks"].numpy(), plain.reset()[0]["stacks"])


def test_constant_info_has_the_totals_so_far_from_the_reset_on(toy):
    env = gym.make(IDS[0], instance=toy, constant_info=True)
    infos = [env.reset()[1], *(env.step(action)[4] for action in (2, 1, 1))]
    assert len({tuple((key, type(value)) for key, value in info.items()) for info in infos}) == 1
    # One cell's drive and a hoist to layer 3; then the step of `test_an_action_that_is_no_stack_is_refused`.
    assert [(info["seconds"], info["relocations"]) for info in infos[:2]] == [(2, 0), (9, 1)]


def test_rows_can_be_reset_by_hand():
    envs = gym.make_vec(IDS[0], 3, autoreset_mode="Disabled", **SMALL)
    observation, ended = envs.reset(seed=0)[0], np.zeros(3, bool)
    while not ended.any():
        observation, _, ended, *_ = envs.step(first_legal(observation))
    assert not ended.all()
    with pytest.raises(ResetNeeded, match="has ended"):
        envs.step(first_legal(observation))
    after, _ = envs.reset(seed=50, options={"reset_mask": ended})
    for b in range(3):
        expected = gym.make(IDS[0], **SMALL).reset(seed=50 + b)[0]["grid"] if ended[b] else observation["grid"][b]
        assert np.array_equal(after["grid"][b], expected)


@pytest.mark.parametrize("make", [gym.make, partial(gym.make_vec, num_envs=3)])
def test_observations_handed_out_never_change_unless_asked(make):
    for copying in (True, False):
        env = make(IDS[2], copy=copying)
        first, _ = env.reset(seed=0)
        part, kept = first["stacks"][1:], first["stacks"][1:].copy()
        observation = first
        del first
        for _ in range(10):
            observation, *_ = env.step(first_legal(observation))
        assert np.array_equal(part, kept) == copying


@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
@pytest.mark.parametrize("make", [gym.make, partial(gym.make_vec, num_envs=2)])
def test_a_copy_goes_on_as_the_original_does(make, duplicate):
    env = make(IDS[2])
    observation, *_ = env.step(first_legal(env.reset(seed=3)[0]))
    twin = duplicate(env)
    for _ in range(5):
        action = first_legal(observation)
        observation, *rest = env.step(action)
        assert same((observation, *rest), twin.step(action))
    assert same(env.reset(), twin.reset())


def test_a_given_instance_is_played_once(toy):
    env = gym.make(IDS[2], warehouse={"x": 2, "y": 2, "height": 3}, order_size=2, orders=1)
    drawn, _ = env.reset(seed=1)
    assert same(env.reset(options={"instance": toy})[0], Simulator(toy, Rules("shift")).observe())
    assert same(env.reset(seed=1)[0], drawn)


def test_a_batch_plays_a_stream_or_an_instance_for_each_row_without_observing():
    generator, envs = Generator("shift", **SMALL), gym.make_vec(IDS[2], 3, observation="none", **SMALL)
    drawn = [generator.draw(seed, "validation") for seed in (4, 5, 6)]
    for keywords in ({"seed": 4, "options": {"stream": "validation"}}, {"options": {"instance": drawn}}):
        assert envs.reset(**keywords)[0] == {}
        for b, instance in enumerate(drawn):
            assert envs.state(b).key() == Simulator(instance).key()
        assert envs.step(envs.action_masks().argmax(axis=1))[0] == {}
    with pytest.raises(InputError, match="2 instances for 3 envs"):
        envs.reset(options={"instance": drawn[:2]})
    with pytest.raises(InputError, match="needs a seed"):
        envs.reset(options={"stream": "test"})


def test_an_instance_that_does_not_fit_says_what_to_change(toy):
    with pytest.raises(InputError, match=r"grid is 2×2×3, and this env's spaces are for 16×10×16.*warehouse="):
        gym.make(IDS[0]).reset(options={"instance": toy})
    with pytest.raises(InputError, match="max_order_size=3"):
        gym.make(IDS[0], instance=toy).reset(options={"instance": Instance(toy.warehouse, toy.stacks, [[1, 2, 3]])})


@pytest.mark.kernels
def test_orders_of_hundreds_of_lines():
    env = gym.make(IDS[2], order_size=400, orders=2, lookahead=1)
    observation, ended, total = env.reset(seed=0)[0], False, 0.0
    assert observation["order"][:, :, 0].sum(axis=1)[1] == 400
    while not ended:
        observation, reward, ended, _, info = env.step(first_legal(observation))
        total += reward
    assert total == pytest.approx(-info["seconds"])


@pytest.mark.parametrize("action", [-1, 4, 2**70, 1.0, "1", None, True, np.array([1, 2])])
def test_an_action_that_is_no_stack_is_refused(toy, action):
    env, envs = gym.make(IDS[0], instance=toy), gym.make_vec(IDS[0], 2, instance=toy)
    env.reset(), envs.reset()
    with pytest.raises(InputError, match="from 0 to 3"):
        env.step(action)
    with pytest.raises(InputError, match="action"):
        envs.step([action, action])
    assert env.step(np.int8(2))[1] == envs.step([2, 2])[1][0] == -9


def test_stepping_out_of_turn_is_refused(toy):
    env = gym.make(IDS[0], instance=toy)
    for early in (partial(env.step, 1), env.unwrapped.action_masks, partial(gym.make_vec(IDS[0], 1).step, [0])):
        with pytest.raises(ResetNeeded):
            early()
    env.reset()
    assert [env.step(action)[2] for action in (2, 1, 1)] == [False, False, True]
    with pytest.raises(ResetNeeded, match="has ended"):
        env.step(1)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"lokahead": 1}, "Did you mean 'lookahead'"),
        ({"closed": "pendng"}, "Did you mean 'pending'"),
        ({"lookahead": -1}, "lookahead must be a whole number from 0 to 100, got -1"),
        ({"warehouse": {"hight": 3}}, "Did you mean 'height'"),
        ({"warehouse": {"x": 1000, "y": 1000}}, "the limit is 4,000,000"),
        ({"fill": 1.0}, "can be dug out"),
        ({"order_size": 5000}, "order_size must be"),
        ({"instance": []}, "empty list"),
        ({"instance": "no-such-file.json"}, "no-such-file.json: can't be read"),
        ({"instance": lambda random: 3}, "must return an Instance"),
        ({"instance": "x.json", "fill": 0.5}, "can't go with instance="),
        ({"max_order_size": 4}, "orders have up to 10 bins"),
        ({"observation": "small"}, "observation can't be 'small'"),
    ],
)
def test_bad_keywords(keywords, message):
    with pytest.raises(InputError, match=message):
        gym.make(IDS[0], **keywords)


def test_a_batch_too_large_is_refused_before_it_is_allocated():
    with pytest.raises(InputError, match="Use fewer envs"):
        gym.make_vec(IDS[0], 1_000_000)


@pytest.mark.kernels
def test_a_clone_is_independent_and_ends_after_the_known_orders():
    for seed in range(20):
        instance = Instance.from_dict(random_instance(seed, most_orders=6))
        simulator = Simulator(instance, Rules("shift", lookahead=1))
        while not simulator.done:
            clone, before = simulator.clone(), simulator.observe()
            assert same(clone.observe(), before)
            while not clone.done:
                clone.play(clone.action_mask().argmax())
            assert same(simulator.observe(), before)
            known = instance.orders[: simulator.order_index + 2]
            replay = Simulator(Instance(instance.warehouse, instance.stacks, known), simulator.rules)
            replay.play_all(simulator.actions + clone.actions)
            assert (replay.done, replay.totals) == (True, clone.totals)
            simulator.play(np.flatnonzero(simulator.action_mask())[-1])


@pytest.mark.parametrize("keywords", [{}, {"endless": True, "max_episode_steps": 7}])
@pytest.mark.parametrize("env_id", IDS[2:])
def test_sb3_batch_equals_dummy_vec_env(env_id, keywords):
    from stable_baselines3.common.monitor import Monitor
    from stable_baselines3.common.vec_env import DummyVecEnv

    ours = make_sb3_vec_env(env_id, 3, **SMALL, **keywords)
    theirs = DummyVecEnv([lambda: Monitor(gym.make(env_id, **SMALL, **keywords))] * 3)
    ours.seed(7), theirs.seed(7)
    assert same(ours.reset(), dict(theirs.reset()))
    for actions in np.random.default_rng(0).integers(9, size=(30, 3)):
        (tables, *rest), (their_tables, *their_rest) = ours.step(actions), theirs.step(actions)
        for info, their_info in zip(rest[2], their_rest[2], strict=True):
            episode, their_episode = info.pop("episode", {"t": 0}), their_info.pop("episode", {"t": 0})
            assert episode | {"t": 0} == pytest.approx(their_episode | {"t": 0})
        assert same((tables, *rest), (dict(their_tables), *their_rest))
        assert same(ours.env_method("action_masks"), theirs.env_method("action_masks"))


def test_sb3_set_attr_never_pretends():
    envs = make_sb3_vec_env(IDS[0], 2, **SMALL)
    for name in ("illegal_penalty", "render_mode"):
        with pytest.raises(InputError, match="make a new one"):
            envs.set_attr(name, 0)
    envs.set_attr("tag", "a")
    envs.set_attr("tag", "b", 1)
    assert envs.get_attr("tag") == ["a", "b"]


@pytest.mark.parametrize("kind", ["single", "native", "subprocess"])
def test_stock_maskable_ppo_plays_only_legal_actions(kind):
    from sb3_contrib import MaskablePPO
    from stable_baselines3.common.vec_env import SubprocVecEnv

    make = partial(gym.make, f"autostore_env:{IDS[2]}", illegal_action="raise", **SMALL)
    env = {
        "single": make,
        "native": lambda: make_sb3_vec_env(IDS[2], 2, illegal_action="raise", **SMALL),
        "subprocess": lambda: SubprocVecEnv([make], "spawn"),
    }[kind]()
    assert MaskablePPO("MultiInputPolicy", env, n_steps=32, batch_size=32, n_epochs=1).learn(64).num_timesteps == 64
    env.close()


def test_the_environment_loads_no_heavy_library():
    script = (
        "import sys, gymnasium, autostore_env; gymnasium.make('AutoStore/Shift-v0').reset();"
        "print([m for m in ('torch', 'pulp', 'highspy', 'matplotlib', 'pandas', 'PIL') if m in sys.modules])"
    )
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout == "[]\n"
