"""What `autostore speed` counts. How fast it is belongs in docs/results/speed.md."""

import itertools
import json

import numpy as np
import pytest

from autostore_env import Generator, Rules
from autostore_env.agents import make_agent
from autostore_env.eval.episode import play
from autostore_env.eval.speed import measurements, timing


def test_the_sampler_draws_each_legal_stack_equally():
    masks, actions = np.tile(np.array([0, 1, 0, 0, 1, 1, 0], np.int8), (6, 1)), np.zeros(6, np.int64)
    timing._draw_legal(masks, np.array([0, 0.33, 0.34, 0.66, 0.67, 0.999]), actions)
    assert actions.tolist() == [1, 1, 4, 4, 5, 5]


def test_resets_cost_time_but_count_as_no_step(monkeypatch, toy):
    monkeypatch.setattr(timing, "perf_counter", itertools.count().__next__)
    # Each call takes one tick. An episode is three steps and a restart, so 8 calls play 6 steps, after 1 reset.
    assert timing.batch_rate("AutoStore/Relocation-v0", 5, 8, instance=toy) == 5 * 6 / 9


def test_ratios_are_of_the_figures_beside_them(autostore):
    lines = autostore("speed", "--quick", "--only", "steps", "--json").out.splitlines()
    figures = {figure["name"]: figure for figure in map(json.loads, lines)}
    ours = figures["shift, 256 compact"]
    assert len(ours["ratios"]) == 2
    for other, ratio in ours["ratios"].items():
        assert ratio == pytest.approx(ours["value"] / figures[other]["value"])


def test_a_sites_figures_are_set_against_their_smaller_cases(autostore, monkeypatch):
    def rate(env_id, count, steps, orders=400, robots=6, **keywords):
        return 1e6 / (orders * robots)

    monkeypatch.setattr(measurements, "batch_rate", rate)
    monkeypatch.setattr(timing, "single_rate", lambda env_id, steps: 1.0)

    lines = autostore("speed", "--task", "site", "--quick", "--only", "growth", "--json").out.splitlines()

    ratios = {name: value for line in lines for name, value in json.loads(line)["ratios"].items()}
    assert ratios == pytest.approx({"400 orders": 10, "100×100×16, 20 robots": 10})
    assert (
        "Choose from: steps, growth, traffic, run, training"
        in autostore("speed", "--task", "site", "--only", "zzz").err
    )


def test_traffic_is_set_against_the_same_sites_without_it(autostore, monkeypatch):
    def replayed(agent, instances):
        site = instances[0].site
        assert (agent, site.turn_seconds) == ("put-back", 0)
        return timing.Replayed(3.0, 100.0 - site.robots) if site.traffic else timing.Replayed(2.0, 100.0)

    monkeypatch.setattr(timing, "replayed", replayed)
    monkeypatch.setattr(timing, "stepped_microseconds", lambda agent, env_id, instance: 4.0 + instance.site.traffic)
    monkeypatch.setattr(timing, "single_rate", lambda env_id, steps: 1.0)

    lines = autostore("speed", "--task", "site", "--quick", "--only", "traffic", "--json").out.splitlines()

    usual, dense, _, core, _, env = map(json.loads, lines)
    assert [usual["value"], dense["value"]] == pytest.approx([20, 33])
    assert [*core["ratios"].values(), *env["ratios"].values()] == pytest.approx([1.5, 1.25])


def test_a_replay_is_timed_for_each_decision_and_gives_the_runs_throughput(monkeypatch):
    instance = Generator("site", warehouse={"x": 4, "y": 3, "height": 5}, orders=5).draw(0)
    result = play(instance, make_agent("put-back", "site"), Rules("site"))
    monkeypatch.setattr(timing, "process_time", itertools.count().__next__)

    found = timing.replayed("put-back", [instance] * 2)

    assert found == pytest.approx((1e6 / (len(result.actions) - 1), result.figures["bins_per_hour"]))
    assert timing.stepped_microseconds("put-back", "AutoStore/Site-v1", instance) == 1e6 / len(result.actions)
