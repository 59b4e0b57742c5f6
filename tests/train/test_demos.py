import json
import tracemalloc

import gymnasium as gym
import numpy as np
import pytest

from autostore_env import Instance, limits
from tests.conftest import ROOT


def test_demos_are_what_the_env_shows(tmp_path, autostore):
    command = [
        "demos",
        "--agent",
        "company-m",
        "--task",
        "order",
        "--episodes",
        3,
        "--seed",
        5,
        "--out",
        tmp_path / "d.npz",
    ]
    assert autostore(*command).code == 0
    demos = dict(np.load(tmp_path / "d.npz"))
    env, ended = gym.make("AutoStore/Order-v0", sequence="received", closed="none"), True
    for step, action in enumerate(demos["action"]):
        if ended:
            observation, _ = env.reset(seed=5 + int(demos["episode"][step]))
        assert all(np.array_equal(demos[key][step], table) for key, table in observation.items())
        observation, reward, ended, *_ = env.step(action)
        assert (reward, ended) == (demos["reward"][step], demos["terminated"][step])
    assert demos["terminated"].sum() == 3
    assert "already exists" in autostore(*command).err


def test_version_1_is_still_what_is_written(tmp_path, autostore, toy):
    toy.save(tmp_path / "toy.json")
    autostore("demos", tmp_path / "toy.json", "--task", "relocation", "--agent", "greedy", "--out", tmp_path / "d.npz")
    stored, written = np.load(ROOT / "tests/samples/demos-v1.npz"), np.load(tmp_path / "d.npz")
    before, now = (json.loads(each["about"].item()) for each in (stored, written))
    assert before["version"] == now["version"] == 1 and before["rules"].items() <= now["rules"].items()
    assert all(np.array_equal(stored[key], written[key]) for key in stored if key != "about")


def test_a_minari_dataset_replays_in_the_env_that_it_names(tmp_path, autostore, monkeypatch):
    minari = pytest.importorskip("minari")
    monkeypatch.setenv("MINARI_DATASETS_PATH", str(tmp_path))
    command = ["demos", "--agent", "company-m", "--task", "order", "--warehouse", "4x3x5", "--format", "minari"]
    assert "such as greedy-v0" in autostore(*command, "--out", tmp_path / "mine").err
    assert autostore(*command, "--episodes", 1, "--out", tmp_path / "mine-v0").code == 0
    assert autostore(*command, "--episodes", 3, "--out", tmp_path / "mine-v0", "--overwrite").code == 0

    assert autostore(*command, "--episodes", 1, "--out", tmp_path / "ours/mine-v1").code == 0
    assert list(minari.list_local_datasets()) == ["mine-v0", "ours/mine-v1"]

    dataset = minari.load_dataset("mine-v0")
    env = dataset.recover_environment()
    assert (dataset.total_episodes, dataset.observation_space) == (3, env.observation_space)
    for seed, episode in enumerate(dataset):
        seen = [env.reset(seed=seed)[0]]
        for action, expected in zip(
            episode.actions, zip(episode.rewards, episode.terminations, strict=True), strict=True
        ):
            observation, *outcome = env.step(action)
            seen.append(observation)
            assert tuple(outcome[:2]) == expected
        assert all(np.array_equal(episode.observations[key], [each[key] for each in seen]) for key in seen[0])


def test_site_demos_are_what_the_env_shows(tmp_path, autostore):
    flags = ["--task", "site", "--orders", 4, "--episodes", 1, "--objective", "work"]
    assert autostore("demos", "--agent", "put-back", *flags, "--out", tmp_path / "d.npz").code == 0
    demos, env = dict(np.load(tmp_path / "d.npz")), gym.make("AutoStore/Site-v0", orders=4, objective="work")
    observation, _ = env.reset(seed=0)
    for step, action in enumerate(demos["action"]):
        assert all(np.array_equal(demos[key][step], table) for key, table in observation.items())
        observation, reward, ended, *_ = env.step(action)
        assert reward == pytest.approx(demos["reward"][step])
    assert ended


def test_a_files_own_task_is_played(tmp_path, autostore, toy):
    Instance(toy.warehouse, toy.stacks, toy.orders, rules={"task": "shift"}).save(tmp_path / "shift.json")
    toy.save(tmp_path / "plain.json")
    command = ["demos", "--agent", "greedy", "--out", tmp_path / "d.npz", "--overwrite"]
    autostore(*command, tmp_path / "shift.json")
    assert json.loads(np.load(tmp_path / "d.npz")["about"].item())["rules"]["task"] == "shift"
    assert "has 2 orders and names no task" in autostore(*command, tmp_path / "plain.json").err


def test_the_data_is_never_all_in_memory(tmp_path, autostore):
    command = ["demos", "--agent", "greedy", "--out", tmp_path / "d.npz", "--overwrite", "--episodes"]
    autostore(*command, 1)
    tracemalloc.start()
    autostore(*command, 10)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < sum(table.nbytes for table in np.load(tmp_path / "d.npz").values()) / 2


def test_a_bad_out_is_found_before_any_play_and_nothing_is_lost(tmp_path, autostore, monkeypatch):
    monkeypatch.setattr(limits, "DEMO_BYTES", 1)
    (tmp_path / "notes").write_text("mine")
    for out, message in (
        ("notes/d.npz", "notes is a file"),
        ("x" * 300, "can't be written"),
        ("notes", "holds no demonstrations"),
        ("d.npz", "use fewer episodes"),
    ):
        assert message in autostore("demos", "--agent", "greedy", "--out", tmp_path / out, "--overwrite").err
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]
