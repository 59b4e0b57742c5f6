import json
import sys
import zipfile

import gymnasium as gym
import numpy as np
import pytest

from autostore_env import InputError, Instance, Rules, Simulator
from autostore_env.agents import make_agent
from autostore_env.agents.loading import import_attribute
from autostore_env.agents.options import AgentOptions
from autostore_env.eval.benchmark.entrants import enter

MODULE = """
def two(observation):
    return 2

class Own:
    closed = "none"
    def act(self, observation, simulator):
        return 1

class Box:
    agent = Own()

number = 3

class Tuned:
    def __init__(self, stack=0, label=None):
        self.stack, self.label = stack, label
    def act(self, observation, simulator):
        return self.stack

def last_but(observation, skipped=0):
    return observation["action_mask"].nonzero()[0][-1 - skipped]
"""


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    (tmp_path / "own.py").write_text(MODULE)
    (tmp_path / "deep").mkdir()
    (tmp_path / "deep" / "inner.py").write_text(MODULE)
    (tmp_path / "broken.py").write_text("\nimport not_installed")
    (tmp_path / "json.py").write_text(MODULE)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    yield
    for name in ("own", "own_policy", "deep", "deep.inner"):
        sys.modules.pop(name, None)


@pytest.mark.parametrize(
    ("name", "action"),
    [
        ("own:two", 2),
        ("own:Own", 1),
        ("own:Box.agent", 1),
        ("deep.inner:two", 2),
        ("deep/inner.py:two", 2),
        ("json.py:two", 2),
    ],
)
def test_a_function_class_or_object_is_found_from_the_current_folder(name, action):
    assert make_agent(name).act({}, None) == action


def test_run_plays_an_agent_under_its_own_rules(autostore, toy):
    Instance(toy.warehouse, toy.stacks, [[2]]).save("toy.json")

    result = json.loads(autostore("run", "toy.json", "--agent", "own:Own", "--json").out)

    assert (result["actions"], result["rules"]["closed"]) == ([1], "none")


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("onw:two", "no module 'onw' is installed or in the current folder. Did you mean 'own'"),
        ("own:tow", "no attribute 'tow'. Did you mean 'two'"),
        ("own:number", "an agent has a method act"),
        ("own:", "write it as module:attr"),
        (":two", "write it as module:attr"),
        (".own:two", "write it as module:attr"),
        ("missing.py:two", "there is no file 'missing.py'"),
        ("broken:two", r"raised ModuleNotFoundError: No module named 'not_installed' \(broken.py, line 2\)"),
        ("json:two", "another module called 'json' comes first"),
        ("missing.zip", "missing.zip: there is no such file"),
    ],
)
def test_a_name_that_cannot_be_loaded(name, cause):
    with pytest.raises(InputError, match=cause):
        make_agent(name)


def test_a_zip_needs_the_flag_and_a_model(tmp_path):
    zipfile.ZipFile("empty.zip", "w").close()
    (tmp_path / "text.zip").write_text("text")

    with pytest.raises(InputError, match=r"runs code from it.*--allow-pickle"):
        make_agent("empty.zip")
    with pytest.raises(InputError, match="is no Stable-Baselines3 model"):
        make_agent("empty.zip", allow_pickle=True)
    with pytest.raises(InputError, match="is not a zip file"):
        make_agent("text.zip", allow_pickle=True)


def test_a_stock_model_plays_as_it_does_in_its_own_env(toy):
    from sb3_contrib import MaskablePPO

    env = gym.make("AutoStore/Shift-v0", instance=toy, max_order_size=3, observation="compact")
    model = MaskablePPO("MultiInputPolicy", env, seed=0)
    model.save("model.zip")
    agent, simulator = make_agent("model.zip", "shift", allow_pickle=True), Simulator(toy, Rules("shift"))

    observation, _ = env.reset()
    while not simulator.done:
        mask = env.unwrapped.action_masks()
        distribution = model.policy.get_distribution(model.policy.obs_to_tensor(observation)[0], mask)
        action = int(model.predict(observation, action_masks=mask, deterministic=True)[0])
        assert agent.act(simulator.observe(), simulator) == action
        expected = distribution.distribution.probs[0].tolist()
        assert agent.probabilities(simulator.observe(), simulator) == pytest.approx(expected, abs=1e-6)
        simulator.play(action)
        observation, *_ = env.step(action)

    longer = Simulator(Instance(toy.warehouse, toy.stacks, [[1, 2, 4, 5]]))
    wider = Simulator(Instance({"x": 3, "y": 1, "height": 3}, [[1, 2], [], []], [[1]]))
    for other, cause in ((longer, "orders of up to 3 bins"), (wider, "trained on another grid")):
        with pytest.raises(InputError, match=cause):
            agent.act(other.observe(), other)


@pytest.mark.parametrize(("algorithm", "keywords"), [("PPO", {}), ("DQN", {"buffer_size": 1})])
def test_a_model_without_masks_takes_its_best_legal_stack(toy, algorithm, keywords):
    import stable_baselines3
    import torch

    env = gym.make("AutoStore/Relocation-v0", instance=toy)
    model = getattr(stable_baselines3, algorithm)("MultiInputPolicy", env, **keywords)
    last_layer = model.policy.action_net if algorithm == "PPO" else model.policy.q_net.q_net[-1]
    with torch.no_grad():
        last_layer.bias[:] = torch.tensor([90, 10, 20, 80])
    model.save("model.zip")
    simulator = Simulator(toy, Rules())

    assert np.flatnonzero(simulator.action_mask()).tolist() == [1, 2]
    assert make_agent("model.zip", allow_pickle=True).act(simulator.observe(), simulator) == 2


def test_a_class_or_a_function_takes_options(autostore, toy):
    assert make_agent("own:Tuned", agent_options={"stack": 2}).act({}, None) == 2
    made = make_agent("own:Tuned", agent_options=["stack=[1, 2.5]", "label=runs/lr=0.1"])
    assert (made.stack, made.label) == ([1, 2.5], "runs/lr=0.1")

    Instance(toy.warehouse, toy.stacks, [[2]]).save("toy.json")
    for skipped, action in ((0, 3), (1, 2)):
        flags = ("--agent", "own:last_but", "--agent-option", f"skipped={skipped}", "--json")
        assert json.loads(autostore("run", "toy.json", *flags).out)["actions"] == [action]


@pytest.mark.parametrize(
    ("name", "options", "cause"),
    [
        ("own:Tuned", ["stak=1"], "unknown agent option 'stak'. Did you mean 'stack'"),
        ("own:Tuned", ["stack"], "KEY=VALUE"),
        ("own:Tuned", ["stack=1", "stack=2"], "given twice"),
        ("own:two", ["stack=1"], "takes no agent options"),
        ("own:Box.agent", ["stack=1"], "already made"),
    ],
)
def test_bad_options_are_refused(name, options, cause):
    with pytest.raises(InputError, match=cause):
        make_agent(name, agent_options=options)


def test_an_option_can_be_for_one_of_several_agents():
    options = AgentOptions(agent_options=["new.stack=2", "stack=1"])
    assert [options.for_name(name).own_keywords() for name in ("new", "old")] == [{"stack": 2}, {"stack": 1}]


def test_one_class_serves_two_entrants_of_a_benchmark():
    agents = ["first=own:last_but", "second=own:last_but", "paper"]
    entrants = enter(agents, AgentOptions(agent_options=["second.skipped=1"]))
    assert [each.options_that_matter.get("agent_options") for each in entrants] == [None, {"skipped": 1}, None]
    assert len(set(entrants)) == 3
    with pytest.raises(InputError, match=r"'secnd'\. Did you mean 'second'"):
        enter(agents, AgentOptions(agent_options=["secnd.skipped=1"]))


def test_a_model_is_played_under_its_own_policy_class_and_statistics(toy, tmp_path):
    from sb3_contrib import MaskablePPO
    from stable_baselines3.common.vec_env import DummyVecEnv, VecNormalize

    source = "from sb3_contrib.ppo_mask import MultiInputPolicy\nclass Own(MultiInputPolicy): pass"
    (tmp_path / "own_policy.py").write_text(source)
    path, policy = list(sys.path), import_attribute("own_policy:Own")
    for name, keys in (("rewards", None), ("agvs", ["agvs"]), ("all", ["agvs", "grid", "order", "stacks"])):
        plain = DummyVecEnv([lambda: gym.make("AutoStore/Shift-v0", instance=toy).unwrapped])
        env = VecNormalize(plain, norm_obs=bool(keys), norm_obs_keys=keys)
        model = MaskablePPO(policy, env, n_steps=16, batch_size=16, n_epochs=1, seed=0).learn(16)
        model.save(f"{name}.zip"), env.save(f"{name}.pkl")
    sys.path[:] = [each for each in path if each not in ("", str(tmp_path))]
    del sys.modules["own_policy"]

    def load(name, statistics=None):
        return make_agent(name, "shift", allow_pickle=True, agent_options={"vec_normalize": statistics})

    agent, simulator = load("all.zip", "all.pkl"), Simulator(toy, Rules("shift"))
    seen, mask = simulator.observe(), simulator.action_mask()
    normalised, raw = (
        model.policy.get_distribution(model.policy.obs_to_tensor(each)[0], mask).distribution.probs[0].tolist()
        for each in (env.normalize_obs(seen), seen)
    )
    assert agent.probabilities(seen, simulator) == pytest.approx(normalised, abs=1e-6)
    assert raw != pytest.approx(normalised, abs=1e-5)
    assert mask[load("rewards.zip").act(seen, simulator)]
    for files, cause in (
        (["all.zip"], "trained under VecNormalize.*vec_normalize=stats.pkl"),
        (["agvs.zip"], "trained under VecNormalize"),
        (["rewards.zip", "all.pkl"], "not trained under the VecNormalize of all.pkl"),
        (["all.zip", "own.py"], "not a file from VecNormalize.save"),
    ):
        with pytest.raises(InputError, match=cause):
            load(*files)
