"""The kernels against the second reading, on small crowded grids with odd physics."""

import random

import gymnasium as gym
import numpy as np
import pytest

from autostore_env import STACK_COLUMNS, Instance, Simulator
from autostore_env.agents import make_agent
from autostore_env.problem.rules import ENV_IDS
from tests.reference import ALL_RULES, ANY_SOURCE_RULES, Reference, keywords_of, random_instance

pytestmark = pytest.mark.kernels


def stacks_of(view):
    return [list(view.stack(index)) for index in range(view.warehouse.stacks)]


@pytest.mark.parametrize("rules", ALL_RULES + ANY_SOURCE_RULES, ids="-".join)
def test_env_follows_the_reference(rules):
    keywords = keywords_of(rules)
    task = keywords.pop("task")
    for seed in range(30):
        data, draw = random_instance(f"{rules}{seed}"), random.Random(seed)
        game = Reference(data, *rules)
        env = gym.make(ENV_IDS[task], instance=Instance.from_dict(data), lookahead=seed % 3, **keywords)
        observation, _ = env.reset()
        view, total, ended = env.unwrapped.state, 0.0, False
        while not ended:
            assert observation in env.observation_space
            legal = game.legal or list(range(len(game.stacks)))
            assert np.flatnonzero(observation["action_mask"]).tolist() == legal
            action = draw.choice(legal)
            if game.legal:
                check_stack_table(observation["stacks"], game)
                if game.source == "any":
                    check_turns(observation, game)
                game.play(action)
            observation, reward, ended, _, info = env.step(action)
            total += reward
            assert ended == (game.legal is None)
            assert total == pytest.approx(-game.objective, abs=1e-9)
            assert stacks_of(view) == game.stacks
            assert list(view.targets) == game.pending
            if task != "relocation":
                held = [name for stack in stacks_of(view) for name in stack]
                held += filter(None, [view.digger.load, view.carrier.load, view.port_bin])
                assert sorted(held) == sorted(name for stack in data["stacks"] for name in stack)
        assert observation["action_mask"].all()
        expected = {"illegal_action": False, "seconds": game.seconds, "relocations": game.relocations}
        for agv in ("digger", "carrier"):
            expected[f"{agv}_metres"] = game.metres[agv]
            expected[f"{agv}_hoist_metres"] = game.hoisted[agv]
            expected[f"{agv}_wait_seconds"] = game.waited[agv]
        assert info == pytest.approx(expected, abs=1e-9)


def check_turns(observation, game):
    def turn(name):
        return (1 + game.pending.index(name)) / (1 + len(game.pending)) if name in game.pending else 1

    height = game.w["height"]
    assert np.allclose(
        observation["turns"], [[*map(turn, stack)] + [0] * (height - len(stack)) for stack in game.stacks]
    )
    lifting = game.load is None
    assert np.allclose(
        observation["move"], [lifting, 0 if lifting else turn(game.load), 1 - game.side_lifts / (2 * height)]
    )


def check_stack_table(table, game):
    here, onward, clock = game.position[game.deciding], game.next_stack(), game.clock[game.deciding]
    expected = {
        "fill": lambda stack: len(game.stacks[stack]) / game.w["height"],
        "hoist": lambda stack: game.hoist(len(game.stacks[stack]) + 1) / 10,
        "drive": lambda stack: game.travel(here, stack) / 10,
        "onward": lambda stack: 0 if onward is None else game.travel(stack, onward) / 10,
        "port": lambda stack: game.travel(stack, "port") / 10,
        "wait": lambda stack: max(0, game.free[stack] - clock - game.travel(here, stack)) / 10,
    }
    for name, value in expected.items():
        column = table[:, STACK_COLUMNS.index(name)]
        assert np.allclose(column, list(map(value, range(len(table)))), atol=1e-5), name
    pending = {game.stack_of(name) for name in game.pending} - {None}
    assert set(np.flatnonzero(table[:, STACK_COLUMNS.index("due")] == 1)) == pending


@pytest.mark.parametrize("stacks", [3, 5, 7, 8, 13, 20])
def test_sequence_with_many_ties(stacks):
    for seed in range(12 if stacks != 8 else 3):
        draw = random.Random(seed)
        warehouse = {"x": 5, "y": 5, "height": 4, "bin_length": 0.45, "acceleration": draw.choice([None, 1.0])}
        layout = [[f"{stack}.{layer}" for layer in range(3)] for stack in range(25)]
        order = [name for stack in draw.sample(layout, stacks) for name in stack[: draw.randint(1, 2)]]
        game = Reference({"warehouse": warehouse, "stacks": layout, "orders": [order]})
        assert list(Simulator(Instance(warehouse, layout, [order])).targets) == game.pending


def test_path_through_twelve_stacks_is_exact_and_through_thirteen_is_nearest_first():
    # One line of stacks, entered at 5. The nearest next stack is always to the right, but turning left first
    # is shorter: 3 + 13 cells against 10 + 13.
    def sequence(stacks):
        layout = [[stack, f"top{stack}"] for stack in range(18)]
        warehouse = {"x": 18, "y": 1, "height": 3, "port": [5, 1]}
        return list(map(int, Simulator(Instance(warehouse, layout, [stacks])).targets))

    assert sequence([2, *range(5, 16)]) == [5, 2, *range(6, 16)]
    assert sequence([2, *range(5, 17)]) == [*range(5, 17), 2]


@pytest.mark.parametrize("name", ["company-m", "greedy"])
def test_rules_of_thumb_follow_the_reference(name):
    agent, every_rule = make_agent(name), ALL_RULES + ANY_SOURCE_RULES
    for seed in range(300):
        data, rules = random_instance(seed, most_side=4), every_rule[seed % len(every_rule)]
        game, simulator = Reference(data, *rules), Simulator(Instance.from_dict(data), keywords_of(rules))
        while game.legal:
            action = agent.act(simulator.observe(), simulator.clone())
            if game.load is None:
                assert action == game.stack_of(game.pending[0])
            else:
                assert action == getattr(game, name.replace("-", "_"))()
            game.play(action)
            simulator.play(action)
