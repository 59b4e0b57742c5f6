import json
import shutil
import signal
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import safetensors.numpy
import torch

from autostore_env import Generator, InputError, Instance, Rules
from autostore_env.agents import make_agent
from autostore_env.agents.learned.named_network import restore_weights
from autostore_env.agents.learned.storage import SHIPPED, Policy
from autostore_env.eval.episode import play
from autostore_env.io.files import check_format
from autostore_env.train import train_policy
from autostore_env.train.config import FORMAT, VERSION, Config, with_defaults
from autostore_env.train.episodes import Playing, play_out
from autostore_env.train.learner import Learner
from autostore_env.train.rollouts import Rollouts
from autostore_env.train.settings import load_config, migrated_config, parse_setting
from autostore_env.train.validation import Judge, Score
from tests.train.parts import SAMPLES, TINY, TINY_SITE, WAREHOUSE, latest, set_up


def test_whole_run_from_the_command_line(tmp_path, autostore, toy):
    (tmp_path / "tiny.json").write_text(json.dumps(TINY | {"seed": 1, "minutes": 60}))
    out = tmp_path / "run"
    flags = [
        "--config",
        tmp_path / "tiny.json",
        "--steps",
        256,
        "--seed",
        7,
        "--set",
        "validations=2",
        "--task",
        "order",
    ]
    said = autostore("train", *flags, "--out", out).out
    assert "Trained for 256 steps" in said and "of the run: 3 times 8 episodes" in said

    log, about = pd.read_csv(out / "progress.csv"), json.loads((out / "policy.json").read_text())
    assert log["steps"].tolist() == [0, 128, 256]
    assert about["training"]["steps"] == log["steps"][log["versus_foresight"].idxmin()]
    generator, kept = Generator("order", **TINY["env"]), make_agent(out, "order")
    played = [play(generator.draw(seed, "validation"), kept, Rules("order")).objective for seed in range(8)]
    assert about["training"]["objective"] == pytest.approx(np.mean(played))
    origin = "PPO from scratch" if about["training"]["steps"] else "random weights"
    assert log["baseline_foresight"].tolist() == [1, 1, 1] and about["kind"] == "pair-shortlist/1"
    assert (about["origin"], about["training"]["config"]["seed"]) == (origin, 7)
    assert about["training"]["versions"]["torch"] in (torch.__version__, torch.__version__.partition("+")[0])
    assert (out / "curve.png").read_bytes().startswith(b"\x89PNG")
    assert (out / "curve.pdf").read_bytes().startswith(b"%PDF")
    assert b"validation/objective" in next((out / "tensorboard").iterdir()).read_bytes()
    toy.save(tmp_path / "toy.json")
    played = json.loads(autostore("run", tmp_path / "toy.json", "--task", "order", "--agent", out, "--json").out)
    assert played["relocations"] == 3


def test_a_seed_fixes_the_weights(tmp_path):
    first, again, other = (
        latest(train_policy(tmp_path / name, steps=192, seed=seed, **TINY)).weights
        for name, seed in (("first", 1), ("again", 1), ("other", 2))
    )
    assert all(np.array_equal(first[name], again[name]) for name in first)
    assert not np.array_equal(first["stack_in"], other["stack_in"])


def test_ctrl_c_leaves_a_policy_and_the_run_goes_on_with_other_episodes(tmp_path, monkeypatch):
    seeds, step = [], Rollouts.step_wait

    def watched(self):
        seeds.append(set(self.sources[0].seeds))
        if len(seeds) == 10:
            signal.raise_signal(signal.SIGINT)
        return step(self)

    monkeypatch.setattr(Rollouts, "step_wait", watched)
    with pytest.raises(KeyboardInterrupt):
        train_policy(tmp_path, steps=256, **TINY)
    assert Policy.load(tmp_path).description.task == "relocation"
    assert (latest(tmp_path).progress.steps, latest(tmp_path).progress.updates) == (128, 4)
    train_policy(tmp_path, steps=256, **TINY)
    assert (latest(tmp_path).progress.steps, latest(tmp_path).progress.updates, len(seeds)) == (256, 8, 32)
    assert not seeds[0] & seeds[-1]


def test_a_folder_with_another_run_is_refused_unless_asked(tmp_path):
    train_policy(tmp_path, steps=64, **TINY)
    (tmp_path / "notes.txt").write_text("mine")
    before = (tmp_path / "checkpoint.safetensors").read_bytes()
    with pytest.raises(InputError, match="holds a run with seed=0, not 1"):
        train_policy(tmp_path, steps=64, seed=1, **TINY)
    with pytest.raises(InputError, match=r"holds no policy\.json"):
        train_policy(tmp_path, steps=64, overwrite=True, start_from="nowhere", **TINY)
    assert (tmp_path / "checkpoint.safetensors").read_bytes() == before
    train_policy(tmp_path, steps=64, seed=1, overwrite=True, **TINY)
    assert (latest(tmp_path).progress.starts, (tmp_path / "notes.txt").read_text()) == (1, "mine")


def test_a_policy_without_its_checkpoint_is_not_trained_over(tmp_path):
    train_policy(tmp_path, steps=64, **TINY)
    with pytest.raises(InputError, match=r"ppo\.clip=0\.2, not 0\.1"):
        train_policy(tmp_path, steps=64, **TINY, **{"ppo.clip": 0.1})
    (tmp_path / "checkpoint.safetensors").unlink()
    with pytest.raises(InputError, match="no checkpoint to go on from"):
        train_policy(tmp_path, steps=64, **TINY)


def test_a_run_on_a_relative_path_goes_on_until_the_file_changes(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    generator = Generator("shift", warehouse=WAREHOUSE, orders=10)
    generator.draw(0).save("mine.json")
    (tmp_path / "mine.toml").write_text('[env]\ninstance = "mine.json"')
    settings = TINY | {"env": {"lookahead": np.int64(1)}}
    for steps, config in ((64, "mine.toml"), (128, "mine.toml"), (192, "run/config.json")):
        assert latest(train_policy("run", config, steps=steps, **settings)).progress.steps == steps
    generator.draw(1).save("mine.json", overwrite=True)
    with pytest.raises(InputError, match="instance files have changed"):
        train_policy("run", "mine.toml", steps=256, **settings)


def test_settings_lie_over_the_files_tables_and_its_mix():
    config, groups, _ = set_up("shift", **{"ppo": {"envs": 8}, "env.lookahead": 2})
    assert config.ppo == set_up("shift").config.ppo.model_copy(update={"envs": 8})
    assert {group.keywords["lookahead"] for group in groups} == {2}


def test_a_site_has_a_smaller_network_unless_its_size_is_named():
    def shape(task, **network):
        stored = set_up(task=task, network=network).learner.description.network
        return stored.shortlist, stored.width

    assert (shape("site"), shape("site", width=32), shape("shift")) == ((8, 24), (8, 32), (12, 32))


def test_null_takes_a_files_setting_back_and_none_stays_a_rule():
    config, _ = load_config("order", dict(map(parse_setting, ["evolution.after=null", "env.closed=none"])))
    assert (config.evolution.after, config.env["closed"]) == (None, "none")


def test_a_run_can_start_from_the_shipped_weights(tmp_path):
    tuned = train_policy(tmp_path, steps=64, start_from="ppo", **TINY)
    shipped = Policy.load(SHIPPED["ppo"] / "relocation").weights["stack_in"]
    assert np.allclose(latest(tuned).weights["stack_in"], shipped, atol=0.02)


@pytest.mark.parametrize("named", [{}, {"network": "shortlist"}])
def test_a_run_records_the_shape_of_the_network_that_it_started_from(tmp_path, named):
    first = train_policy(tmp_path / "first", steps=64, **TINY | {"network": {"width": 5, "shortlist": 3}})
    for steps in (64, 128):
        out = train_policy(tmp_path / "second", steps=steps, start_from=first, **TINY | named)
    network = json.loads((out / "config.json").read_text())["network"]
    assert (network["width"], network["shortlist"], latest(out).progress.starts) == (5, 3, 2)


FROM_SHIPPED = "ppo (PPO from scratch, then evolution strategies)"


@pytest.mark.parametrize("improves", [True, False])
@pytest.mark.parametrize(
    ("start", "before", "after"),
    [
        ({}, "random weights", "PPO from scratch"),
        ({"start_from": "ppo"}, FROM_SHIPPED, f"{FROM_SHIPPED}, then PPO"),
        ({"imitate": "greedy", "imitate_episodes": 3}, "imitation of greedy", "imitation of greedy, then PPO"),
    ],
)
def test_the_label_names_the_stages_that_made_the_kept_weights(
    tmp_path, monkeypatch, autostore, start, before, after, improves
):
    ratios = iter([1.0, 0.9 if improves else 1.1])
    monkeypatch.setattr(Judge, "score", lambda *_: Score(100.0, next(ratios)))
    (tmp_path / "tiny.json").write_text(json.dumps(TINY | start))
    said = autostore("train", "--config", tmp_path / "tiny.json", "--steps", 64, "--out", tmp_path / "run").out
    assert Policy.load(tmp_path / "run").description.origin == (after if improves else before)
    assert ("did not improve" in said) != improves


def test_the_last_orders_are_held_out_from_training_and_validation(tmp_path):
    drawn = Generator(warehouse=WAREHOUSE).draw(0)
    orders = [(stack[0],) for stack in drawn.stacks[:10]]
    Instance(WAREHOUSE, drawn.stacks, orders).save(tmp_path / "mine.json")
    settings = TINY | {"task": "shift", "steps": 64, "hold_out": 0.3, "env": {"instance": str(tmp_path / "mine.json")}}
    [group] = set_up(**settings).groups
    assert {order for each in group.keywords["instance"] for order in each.orders} == set(orders[:6])
    assert {order for each in group.judged_on for order in each.orders} == {orders[6]}
    out = train_policy(tmp_path / "run", **settings)
    assert list(Instance.load(out / "held-out/1.json").orders) == orders[7:]


def test_the_pauses_of_a_log_keep_their_place_among_its_held_out_orders(tmp_path):
    drawn = Generator("site", warehouse=WAREHOUSE, fill=0.7, robots=2, orders=10, pauses=[[50, 250], [650, 850]]).draw(
        0
    )
    replace(drawn, release_seconds=[100.0 * order for order in range(10)]).save(tmp_path / "site.json")
    [group] = set_up(instance=tmp_path / "site.json", hold_out=0.3).groups
    [unseen] = group.held_out
    assert (list(unseen.release_seconds), list(map(list, unseen.site.pauses))) == ([0, 100, 200], [[0, 150]])


@pytest.mark.parametrize(("name", "task", "env"), [("shift", "shift", {"orders": 3}), ("site", "site", {"orders": 9})])
def test_torch_and_numpy_choose_alike(name, task, env):
    policy, [group] = Policy.load(SHIPPED["ppo"] / name), set_up(task=task, env=env).groups
    learner, agent = Learner(policy.description, None, "cpu"), make_agent("ppo", task)
    restore_weights(learner.module(), policy.weights)
    [played] = play_out([Playing(learner.make_envs(group, 3), seed=0)], learner.choose)
    expected = [play(Generator(task, **env).draw(seed), agent, Rules(task)).objective for seed in range(3)]
    assert played.costs.tolist() == pytest.approx(expected)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ([], "either --minutes or --steps"),
        (["--minutes", 1, "--steps", 1], "either --minutes or --steps"),
        (["--minutes", "nan"], "minutes should be a finite number"),
        (["--steps", 1, "--task", "shfit"], "Did you mean 'shift'"),
        (["--steps", 1, "--set", "ppo.env=3"], "unknown key 'ppo.env'. Did you mean 'envs'"),
        (["--steps", 1, "--set", "ppo.envs=many"], "ppo.envs should be a valid integer, got 'many'"),
        (["--steps", 1, "--set", "env.fil=0.5"], "argument 'fil'. Did you mean 'fill'"),
        (["--steps", 1, "--set", "steps.x=1"], "is no table"),
        (["--steps", 1, "--set", "ppo.envs=8192", "--set", "ppo.rollout_steps=4096"], "the limit is 8 GB"),
        (["--steps", 1, "--set", "evolution.pairs=4"], "evolution needs evolution.after"),
        (["--config", "shift", "--instance", "mine.json"], "add --set 'mix=[]'"),
        (["--steps", 1, "--device", "abacus"], "device 'abacus' can't be used"),
        (["--steps", 1, "--config", "none.toml"], "none.toml: can't be read"),
        (["--steps", 1, "--instance", "none.json"], "none.json: can't be read"),
        (["--steps", 1, "--task", "site", "--shaping", "foresight", "--objective", "work"], "would never see work"),
        (["--steps", 1, "--task", "site", "--shaping", "none", "--set", "ppo.discount=0"], "no later cost"),
        (["--steps", 1, "--task", "site", "--network", "end-to-end"], "choose shortlist or site-network"),
        (["--steps", 1, "--shaping", "lerned"], "ppo.shaping should be 'learned'"),
        (["--steps", 1, "--shaping", "own"], "give train_policy that as shaping="),
        (["--steps", 1, "--depth", 0, "--set", "ppo.envs=1"], "nothing to learn"),
    ],
)
def test_bad_settings_leave_nothing_behind(tmp_path, autostore, flags, message):
    finished = autostore("train", "--out", tmp_path / "run", *flags)
    assert (finished.code, message in finished.err, (tmp_path / "run").exists()) == (2, True, False), finished.err


@pytest.mark.parametrize(
    ("name", "folder", "source", "settings", "most"),
    [
        ("ppo", "relocation", "relocation", {"validation_episodes": 200}, 1.0),
        ("ppo", "order", "order", {"validation_episodes": 200}, 1.0),
        ("ppo", "shift", "shift", {"validation_episodes": 12}, 1.0),
        ("ppo", "site", "site-evolution", {"validation_episodes": 4, "env.orders": 60}, 0.95),
        ("ppo", "bay", "bay", {"validation_episodes": 50}, 0.95),
        ("end-to-end", "relocation", "end-to-end-relocation", {"validation_episodes": 200}, 1.005),
        ("end-to-end", "order", "end-to-end-order", {"validation_episodes": 200}, 1.005),
        # So few orders leave about 2% of noise.
        ("end-to-end", "shift", "end-to-end-shift", {"validation_episodes": 12, "env.orders": 20}, 1.05),
    ],
)
def test_each_shipped_policy_names_its_shipped_configuration_and_rivals_its_reference(
    name, folder, source, settings, most
):
    policy = Policy.load(SHIPPED[name] / folder)
    fields = check_format(policy.description.training["config"], FORMAT, VERSION)
    stored = Config.parse(fields if "name" in fields["network"] else migrated_config(fields))
    config, groups, _ = set_up(source)
    if config.start_from:
        config = config.model_copy(update={"network": set_up(Path(config.start_from).name).config.network})
    stored = with_defaults(stored, [groups[0].rows.rules])
    assert stored.model_copy(update={"validations": config.validations}) == config
    config, groups, _ = set_up(source, **{"mix": []} | settings)
    learner = Learner(policy.description, None, "cpu")
    restore_weights(learner.module(), policy.weights)
    assert Judge(config, groups, learner, None).score().ratio < most


@pytest.mark.parametrize(
    ("sample", "steps"), [("run-v1", 128), ("shortlist-run-v3", 141), ("site-run-v3", 320), ("site-run-v4", 12_928)]
)
def test_a_run_of_an_earlier_version_goes_on_and_keeps_its_best(tmp_path, sample, steps):
    out = shutil.copytree(SAMPLES / sample, tmp_path / "run")
    shutil.copy(out / "config.json", tmp_path / "old.json")
    before, best = latest(out), Policy.load(out)

    same = latest(train_policy(out, tmp_path / "old.json"))
    assert all(np.array_equal(Policy.load(out).weights[name], weight) for name, weight in best.weights.items())
    assert all(np.array_equal(same.ppo[name], moment) for name, moment in before.ppo.items() if "exp_avg" in name)
    after = latest(train_policy(out, out / "config.json", steps=steps)).progress
    assert after.history[:-1] == before.progress.history and after.steps >= steps


def test_a_sites_earlier_run_goes_on_by_the_command_that_began_it(tmp_path):
    out, env = shutil.copytree(SAMPLES / "site-run-v3", tmp_path / "run"), TINY_SITE["env"] | {"fill": 0.9}
    for steps in (320, 384):
        progress = latest(train_policy(out, steps=steps, **TINY_SITE | {"env": env, "validation_episodes": 2})).progress
        assert (progress.steps, progress.description.kind) == (steps, "site-network/1")
    assert progress.description.learned_from == ["foresight's estimates"]


def test_a_damaged_checkpoint_is_named(tmp_path):
    out = shutil.copytree(SAMPLES / "run-v1", tmp_path / "run")
    safetensors.numpy.save_file({"other": np.zeros(1)}, out / "checkpoint.safetensors")
    with pytest.raises(InputError, match=r"checkpoint\.safetensors: damaged"):
        train_policy(out, out / "config.json", steps=128)
