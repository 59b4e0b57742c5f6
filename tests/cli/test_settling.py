"""Every entrance plays the same task under the same rules."""

import json
import pickle
from dataclasses import replace

import gymnasium as gym
import pytest

from autostore_env import Generator, InputError, Instance, Rules, Simulator, SiteSimulator
from autostore_env.agents import make_agent
from autostore_env.eval import record
from autostore_env.eval.episode import play
from autostore_env.problem.settling import settle_rules

SHIFT = gym.spec("AutoStore/Shift-v0")
pytestmark = pytest.mark.filterwarnings("error")


def batch_rules(**keywords):
    envs = gym.make_vec(SHIFT, 2, **keywords)
    envs.reset()
    return envs.unwrapped.state(1).rules


def env_rules(spec=SHIFT, **keywords):
    env = gym.make(spec, **keywords)
    env.reset()
    return env.unwrapped.state.rules


def test_the_caller_wins_over_the_file_the_file_over_the_agent_and_that_over_the_task(toy):
    agent = make_agent("company-m")  # Its own rules are received and none.
    file = replace(toy, rules={"task": "shift", "closed": "order", "objective": "moves"})
    assert settle_rules({"objective": "seconds"}, file, agent) == Rules("shift", "received", "order", "seconds")
    assert settle_rules(Rules("order"), file, agent) == Rules("order")
    assert settle_rules(None, replace(toy, site={"robots": 1}), agent) == Rules("site")


def test_a_files_rules_hold_at_every_entrance(toy, autostore, tmp_path):
    meant = Rules("shift", "received", "none", "moves", 1)
    replace(toy, rules=meant).save(file := tmp_path / "file.json")
    assert Simulator(file).rules == record(file, "greedy").rules == meant
    assert env_rules(instance=file) == batch_rules(instance=[file, file]) == meant
    assert env_rules(instance=lambda random: Instance.load(file)) == meant
    played = json.loads(autostore("run", file, "--agent", "greedy", "--json").out)
    assert Rules(played["task"], **played["rules"], objective=played["objective"], lookahead=1) == meant

    assert env_rules(instance=file, closed="order") == replace(meant, closed="order")
    assert env_rules("AutoStore/Order-v0", instance=file) == replace(meant, task="order")


def test_a_sites_objective_holds_too(toy):
    site = replace(toy, site={"robots": 2}, rules={"objective": "work"})
    expected = Rules("site", objective="work")
    assert SiteSimulator(site).rules == env_rules(gym.spec("AutoStore/Site-v0"), instance=site) == expected


def test_an_env_takes_the_rules_of_a_preset():
    assert env_rules("AutoStore/Relocation-v0", preset="bay") == Rules("relocation", "received", "none", "moves")


def test_several_orders_need_a_task(toy, autostore, tmp_path):
    toy.save(file := tmp_path / "file.json")
    for entrance in (Simulator, lambda file: record(file, "greedy")):
        with pytest.raises(InputError, match="2 orders and names no task"):
            entrance(file)
    finished = autostore("run", file, "--agent", "greedy", "--json")
    assert (finished.code, finished.out) == (2, "")
    assert "file.json: the instance has 2 orders and names no task. Pass --task shift" in finished.err
    assert Simulator(replace(toy, orders=[[1]])).rules == Rules("relocation")


def test_an_env_stops_where_instances_disagree(toy):
    other = replace(toy, rules={"closed": "none"})
    with pytest.raises(InputError, match=r"instance\[0\] is played under closed='pending', and instance\[1\] under"):
        gym.make(SHIFT, instance=[toy, other])
    with pytest.raises(InputError, match="Make the env with closed='none', or with closed='pending'"):
        gym.make(SHIFT, instance=toy).reset(options={"instance": other})
    assert env_rules(instance=[toy, other], closed="order").closed == "order"
    gym.make(SHIFT, instance=toy, closed="pending").reset(options={"instance": other})


@pytest.mark.parametrize(
    ("flags", "rules"),
    [
        ("--task shift --orders 3", Rules("shift")),
        ("--task order --closed none", Rules("order", closed="none")),
        ("--task relocation --orders 3", Rules()),
        ("--task site --orders 3 --objective work", Rules("site", objective="work")),
        ("--preset bay --source any", Rules("relocation", "received", "none", "moves", source="any")),
        ("", Rules()),
        ("--orders 3", None),
    ],
)
def test_generate_stores_what_it_is_told(autostore, tmp_path, flags, rules):
    assert autostore("generate", *flags.split(), "--out", tmp_path / "made.json").code == 0
    instance = Instance.load(tmp_path / "made.json")
    if rules is None:
        with pytest.raises(InputError, match="names no task"):
            settle_rules(None, instance)
    else:
        assert settle_rules(None, instance) == rules


@pytest.mark.parametrize("name", ["foresight", "ppo"])
def test_an_agent_without_a_task_follows_the_simulators(name):
    def actions(agent, instance, task):
        return play(instance, agent, Rules(task)).actions

    free, shift = pickle.loads(pickle.dumps(make_agent(name))), Generator("shift", orders=8).draw(0)
    for_shift, for_one_order = make_agent(name, "shift"), make_agent(name, "relocation")
    assert actions(free, shift, "shift") == actions(for_shift, shift, "shift")
    if name == "ppo":
        assert actions(free, shift, "shift") != actions(for_one_order, shift, "shift")
    assert actions(free, shift, "relocation") == actions(for_one_order, shift, "relocation")
    site = Generator("site", orders=8).draw(0)
    assert actions(free, site, "site") == actions(make_agent(name, "site"), site, "site")
    with pytest.raises(InputError, match="made without a task"):
        free.act(Simulator(shift).observe(), None)
