"""`autostore replay`, and recording an agent."""

import base64
import gzip
import json
import re

import gymnasium as gym
import numpy as np
import pytest
from PIL import Image

from autostore_env import Generator, InputError, Instance, Rules
from autostore_env.agents import make_agent
from autostore_env.eval.replay import record, record_episode
from autostore_env.models import simulate
from autostore_env.render import Recording, save_replay
from tests.conftest import ROOT


class Diffuse:
    """Its probabilities are noise, which packs worst. It reuses its array, and notes which orders it can reach."""

    def reset(self, seed):
        self.random, self.shares, self.calls = np.random.default_rng(seed), None, []

    def act(self, observation, simulator):
        return int(np.flatnonzero(observation["action_mask"])[len(simulator.later_orders)])

    def probabilities(self, observation, simulator):
        weights = self.random.random(len(simulator.heights)) * observation["action_mask"]
        self.shares = np.empty_like(weights) if self.shares is None else self.shares
        self.shares[:] = weights / weights.sum()
        self.calls.append((self.shares.copy(), simulator))
        return self.shares


def data_of(page):
    packed = re.search(r'id="data" type="application/gzip">([^<]*)', page.read_text(encoding="utf-8"))[1]
    return json.loads(gzip.decompress(base64.b64decode(packed)))


def actions_of(run):
    return [stack for _, _, stack, _, _ in sorted(filter(None, run["decisions"]["values"]))]


@pytest.fixture
def shift(tmp_path):
    Generator("shift", warehouse={"x": 4, "y": 4, "height": 4}, fill=0.6, orders=6).draw(0).save(
        tmp_path / "shift.json"
    )
    return tmp_path / "shift.json"


@pytest.mark.parametrize("flags", [[], ["--closed", "none", "--sequence", "received", "--seed", 3]])
def test_a_replay_shows_what_run_reports(autostore, shift, tmp_path, flags):
    flags, out = ["--task", "shift", *flags], tmp_path / "a.html"

    assert autostore("replay", shift, "--agent", "random", "--agent", "company-m", *flags, "--out", out).code == 0

    for run, agent in zip(data_of(out)["runs"], ("random", "company-m"), strict=True):
        result = json.loads(autostore("run", shift, "--agent", agent, *flags, "--json").out)
        assert (run["name"], actions_of(run)) == (agent, result["actions"])
        assert run["seconds"] == pytest.approx(result["seconds"], abs=1e-6)
        assert run["rules"] == "sequence={sequence} · closed={closed}".format(**result["rules"])


@pytest.mark.parametrize(
    ("task", "agent", "rule", "words"),
    [
        ("site", "random", ["--dispatch", "agent"], "Serves order"),
        ("relocation", "min-max", ["--source", "any"], "Lifts bin"),
    ],
)
def test_decisions_on_where_to_dig_are_shown(autostore, tmp_path, task, agent, rule, words):
    Generator(task, warehouse={"x": 4, "y": 4, "height": 6}, orders=5 if task == "site" else None).draw(0).save(
        tmp_path / "a.json"
    )
    played = [tmp_path / "a.json", "--agent", agent, *rule]

    assert autostore("replay", *played, "--first-orders", 3, "--out", tmp_path / "a.html").code == 0

    run = data_of(tmp_path / "a.html")["runs"][0]
    shown = [16 if stack is None else stack for stack in actions_of(run)]  # A rest is the action after the 16 stacks.
    assert shown == json.loads(autostore("run", *played, "--json").out)["actions"][: len(shown)]
    assert words in run["decisions"]["values"][1][-1]


def test_a_benchmarks_row_is_replayed_without_its_agent(autostore, shift, tmp_path, monkeypatch):
    folder, out = tmp_path / "results", tmp_path / "a.html"
    (tmp_path / "suite").mkdir()
    shift = shift.rename(tmp_path / "suite" / shift.name)
    assert (
        autostore("benchmark", "--suite", shift.parent, "--task", "shift", "--agent", "greedy", "--out", folder).code
        == 0
    )
    actions = record(shift, "greedy", "shift").actions
    monkeypatch.setattr("autostore_env.agents.registry.BUILT_IN", {})
    command = ["replay", folder, "--instance", "shift", "--agent", "greedy", "--out", out, "--overwrite"]

    assert autostore(*command, "--task", "shift").code == 0
    assert actions_of(data_of(out)["runs"][0]) == actions
    assert "played with --closed pending, not none" in autostore(*command, "--closed", "none").err
    assert "--seed has no effect" in autostore(*command, "--seed", 1).err


def test_a_gif_is_written_and_then_kept(autostore, shift, tmp_path):
    command = ["replay", shift, "--agent", "greedy", "--task", "shift", "--speed", 9000, "--out", tmp_path / "a.GIF"]

    assert autostore(*command).code == 0
    with Image.open(tmp_path / "a.GIF") as gif:
        assert (gif.format, gif.n_frames) == ("GIF", 2)
    assert "already exists" in autostore(*command).err


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--out", "a.mp4"], "must end in .html or .gif"),
        (["--agent", "greedy", "--agent", "random"], "one agent or two, got 3"),
        (["--agent", "gredy"], "Did you mean 'greedy'?"),
        (["--task", "shifts"], "Did you mean 'shift'?"),
        (["--speed", 0], "speed must be a number"),
        (["--instance", "a"], "this is a file"),
    ],
)
def test_bad_flags_leave_no_file(autostore, shift, tmp_path, monkeypatch, flags, message):
    monkeypatch.chdir(tmp_path)

    finished = autostore("replay", shift, "--agent", "greedy", "--out", "a.html", *flags)

    assert (finished.code, finished.out) == (2, "")
    assert message in finished.err
    assert list(tmp_path.iterdir()) == [shift]


def test_probabilities_are_kept_and_see_no_later_order(shift):
    agent = Diffuse()

    recording = record(shift, agent, "shift")

    assert recording.name == "Diffuse"
    assert np.array_equal(recording.probabilities, [shares for shares, _ in agent.calls])
    clone = agent.calls[0][1]
    while not clone.done:
        clone.play(int(clone.action_mask().argmax()))
    assert clone.order_index == 0


def test_a_recorded_agent_sees_the_shapes_of_the_default_env(toy):
    shapes = set()

    def first_legal(observation):
        shapes.add(observation["order"].shape)
        return int(observation["action_mask"].argmax())

    record(toy, first_legal, "order")

    assert shapes == {gym.make("AutoStore/Order-v0").observation_space["order"].shape}


@pytest.mark.parametrize("task", ["shift", "site"])
def test_a_window_changes_no_action(task, tmp_path):
    instance = Generator(task, warehouse={"x": 4, "y": 4, "height": 4}, fill=0.6, orders=16).draw(0)
    whole = record(instance, "random", task)

    short = record_episode("random", instance, make_agent("random", task), whole.rules, 0, first_orders=2, from_order=3)

    assert len(short.actions) < len(whole.actions)
    for name, recording in (("whole.html", whole), ("short.html", short)):
        save_replay(recording, tmp_path / name, first_orders=2, from_order=3)
    assert (tmp_path / "whole.html").read_bytes() == (tmp_path / "short.html").read_bytes()
    assert data_of(tmp_path / "short.html")["about"].endswith("orders 3 to 4 of 16")


def test_an_instances_own_rules_are_followed_unless_others_are_given(autostore, toy, tmp_path):
    instance = Instance(toy.warehouse, toy.stacks, toy.orders, rules={"task": "shift", "closed": "none"})
    instance.save(tmp_path / "own.json")
    command = ["replay", tmp_path / "own.json", "--agent", "greedy", "--out", tmp_path / "a.html", "--overwrite"]

    for flags, expected in (
        ([], ("shift", "none")),
        (["--task", "order", "--closed", "pending"], ("order", "pending")),
    ):
        assert autostore(*command, *flags).code == 0
        data = data_of(tmp_path / "a.html")
        assert (data["about"].split()[0], data["runs"][0]["rules"].split("=")[-1]) == expected
    assert record(instance, "greedy").rules == Rules("shift", closed="none")
    assert record(instance, "greedy", "relocation").rules == Rules("relocation", closed="none")


def test_several_orders_need_a_task(autostore, toy, tmp_path):
    toy.save(tmp_path / "toy.json")
    command = ["replay", tmp_path / "toy.json", "--agent", "greedy", "--out", tmp_path / "a.html"]

    assert re.search("toy.json: the instance has 2 orders and names no task", autostore(*command).err)
    with pytest.raises(InputError, match="names no task"):
        record(toy, "greedy")
    assert autostore(*command, "--task", "relocation").code == 0


@pytest.mark.parametrize("name", ["orders.csv", "bay.dat"])
def test_a_file_that_is_not_yet_imported_gets_a_pointer(autostore, tmp_path, name):
    finished = autostore("replay", ROOT / "examples/data" / name, "--agent", "greedy", "--out", tmp_path / "a.html")

    assert finished.code == 2
    assert re.search(rf"{name}: .* first make an instance from it with `autostore import`", finished.err)


def test_two_unsure_policies_on_a_site_take_under_14_kb_an_order(tmp_path):
    """Probabilities that are noise pack worst."""
    simulator, random, probabilities = (
        simulate(Generator("site", orders=100).draw(0), Rules("site")),
        np.random.default_rng(0),
        [],
    )
    while not simulator.done:
        weights = random.random(160) * simulator.action_mask()
        probabilities.append(weights / weights.sum())
        simulator.play(weights.argmax())
    recording = Recording(
        "noise", Generator("site", orders=100).draw(0), Rules("site"), simulator.actions, probabilities
    )

    save_replay([recording, recording], tmp_path / "a.html")

    assert (tmp_path / "a.html").stat().st_size < 100 * 14e3
