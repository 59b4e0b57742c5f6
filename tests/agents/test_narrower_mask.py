"""A wrapper may take stacks out of the observation's mask."""

import numpy as np
import pytest

from autostore_env import STACK_COLUMNS, Generator, InputError, Instance, Rules, Simulator
from autostore_env.agents import make_agent
from tests.conftest import ROOT
from tests.reference import ALL_RULES, random_instance

STEP_BY_STEP = ["random", "company-m", "greedy", "min-max", "foresight", "ppo", ROOT / "tests/samples/run-v1"]


@pytest.mark.kernels
@pytest.mark.parametrize("name", STEP_BY_STEP, ids=lambda name: str(name)[-9:])
def test_an_agent_that_decides_step_by_step_keeps_to_it(name):
    agent, random, narrowed = make_agent(name, "shift"), np.random.default_rng(0), 0
    for seed, rules in enumerate(ALL_RULES):
        simulator = Simulator(Instance.from_dict(random_instance(seed, most_side=5)), Rules(*rules))
        while not simulator.done:
            observation = simulator.observe()
            usual, mask = agent.act(observation, simulator), observation["action_mask"]
            others = np.setdiff1d(np.flatnonzero(mask), usual)
            if len(others):
                mask[:], narrowed = 0, narrowed + 1
                mask[random.choice(others, 3)] = 1
            action = agent.act(observation, simulator)
            assert mask[action]
            if hasattr(agent, "probabilities"):
                assert agent.probabilities(observation, simulator)[mask == 1].sum() == pytest.approx(1)
            simulator.play(action)
    assert narrowed > 60


@pytest.mark.parametrize(("name", "columns"), [("company-m", ["drive"]), ("greedy", ["drive", "hoist", "onward"])])
def test_a_rule_takes_its_best_of_what_is_left(name, columns):
    agent, simulator = make_agent(name), Simulator(Generator(order_size=5, depth=7).draw(0))
    observation = simulator.observe()
    costs = observation["stacks"][:, list(map(STACK_COLUMNS.index, columns))].sum(axis=1)
    ranked, mask = np.sort(costs[simulator.action_mask()]), observation["action_mask"]
    for least in ranked:
        action = agent.act(observation, simulator)
        assert costs[action] == pytest.approx(least, abs=1e-5)
        mask[action] = 0
    with pytest.raises(InputError, match="leaves no legal stack"):
        agent.act(observation, simulator)


@pytest.mark.parametrize("name", ["paper", "oracle", "search"])
def test_a_planner_refuses_it(name, toy):
    observation = (simulator := Simulator(toy, Rules())).observe()
    observation["action_mask"][1] = 0
    with pytest.raises(InputError, match=f"{name} plans a whole order.*foresight or ppo"):
        make_agent(name).act(observation, simulator)
