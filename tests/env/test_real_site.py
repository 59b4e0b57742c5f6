"""The envs and `run` with traffic, the choice of jobs and a forecast."""

import json
from dataclasses import replace

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from pettingzoo import test as pettingzoo_checks

import autostore_env
from autostore_env import SITE_STACK_COLUMNS, Generator, InputError, Instance, Rules, SiteSimulator, make_sb3_vec_env
from autostore_env.agents import make_agent
from autostore_env.eval.episode import play
from tests.env.test_gymnasium import first_legal, same

V0, V1 = gym.spec("AutoStore/Site-v0"), gym.spec("AutoStore/Site-v1")
SMALL = {"warehouse": {"x": 4, "y": 3, "height": 4}, "fill": 0.8, "robots": 3, "ports": 2, "orders": 6}
REAL = Generator(preset="real", **SMALL).draw(0)
PLAIN_TABLES = {"action_mask", "grid", "lines", "parked", "ports", "robots", "run", "stacks"}


def test_site_v1_is_the_real_preset_unless_a_file_is_given(toy):
    env = gym.make(V1)
    env.reset(seed=3)
    assert env.unwrapped.state.key() == SiteSimulator(Generator(preset="real").draw(3)).key()
    env = gym.make(V1, instance=(plain := replace(toy, site={"robots": 2})))
    env.reset()
    assert (env.unwrapped.state.site, env.unwrapped.state.warehouse) == (plain.site, toy.warehouse)


def test_the_id_and_the_rules_say_which_tables_there_are(toy):
    for instance in (replace(toy, site={"robots": 2}), REAL):
        for spec, dispatch, more in (
            (V0, "rule", set()),
            (V0, "agent", {"status", "errands"}),
            (V1, "rule", {"floor", "status"}),
            (V1, "agent", {"floor", "status", "errands"}),
        ):
            env = gym.make(spec, instance=instance, dispatch=dispatch)
            assert set(env.reset()[0]) == set(env.observation_space) == PLAIN_TABLES | more
            assert env.action_space.n == instance.warehouse.stacks + (dispatch == "agent")


def test_the_checkers_pass_with_traffic_and_jobs():
    check_env(gym.make(V1, **SMALL, dispatch="agent", details=True).unwrapped, skip_render_check=True)
    pettingzoo_checks.api_test(autostore_env.pettingzoo.env(preset="real", **SMALL, dispatch="agent"), num_cycles=50)


@pytest.mark.kernels
@pytest.mark.parametrize("mode", list(gym.vector.AutoresetMode)[:2])
@pytest.mark.parametrize("keywords", [{}, {"endless": True, "max_episode_steps": 150, "orders_per_hour": 60}])
def test_the_batch_equals_single_envs_with_traffic_jobs_and_details(mode, keywords):
    keywords = SMALL | {"dispatch": "agent", "details": True} | keywords
    native = gym.make_vec(V1, 2, autoreset_mode=mode, threads=2, **keywords)
    singles = gym.make_vec(V1, 2, "sync", vector_kwargs={"autoreset_mode": mode}, **keywords)
    assert same(native.reset(seed=5), singles.reset(seed=5))
    random, ends, rests = np.random.default_rng(0), 0, 0
    for _ in range(200):
        actions = (native.action_masks() * random.random((2, 13))).argmax(axis=1)
        (*ours, our_info), (*theirs, their_info) = native.step(actions), singles.step(actions)
        assert same(ours, theirs)
        assert all(map(same, our_info.pop("final_obs", []), their_info.pop("final_obs", [])))
        assert same(our_info, their_info)
        ends, rests = ends + (ours[2] | ours[3]).sum(), rests + (actions == 12).sum()
    assert ends >= 2
    assert rests > 0


def test_details_by_hand_and_through_stable_baselines(toy):
    # Three drives of 1 m between the port and stack 0, and two hoists of 0.5 m down and up.
    instance = Instance(toy.warehouse, toy.stacks, [[3]], site={"robots": 1})
    env, sb3 = (
        gym.make(V1, instance=instance, details=True),
        make_sb3_vec_env(V1.id, 2, instance=instance, details=True),
    )
    env.reset(), sb3.reset()
    info = env.step(0)[4]
    assert (info["driven_metres"], info["hoisted_metres"]) == (3, 2)
    assert np.flatnonzero(info["stack_changes"]).tolist() == [0]
    assert same(info, {key: sb3_info[key] for sb3_info in sb3.step(np.zeros(2, int))[3] for key in info})
    with pytest.raises(InputError, match="details are for a site"):
        gym.make("AutoStore/Shift-v0", details=True)


def test_a_forecast_shows_at_once_and_in_its_own_row_only(toy):
    instance, forecast = replace(toy, site={"robots": 1}), {"4": 2.0, "6": 1.0}
    env, envs = gym.make(V0, instance=instance), gym.make_vec(V0, 2, instance=instance)
    turns = autostore_env.pettingzoo.env(instance=instance)
    before, _ = env.reset()
    envs.reset(), turns.reset()
    after, batch = env.unwrapped.set_demand(forecast), envs.unwrapped.set_demand(1, forecast)
    turns.unwrapped.set_demand(forecast)
    # Six bins have a mean weight of 1, so these two have 4 and 2. The column shows w / (w + 1).
    assert after["stacks"][:, SITE_STACK_COLUMNS.index("top_demand")] == pytest.approx([0, 4 / 5, 0, 2 / 3], abs=0.01)
    assert env.unwrapped.state.clone().demand("4") == pytest.approx(4)
    assert same([{key: table[b] for key, table in batch.items()} for b in (0, 1)], [before, after])
    assert same(turns.last()[0]["observation"]["stacks"], after["stacks"])
    with pytest.raises(InputError, match="bin '9' is in no stack"):
        env.unwrapped.set_demand({9: 1.0})
    (shift := gym.make("AutoStore/Shift-v0", instance=toy)).reset()
    with pytest.raises(InputError, match="only a site"):
        shift.unwrapped.set_demand(forecast)


def test_a_built_in_agent_follows_a_forecast():
    def actions(forecast):
        env, agent, played = gym.make(V1, instance=REAL), make_agent("foresight", "site"), []
        (observation, _), ended = env.reset(), False
        if forecast:
            observation = env.unwrapped.set_demand(forecast)
        while not ended:
            played.append(agent.act(observation, env.unwrapped.state.clone()))
            observation, _, ended, *_ = env.step(played[-1])
        return played

    assert actions(None) == actions(dict(REAL.demand))
    assert actions(None) != actions({name: 1 / (0.01 + rate) for name, rate in REAL.demand.items()})


def test_random_plays_where_it_chooses_the_source():
    assert 12 in play(REAL, make_agent("random"), Rules("site", dispatch="agent")).actions
    bay = Generator(preset="bay", warehouse={"x": 3, "y": 1, "height": 5}).draw(0)
    result = play(bay, make_agent("random"), Rules(objective="moves", sequence="received", source="any"))
    assert len(result.actions) == 2 * result.objective > 0


def nearest(observation):
    return np.where(observation["action_mask"], observation["stacks"][:, 4], np.inf).argmin()


class Declared:
    observation_space = gym.make(V1, instance=REAL).observation_space

    def act(self, observation, simulator):
        return first_legal(observation)


@pytest.mark.parametrize(
    ("name", "cause"), [("nearest", "failed to choose a job"), ("Declared", "only relocates bins")]
)
def test_an_agent_that_only_relocates_is_refused_with_the_remedy(autostore, tmp_path, name, cause):
    REAL.save(file := tmp_path / "real.json")
    assert autostore("run", file, "--agent", f"{__name__}:{name}").code == 0
    finished = autostore("run", file, "--agent", f"{__name__}:{name}", "--dispatch", "agent")
    assert (finished.code, finished.out) == (2, "")
    assert cause in finished.err
    assert "--dispatch rule" in finished.err


def test_runs_json_has_the_jobs_the_rests_and_the_new_figures(autostore, tmp_path):
    REAL.save(file := tmp_path / "real.json")
    result = json.loads(
        autostore("run", file, "--task", "site", "--dispatch", "agent", "--agent", "random", "--json").out
    )
    replayed = SiteSimulator(REAL, {"dispatch": result["dispatch"]})
    replayed.play_all(result["actions"])
    assert replayed.done
    assert 12 in result["actions"]
    assert result.items() >= (replayed.totals | replayed.figures()).items()
    assert result["robot_blocked_share"] > 0
    assert sum(result["bins_above"]) == sum(map(len, REAL.orders))


def test_runs_table_has_the_histogram_and_names_fillers(autostore, toy, tmp_path):
    # Bin 3 is on top, and bin 5 lies under one.
    Instance(toy.warehouse, toy.stacks, [[3, 5]], site={"robots": 2}, fillers=2).save(file := tmp_path / "site.json")
    lines = autostore("run", file, "--agent", "put-back").out.splitlines()
    assert "port wait s" in lines[0]
    assert "blocked" not in lines[0]
    assert lines[6].split()[1:4] == ["50%", "50%", "0%"]
    assert "2 of the 6 bins are fillers" in lines[-1]
