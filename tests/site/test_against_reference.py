"""The kernels against the second reading, on small crowded sites with odd physics."""

import random
from collections import Counter

import gymnasium as gym
import numpy as np
import pytest

from autostore_env import Instance, Rules, SiteSimulator
from autostore_env.agents.site.plain import Leave, PutBack
from autostore_env.problem.rules import OBJECTIVE_TOTALS, SITE_OBJECTIVES
from tests.site.floors import random_floor
from tests.site.reference import SiteReference, random_site

pytestmark = pytest.mark.kernels


def stacks_of(view):
    return [list(view.stack(index)) for index in range(view.warehouse.stacks)]


def test_simulator_follows_the_reference(sites=2_000):
    seen = Counter()
    for seed in range(sites):
        data, draw = random_site(seed), random.Random(seed)
        game, simulator = SiteReference(data), SiteSimulator(Instance.from_dict(data))
        while game.legal:
            assert np.flatnonzero(simulator.action_mask()).tolist() == game.legal
            assert simulator.decision == game.decision
            assert game.robots[simulator.decider] is game.decider
            assert simulator.totals == game.totals
            game.play(action := draw.choice(game.legal))
            simulator.play(action)
        assert simulator.done
        assert (simulator.totals, stacks_of(simulator)) == (game.totals, game.stacks)
        seen.update(game.seen)
    rare = ["pause", "empty order", "steps end together", "bin is carried", "stack is busy", "not admitted"]
    for situation in (*rare, "no stack for dig", "no stack for aside", "no stack for return"):
        assert seen[situation] >= sites // 200, situation


@pytest.mark.parametrize(("dispatch", "sites"), [("rule", 400), ("agent", 400)])
def test_floors_pauses_and_jobs_follow_the_reference(dispatch, sites):
    seen = Counter()
    for seed in range(sites):
        data, draw, lookahead = random_floor(seed), random.Random(seed), seed % 3
        rules = Rules("site", dispatch=dispatch, lookahead=lookahead)
        game, simulator = SiteReference(data, dispatch, lookahead), SiteSimulator(Instance.from_dict(data), rules)
        while game.legal:
            assert np.flatnonzero(simulator.action_mask()).tolist() == game.legal
            assert (simulator.decision, simulator.paused, simulator.totals) == (game.decision, game.paused, game.totals)
            assert game.robots[simulator.decider] is game.decider
            for stack, errand in simulator.errands.items():
                assert (errand.target, errand.port) == game.errand(stack)[::2]
                seen[errand.kind] += 1
            game.play(action := draw.choice([*game.legal, game.legal[-1]]))
            simulator.play(action)
        assert simulator.done
        assert (simulator.totals, stacks_of(simulator)) == (game.totals, game.stacks)
        seen.update(game.seen | {"no stack"} if game.no_stack else game.seen)
    wanted = ("closed ports",) if dispatch == "rule" else ("may rest", "must serve", "serve", "fetch")
    assert min(seen[situation] for situation in ("no stack", *wanted)) >= sites // 10


@pytest.mark.parametrize("objective", SITE_OBJECTIVES)
def test_env_follows_the_reference_and_loses_no_bin(objective, sites=80):
    for seed in range(sites):
        data, draw = random_site(f"{objective}{seed}"), random.Random(seed)
        game, bins = SiteReference(data), sorted(name for stack in data["stacks"] for name in stack)
        env = gym.make("AutoStore/Site-v0", instance=Instance.from_dict(data), objective=objective, lookahead=seed % 3)
        observation, _ = env.reset()
        view, total, ended = env.unwrapped.state, 0.0, False
        while not ended:
            assert observation in env.observation_space
            legal = game.legal or list(range(len(game.stacks)))
            assert np.flatnonzero(observation["action_mask"]).tolist() == legal
            action = draw.choice(legal) if draw.random() < 0.8 else draw.randrange(len(game.stacks))
            if game.legal:
                game.play(action if action in legal else game.nearest(game.decider, legal))
            observation, reward, ended, _, info = env.step(action)
            total += reward + 10 * (action not in legal)
            assert (ended, info["illegal_action"]) == (game.legal is None, action not in legal)
            assert total == pytest.approx(-game.totals[OBJECTIVE_TOTALS[objective]], abs=1e-8)
            assert stacks_of(view) == game.stacks
            assert list(view.agv_loads) == [robot.carries for robot in game.robots]
            assert sorted([*(name for stack in game.stacks for name in stack), *filter(None, view.agv_loads)]) == bins
            assert np.flatnonzero(view.busy).tolist() == sorted(game.busy)
            assert view.later_orders == tuple(tuple(order.unpicked) for order in game.known_orders(seed % 3))
        assert observation["action_mask"].all()
        assert {name: info[name] for name in game.totals} == game.totals
        assert view.heights.max() <= view.warehouse.height


@pytest.mark.parametrize(("name", "agent"), [("put-back", PutBack()), ("leave", Leave())])
def test_plain_agents_follow_the_reference(name, agent, sites=250):
    for seed in range(sites):
        data = random_site(f"{name}{seed}", most_side=6)
        game, simulator = SiteReference(data), SiteSimulator(Instance.from_dict(data), Rules("site"))
        while game.legal:
            game.play(action := game.plain_agent(name))
            assert agent.act(None, simulator) == action
            simulator.play(action)
        assert simulator.totals == game.totals
