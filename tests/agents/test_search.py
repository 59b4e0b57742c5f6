"""The agent `search`: against brute force, published optima and its base."""

import json
import random
import runpy
from itertools import pairwise

import gymnasium as gym
import numpy as np
import pytest

from autostore_env import Generator, InputError, Instance, Rules, Simulator
from autostore_env.agents import make_agent
from autostore_env.agents.batch_agent import FIRST_ROW
from autostore_env.agents.pair.base import play_rows
from autostore_env.eval.episode import play
from autostore_env.pair.simulator import core_state
from autostore_env.problem.settling import settle_rules
from tests.conftest import ROOT
from tests.reference import ALL_RULES, random_instance

BLOCKS = Rules("relocation", "received", "none", "moves")
SINGLE_ORDER_RULES = [rules for rules in ALL_RULES if rules[0] != "shift"]
AMPLE = 600
"""A time limit that only a search which does not stop by itself would reach."""


def brute_force(simulator):
    if simulator.done:
        return simulator.objective
    outcomes = []
    for stack in np.flatnonzero(simulator.action_mask()):
        clone = simulator.clone()
        clone.play(stack)
        outcomes.append(brute_force(clone))
    return min(outcomes)


def blocks(stacks, height):
    return Instance({"x": len(stacks), "y": 1, "height": height}, stacks, [sorted(sum(stacks, []))])  # noqa: RUF017


def shuffled_blocks(seed, stacks, tiers):
    numbers = random.Random(seed).sample(range(stacks * tiers), stacks * tiers)
    return blocks([numbers[first::stacks] for first in range(stacks)], tiers + 2)


def last_legal(observation):
    return int(np.flatnonzero(observation["action_mask"])[-1])


@pytest.mark.kernels
@pytest.mark.parametrize("rules", SINGLE_ORDER_RULES, ids="-".join)
def test_tiny_cases_are_solved_and_proven(rules):
    agent, rules = make_agent("search", rules[0], base="company-m", time_limit=AMPLE), Rules(*rules)
    for seed in range(12):
        instance = Instance.from_dict(random_instance(f"{rules}{seed}", most_side=2, most_height=3))
        result = play(instance, agent, rules)
        assert result.objective == pytest.approx(brute_force(Simulator(instance, rules)), abs=1e-6)
        assert result.bound == pytest.approx(result.objective, abs=1e-6)


@pytest.mark.parametrize("base", ["min-max", last_legal])
def test_block_relocation_equals_brute_force(base):
    agent = make_agent("search", base=base, time_limit=AMPLE)
    for seed in range(10):
        instance = shuffled_blocks(seed, stacks=3, tiers=3)
        result = play(instance, agent, BLOCKS)
        assert result.objective == result.bound == brute_force(Simulator(instance, BLOCKS))


@pytest.mark.parametrize("base", ["greedy", "random", last_legal])
def test_never_worse_than_its_base_and_equal_without_time(base):
    plain = make_agent(base)
    hasty, brief = (make_agent("search", base=base, time_limit=limit) for limit in (0, 0.01))
    for seed in range(48):
        instance, rules = Instance.from_dict(random_instance(seed, most_side=5)), Rules(*SINGLE_ORDER_RULES[seed % 24])
        expected = play(instance, plain, rules, seed)
        assert play(instance, hasty, rules, seed).actions == expected.actions
        assert play(instance, brief, rules, seed).objective <= expected.objective + 1e-9


@pytest.mark.parametrize("base", ["foresight", last_legal])
def test_a_shift_without_time_is_the_bases_and_with_time_is_legal(base):
    plain = make_agent(base, "shift")
    hasty, brief = (make_agent("search", "shift", base=base, time_limit=limit) for limit in (0, 0.005))
    for seed, rules in enumerate(2 * [rules for rules in ALL_RULES if rules[0] == "shift"]):
        instance = Instance.from_dict(random_instance(seed, most_side=4, most_orders=10))
        rules = Rules(*rules, lookahead=(0, 1, 3, 8, 100)[seed % 5])
        assert play(instance, hasty, rules).actions == play(instance, plain, rules).actions
        result = play(instance, brief, rules)  # An illegal action would raise.
        assert result.bound is None or not result.actions


def test_a_shift_that_is_known_to_its_end_is_played_at_its_best():
    agent, rules = make_agent("search", "shift", base="greedy", time_limit=AMPLE), Rules("shift", lookahead=3)
    instance = Instance({"x": 3, "y": 1, "height": 3}, [[1, 2, 3], [4], [5]], [[1], [4], [5]])
    best = brute_force(Simulator(instance, rules))
    assert play(instance, agent, rules).objective == pytest.approx(best)
    assert play(instance, make_agent("greedy"), rules).objective > best + 0.1


def test_later_orders_do_not_change_earlier_actions():
    agent, rules = make_agent("search", "shift", base="greedy", time_limit=AMPLE), Rules("shift", lookahead=1)
    warehouse, stacks = {"x": 2, "y": 2, "height": 3}, [[1, 2, 3], [4, 5], [6], [7, 8]]

    def first_order_actions(orders):
        actions = []

        def note(observation, simulator, action):
            actions.extend([action] * (simulator.order_index == 0))

        play(Instance(warehouse, stacks, orders), agent, rules, watch=note)
        return tuple(actions)

    assert len({first_order_actions([[1], [2], [unknown]]) for unknown in (4, 6, 7)}) == 1
    assert len({first_order_actions([[1], [known], [2]]) for known in (4, 6, 7)}) > 1


def test_annealing_finds_the_optimum_that_greedy_misses_and_repeats_itself():
    instance = Generator(warehouse={"x": 5, "y": 4, "height": 8}, fill=0.7, order_size=2, depth=4).draw(2)
    agent, optimum = make_agent("search", base="greedy", time_limit=AMPLE), play(instance, make_agent("paper"), Rules())
    result = play(instance, agent, Rules())
    assert optimum.optimal
    assert play(instance, make_agent("greedy"), Rules()).objective > optimum.objective + 0.1
    assert result.objective == pytest.approx(optimum.objective)
    assert result.bound is None
    assert play(instance, agent, Rules()).actions == result.actions


def test_it_stops_when_the_clock_runs_out(monkeypatch):
    agent, readings = make_agent("search", base="min-max", time_limit=1), []

    def clock():
        readings.append(len(readings) / 500)
        return readings[-1]

    monkeypatch.setattr("autostore_env.agents.pair.planning.deadlines.perf_counter", clock)
    for instance, rules in (
        (shuffled_blocks(0, 10, 10), BLOCKS),
        (Generator(order_size=10, depth=13).draw(0), Rules()),
    ):
        readings.clear()
        assert not play(instance, agent, rules).optimal
        assert 0.9 < readings[-1] < 1


def test_it_plans_anew_where_the_caller_departs_from_the_plan():
    agent = make_agent("search", base="min-max", time_limit=AMPLE)
    for one, other in pairwise(shuffled_blocks(seed, stacks=3, tiers=3) for seed in range(20, 26)):
        agent.act(None, Simulator(one, BLOCKS).clone())
        simulator = Simulator(other, BLOCKS)
        advice = agent.act(None, simulator.clone())
        simulator.play(max(np.flatnonzero(simulator.action_mask()), key=lambda stack: stack != advice))
        best = brute_force(simulator)
        while not simulator.done:
            simulator.play(agent.act(None, simulator.clone()))
        assert simulator.objective == best


def test_a_named_base_lends_its_rules():
    assert settle_rules({"task": "order"}, None, make_agent("search", base="company-m")) == Rules(
        "order", "received", "none"
    )
    assert settle_rules({"task": "shift"}, None, make_agent("search", base="greedy")) == Rules("shift")


@pytest.mark.parametrize(("objective", "base"), [("seconds", "ppo"), ("moves", "min-max")])
def test_the_usual_base_follows_the_objective(objective, base):
    agent, rules = make_agent("search", time_limit=0), Rules(objective=objective)
    instance = Generator(order_size=3, depth=7).draw(0)
    assert settle_rules({"task": "relocation"}, None, agent) == Rules()
    assert play(instance, agent, rules).actions == play(instance, make_agent(base), rules).actions


def test_a_base_gets_the_observation_that_it_declares(toy):
    class Declaring:
        observation_space = gym.make(
            "AutoStore/Order-v0", instance=toy, max_order_size=7, observation="compact"
        ).observation_space

        def act(self, observation, simulator):
            assert observation in self.observation_space
            return last_legal(observation)

    agent = make_agent("search", "order", base=Declaring(), time_limit=AMPLE)
    assert play(toy, agent, Rules("order")).objective == pytest.approx(brute_force(Simulator(toy, Rules("order"))))


def test_faults_of_the_base_are_named(toy):
    with pytest.raises(InputError, match=r"base: agent 'gredy' .* Did you mean 'greedy'"):
        make_agent("search", base="gredy")
    with pytest.raises(InputError, match=r"the base agent: .* is illegal: that stack is being dug"):
        play(toy, make_agent("search", base=lambda observation: 0), Rules())


def test_block_relocation_from_the_command_line(autostore, tmp_path):
    # Bin 3 covers bin 1, and can only go onto bin 2, from where it must move again.
    blocks([[1, 3], [2]], height=3).save(tmp_path / "case.json")
    rules = ("--objective", "moves", "--sequence", "received", "--closed", "none")
    row = json.loads(autostore("run", tmp_path / "case.json", "--agent", "search", *rules, "--json").out)
    assert (row["actions"], row["relocations"], row["bound"], row["optimal"]) == ([1, 0], 2, 2, True)


def test_the_example_beats_greedy(capsys):
    runpy.run_path(str(ROOT / "examples" / "search_on_clones.py"), run_name="__main__")
    greedy, rollout = (float(line.split()[1]) for line in capsys.readouterr().out.splitlines())
    assert rollout < greedy


@pytest.mark.parametrize("stacks", [[10**6], [-1], [0], [0.5], []])
def test_a_compiled_agents_stacks_are_checked(toy, stacks):
    state = core_state(simulator := Simulator(toy, Rules()))
    with pytest.raises(InputError, match=r"where that is illegal|a stack index for each"):
        play_rows(state, FIRST_ROW, np.array(stacks))
    assert simulator.relocations == 0
