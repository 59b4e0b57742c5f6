"""Agents that decide for many instances at once."""

import sys

import pytest

from autostore_env import Generator, Rules
from autostore_env.agents import make_agent
from autostore_env.eval import load_results, load_row
from autostore_env.eval.episode import play, play_batch

pytestmark = pytest.mark.usefixtures("played")
SMALL = {"warehouse": {"x": 4, "y": 3, "height": 5}, "orders": 6, "order_size": (1, 4)}


@pytest.mark.parametrize(
    ("name", "task"), [("greedy", "relocation"), ("foresight", "shift"), ("ppo", "shift"), ("put-back", "site")]
)
def test_a_compiled_batch_plays_what_single_decisions_do(name, task):
    instances, rules = [Generator(task, **SMALL).draw(seed) for seed in range(8)], Rules(task, lookahead=2)
    agent = make_agent(name, task)

    batched = play_batch(instances, agent, rules, 0, lambda steps, view: True)

    assert [actions for actions, _ in batched] == [play(instance, agent, rules).actions for instance in instances]
    assert len({len(actions) for actions, _ in batched}) > 2


def test_act_batch_sees_the_unfinished_instances_of_one_grid(bench, autostore):
    autostore("generate", "--count", 3, "--warehouse", "4x4x5", "--out", "mixed")
    autostore("generate", "--seed", 3, "--warehouse", "5x4x5", "--out", "mixed")

    done = bench("mine:Batched mine:last", suite="mixed")

    plans = {
        agent: [load_row("out", f"relocation-{seed}", agent)[2] for seed in range(4)]
        for agent in ("mine:Batched", "mine:last")
    }
    lengths = [len(plan) for plan in plans["mine:last"]]
    unfinished = [sum(step < length for length in lengths[:3]) for step in range(max(lengths[:3]))]
    assert plans["mine:Batched"] == plans["mine:last"]
    assert sys.modules["mine"].Batched.sizes == unfinished + [1] * lengths[3]
    assert "mine:Batched played up to 3 instances at once" in done.out


def test_an_illegal_action_fails_its_own_instance_and_a_wrong_shape_all(bench):
    bench("mine:Stubborn mine:Mute")

    results = load_results("out")
    assert results["seconds"].fillna(-1).tolist() == [6, -1, -1, -1]
    assert results["error"].tolist()[1:3] == [
        "a batch of 2 needs 2 actions, 0 to 3, got [1]",
        "action 0 (stack 3) is illegal: that stack is being dug",
    ]


def test_with_a_time_limit_each_instance_is_played_alone(bench):
    bench("mine:Batched", "--time-limit", 5)

    assert (load_results("out")["batch"].tolist(), sys.modules["mine"].Batched.sizes) == ([1, 1], [])
