"""Training and playing a network that reads the env's observation."""

import json
import shutil

import gymnasium as gym
import numpy as np
import pandas as pd
import pytest
import safetensors.torch
import torch

from autostore_env import Generator, InputError, Instance, Rules
from autostore_env.agents import EndToEnd, make_agent
from autostore_env.agents.learned.storage import Policy
from autostore_env.agents.seeing import simulate_for
from autostore_env.eval.episode import play
from autostore_env.train import train_policy
from tests.train import networks
from tests.train.parts import SAMPLES, TINY, TINY_SITE, WAREHOUSE, latest, set_up

MODULE = networks.__name__
OTHER_GRID = {"x": 5, "y": 2, "height": 4}


def played_by_hand(module, env_id, seed, **keywords):
    env, actions, ended = gym.make(env_id, **keywords), [], False
    observation, _ = env.reset(seed=seed)
    while not ended:
        logits, _ = module.eval()({key: torch.tensor(table[None]) for key, table in observation.items()})
        actions.append(int(np.where(observation["action_mask"], logits[0].detach(), -np.inf).argmax()))
        observation, _, ended, _, info = env.step(actions[-1])
    return actions, info["seconds"]


def test_a_folder_plays_with_the_shapes_of_its_env_and_only_with_its_class(tmp_path, autostore):
    out, network, keywords = tmp_path / "run", f"{networks.__file__}:Flat", {"warehouse": WAREHOUSE, "lookahead": 1}
    (tmp_path / "tiny.json").write_text(json.dumps(TINY | {"env": keywords | {"orders": 3}}))
    said = autostore(
        "train",
        "--config",
        tmp_path / "tiny.json",
        "--task",
        "shift",
        "--steps",
        64,
        "--network",
        network,
        "--out",
        out,
    )
    assert f"--agent {out} --network {network}" in said.out, said.err
    module = networks.Flat(gym.make("AutoStore/Shift-v0", **keywords).observation_space)
    module.load_state_dict(safetensors.torch.load_file(out / "policy.safetensors"))
    case = tmp_path / "case.json"
    Generator("shift", warehouse=WAREHOUSE, order_size=2, orders=4).draw(0).save(case)
    actions, seconds = played_by_hand(module, "AutoStore/Shift-v0", 0, instance=case, lookahead=1, max_order_size=5)
    flags = ["--task", "shift", "--lookahead", 1, "--agent", out]

    assert json.loads(autostore("run", case, *flags, "--network", network, "--json").out)["actions"] == actions
    autostore("benchmark", "--suite", case, *flags, "--network", f"{MODULE}:Flat", "--out", tmp_path / "results")
    assert pd.read_csv(tmp_path / "results/results.csv")["seconds"].tolist() == pytest.approx([seconds])
    assert "name it with --network" in autostore("run", case, *flags).err
    assert "is another class" in autostore("run", case, *flags, "--network", f"{MODULE}:PerStack").err
    for other in ({"warehouse": OTHER_GRID}, {"warehouse": WAREHOUSE, "order_size": 6}):
        Generator("shift", orders=2, **other).draw(0).save(case, overwrite=True)
        assert "other shapes than it was trained on" in autostore("run", case, *flags, "--network", network).err


def test_no_file_gets_its_network_imported(tmp_path, autostore, toy, monkeypatch):
    monkeypatch.chdir(tmp_path)
    out = shutil.copytree(SAMPLES / "run-v2", tmp_path / "run")
    (tmp_path / "trap.py").write_text("open('ran', 'w')")
    for name in ("policy.json", "config.json"):
        (out / name).write_text((out / name).read_text().replace(MODULE, "trap"))
    toy.save("toy.json")
    for command in (
        ["run", "toy.json", "--task", "order", "--agent", out],
        ["train", "--config", out / "config.json", "--out", out],
        ["train", "--start-from", out, "--steps", 1, "--out", "other"],
    ):
        assert "with --network" in autostore(*command).err
    assert not (tmp_path / "ran").exists()


def test_a_mix_of_sizes_trains_one_set_of_weights_that_plays_any_size(tmp_path):
    network = {"name": networks.PerStack, "options": {"width": 3}}
    settings = TINY | {"mix": [{}, {"warehouse": OTHER_GRID, "order_size": 4}], "network": network}
    first, both = (latest(train_policy(tmp_path, steps=steps, **settings)) for steps in (64, 128))
    # The second update is on the other grid alone.
    assert not np.array_equal(first.weights["layers.0.weight"], both.weights["layers.0.weight"])
    assert (first.progress.updates, both.progress.updates) == (2, 4)
    assert both.progress.description.observation["order"].shape == [1, 4, 5]

    unseen = {"warehouse": {"x": 3, "y": 6, "height": 7}, "order_size": 6}
    module = networks.PerStack(gym.make("AutoStore/Relocation-v0", **unseen).observation_space, width=3)
    module.load_state_dict(safetensors.torch.load_file(tmp_path / "policy.safetensors"))
    result = play(Generator(**unseen).draw(1), make_agent(tmp_path, network=networks.PerStack), Rules())
    assert result.actions == played_by_hand(module, "AutoStore/Relocation-v0", 1, **unseen)[0]


def test_a_seed_fixes_the_weights_and_the_shaping_is_annealed(tmp_path):
    env = TINY["env"] | {"orders": 2, "endless": True, "max_episode_steps": 5, "observation": "compact"}
    settings = TINY | {"task": "shift", "env": env, "steps": 128, "network": f"{MODULE}:PerStack"}
    first, again, annealed = (
        latest(train_policy(tmp_path / name, **settings, **{"ppo.final_shaping": final})).weights["layers.0.weight"]
        for name, final in (("first", 1.0), ("again", 1.0), ("annealed", 0.2))
    )
    assert np.array_equal(first, again) and not np.array_equal(first, annealed)
    ppo = set_up(**settings, **{"ppo.final_shaping": 0.2}).ppo()
    ppo.update(0, 0.5)
    assert ppo.sources[0].envs.shaping.weight == pytest.approx(0.6)


def test_imitation_learns_the_teachers_choices(tmp_path):
    settings = TINY | {"network": "end-to-end", "imitate": "greedy", "imitate_episodes": 150, "steps": 1}
    log = pd.read_csv(train_policy(tmp_path / "taught", **settings) / "progress.csv")
    untaught = pd.read_csv(train_policy(tmp_path / "untaught", **settings | {"imitate": None}) / "progress.csv")
    assert log["versus_foresight"][0] < 1.05 < untaught["versus_foresight"][0]


def test_a_run_can_start_from_end_to_end(tmp_path):
    tuned = latest(train_policy(tmp_path, steps=64, start_from="end-to-end", **TINY))
    shipped = make_agent("end-to-end").network.module
    assert isinstance(shipped, EndToEnd)
    assert np.allclose(tuned.weights["first.weight"], shipped.first.weight.detach(), atol=0.02)


def test_a_site_is_trained_on_with_its_files_own_task_and_release_times(tmp_path):
    drawn = Generator("site", warehouse=WAREHOUSE, fill=0.7, robots=2, orders=10).draw(0)
    releases = [float(order**2) for order in range(10)]
    Instance(WAREHOUSE, drawn.stacks, drawn.orders, site=drawn.site, release_seconds=releases).save(
        tmp_path / "site.json"
    )
    settings = TINY | {"env": {"instance": tmp_path / "site.json"}, "hold_out": 0.3}

    out = train_policy(tmp_path / "run", steps=64, network=networks.PerStack, **settings)

    unseen, agent = Instance.load(out / "held-out/1.json"), make_agent(out, "site", network=networks.PerStack)
    assert (unseen.orders, list(unseen.release_seconds)) == (drawn.orders[7:], [0, 64 - 49, 81 - 49])
    judged = Instance(WAREHOUSE, drawn.stacks, drawn.orders[6:7], site=drawn.site)
    own, reference = (play(judged, each, Rules("site")).objective for each in (agent, make_agent("put-back", "site")))
    assert pd.read_csv(out / "progress.csv")["versus_put_back"].min() == pytest.approx(own / reference)
    with pytest.raises(InputError, match="trained on the task site, and can't play shift"):
        make_agent(out, "shift", network=networks.PerStack)


def test_a_site_network_is_played_with_the_lines_and_the_lookahead_of_its_training(tmp_path):
    keywords = {"max_order_size": 3, "lookahead": 1}
    out = train_policy(tmp_path, steps=64, network=networks.Flat, **TINY_SITE | {"env": TINY_SITE["env"] | keywords})
    instance = Generator("site", **TINY_SITE["env"] | {"orders": 12}).draw(0)
    module = networks.Flat(gym.make("AutoStore/Site-v0", instance=instance, **keywords).observation_space)
    module.load_state_dict(safetensors.torch.load_file(out / "policy.safetensors"))

    result = play(instance, make_agent(out, "site", network=networks.Flat), Rules("site"))

    assert result.rules.lookahead == 1
    assert result.actions == played_by_hand(module, "AutoStore/Site-v0", 0, instance=instance, **keywords)[0]
    with pytest.raises(InputError, match="train it with --dispatch agent"):
        play(instance, make_agent(out, "site", network=networks.Flat), Rules("site", dispatch="agent"))


@pytest.mark.parametrize("network", [networks.PerStack, networks.Resting, "site-network"])
def test_a_network_chooses_jobs_on_a_floor_with_traffic(tmp_path, network):
    real = TINY_SITE["env"] | {
        "no_stack": [[1, 1]],
        "fill": 0.7,
        "traffic": True,
        "demand_half_life": 50,
        "past_lines": 20,
    }
    out = train_policy(tmp_path, steps=64, network=network, **TINY_SITE | {"env": real | {"dispatch": "agent"}})
    agent, instance = make_agent(out, "site", network=network), Generator("site", **real).draw(0)
    simulator, rests = simulate_for(agent, instance, Rules("site", dispatch="agent")), []
    while not simulator.done:
        seen = simulator.observe()
        if seen["action_mask"][-1]:
            rests.append(agent.probabilities(seen, simulator)[-1])
        simulator.play(agent.act(seen, simulator))
    assert min(rests) > 0 and (min(rests) > 0.999) == (network is networks.Resting)
    assert max(play(instance, agent, Rules("site")).actions) < 12  # The fixed rule asks for no rest.


def test_a_network_chooses_sources(tmp_path):
    bay = {"preset": "bay", "warehouse": {"x": 3, "y": 1, "height": 5}}
    out = train_policy(tmp_path, steps=64, network=networks.Flat, **TINY | {"env": bay | {"source": "any"}})
    agent = make_agent(out, network=networks.Flat)
    result = play(Generator(**bay).draw(0), agent, Rules("relocation", "received", "none", "moves", source="any"))
    assert {"turns", "move"} < set(agent.sight.tables) and len(result.actions) == 2 * result.objective > 0


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--network", f"{MODULE}:ValuesInAColumn"], "here (2, 160) and (2,), got (2, 160) and (2, 1)"),
        (["--network", f"{MODULE}:InPlace"], "must not change the observation"),
        (["--network", f"{MODULE}:NotANumber"], "are not finite"),
        (["--network", f"{MODULE}:Misspelt"], "KeyError: 'stack'"),
        (["--network", f"{MODULE}:torch"], "must be a subclass of torch.nn.Module"),
        (["--network", f"{MODULE}:PerStak"], "no attribute 'PerStak'"),
        (["--network", f"{MODULE}:Flat", "--set", "network.options.depth=2"], "unexpected keyword argument 'depth'"),
        (["--network", "end-to-end", "--set", "network.width=8"], "use network.options"),
        (["--network", "end-to-end", "--set", "evolution.after=0"], "--set evolution.layer=NAME"),
        (
            ["--network", "end-to-end", "--set", "evolution.after=9", "--set", "evolution.layer=decision"],
            "decision.0, to_glance",
        ),
        (["--set", "evolution.after=0", "--set", "evolution.layer=score"], "of the network (direct)"),
        *(
            (
                ["--network", f"{MODULE}:Layers", "--set", "evolution.after=9", "--set", f"evolution.layer={layer}"],
                cause,
            )
            for layer, cause in [
                ("normed", "would not last"),
                ("attention.out_proj", "not called"),
                ("value", "not called"),
            ]
        ),
        (["--network", "end-to-end", "--start-from", "ppo"], "leave --network out"),
        (["--set", "network.options.width=8"], "network.options needs --network"),
        (["--set", "env.max_episode_steps=9"], "max_episode_steps needs --network"),
        (["--task", "site", "--network", "site-network", "--set", "env.observation=compact"], "KeyError: 'grid'"),
    ],
)
def test_a_bad_network_leaves_nothing_behind(tmp_path, autostore, flags, message):
    finished = autostore("train", "--out", tmp_path / "run", "--steps", 1, "--set", "validation_episodes=2", *flags)
    assert (finished.code, message in finished.err, (tmp_path / "run").exists()) == (2, True, False), finished.err


def test_a_run_stored_in_version_2_plays_as_it_did_and_goes_on(tmp_path, toy):
    out = shutil.copytree(SAMPLES / "run-v2", tmp_path / "run")
    actions = play(Generator(warehouse=WAREHOUSE).draw(0), make_agent(out, network=networks.PerStack), Rules()).actions
    assert actions == json.loads((out / "expected-actions.json").read_text())
    train_policy(out, out / "config.json", steps=128, network=networks.PerStack)
    assert [entry.steps for entry in latest(out).progress.history] == [0, 64, 128]
    assert Policy.load(out).description.network.name == f"{MODULE}:PerStack"
