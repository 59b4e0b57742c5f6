"""A site's `foresight`: its units, its choice of jobs, and its prices as shaping."""

from dataclasses import replace

import gymnasium as gym
import numpy as np
import pytest

from autostore_env import Generator, InputError, Instance, SiteSimulator
from autostore_env.agents import foresight_shaping, make_agent
from autostore_env.agents.site.foresight import DIG_MOVES
from autostore_env.agents.site.foresight_constants import TUNED
from tests.agents.site.test_agents import play

SITE, REST = gym.spec("AutoStore/Site-v0"), 4
SMALL = {"warehouse": {"x": 5, "y": 3, "height": 5}, "fill": 0.85, "robots": 3, "orders": 12}
# Each duration is a whole number of microseconds, so doubling them rounds nothing.
EXACT = {"x": 6, "y": 4, "height": 6, "horizontal_speed": 2.5, "vertical_speed": 1.5, "acceleration": None}


def slowed(instance):
    """With every duration doubled."""
    grid = instance.warehouse
    slower = {name: getattr(grid, name) / 2 for name in ("horizontal_speed", "vertical_speed")}
    longer = {name: getattr(grid, name) * 2 for name in ("grip_seconds", "port_seconds")}
    site = replace(instance.site, pauses=[[2 * start, 2 * end] for start, end in instance.site.pauses])
    return replace(instance, warehouse=replace(grid, **slower, **longer), site=site)


@pytest.mark.parametrize("dispatch", ["rule", "agent"])
def test_doubling_every_duration_changes_no_choice(dispatch):
    instance = Generator("site", warehouse=EXACT, fill=0.9, orders=60, pauses=[[100, 400]]).draw(0)
    usual, slow = (play(each, make_agent("foresight"), {"dispatch": dispatch}) for each in (instance, slowed(instance)))

    assert slow.actions == usual.actions
    assert slow.seconds == 2 * usual.seconds


def paused(toy, orders, demand=None, **rules):
    """One robot, while the ports are closed. The last order is released too late to be known."""
    site, releases = {"robots": 1, "pauses": [[0, 500]]}, [0] * len(orders) + [600]
    instance = Instance(toy.warehouse, toy.stacks, [*orders, [4]], demand, site=site, release_seconds=releases)
    return SiteSimulator(instance, {"dispatch": "agent", **rules})


def play_the_pause(simulator, name="foresight"):
    agent = make_agent(name, "site")
    while simulator.paused:
        simulator.play(agent.act(None, simulator))
    return [simulator.stack(index)[-1:] for index in range(4)]


def test_in_a_pause_it_brings_the_known_bins_to_the_top_and_a_plain_agent_rests(toy):
    assert {("1",), ("5",)} <= set(play_the_pause(paused(toy, [[1, 5]])))
    play_the_pause(plain := paused(toy, [[1, 5]]), "put-back")
    assert list(plain.actions) == [REST]


def test_it_fetches_nothing_where_work_counts(toy):
    play_the_pause(simulator := paused(toy, [[1, 5]], objective="work"))
    assert list(simulator.actions) == [REST]


def test_it_tidies_a_bin_that_the_users_forecast_makes_much_wanted(toy):
    nearly_equal = dict.fromkeys("23456", 1.0) | {"1": 1.1}
    play_the_pause(without := paused(toy, [[4]], nearly_equal))
    assert list(without.actions) == [REST]
    simulator = paused(toy, [[4]], nearly_equal)
    simulator.set_demand({"1": 100, "4": 1})
    assert ("1",) in play_the_pause(simulator)


def test_it_serves_a_waiting_line_whenever_one_is_legal():
    instance, choices = Generator("site", **SMALL | {"orders": 30}, open_orders=1).draw(0), 0
    simulator, agent = SiteSimulator(instance, {"dispatch": "agent"}), make_agent("foresight")
    while not simulator.done:
        action, mask = agent.act(None, simulator), simulator.action_mask()
        serves = [stack for stack, errand in simulator.errands.items() if errand.kind == "serve" and mask[stack]]
        assert action in serves or not serves
        choices += 0 < len(serves) < mask.sum()
        simulator.play(action)
    assert choices > 10


@pytest.mark.parametrize("dispatch", ["rule", "agent"])
def test_shaping_charges_nothing_for_its_choice_and_changes_only_the_reward(dispatch):
    shaped, plain = (gym.make(SITE, **SMALL, dispatch=dispatch, shaping=each) for each in ("foresight", None))
    (seen, _), _ = shaped.reset(seed=0), plain.reset(seed=0)
    rule, random, charged, done = make_agent("foresight", "site"), np.random.default_rng(0), 0, False
    while not done:
        own, action = rule.act(None, plain.unwrapped.state), random.choice(np.flatnonzero(seen["action_mask"]))
        seen, reward, done, _, info = shaped.step(action)
        assert info["true_reward"] == plain.step(action)[1]
        assert reward == pytest.approx(0, abs=1e-9) if action == own else -np.inf < reward < 1e-9
        charged += reward < -0.01
    assert charged > 30


def test_shaping_by_hand(toy):
    stacks, demand = [[1, 2, 3], [4, 5, 6], [7, 8, 9], []], {"1": 1, "2": 1, "3": 7}
    instance = Instance(toy.warehouse, stacks, [[1]], demand, site={"robots": 1})

    def reward(*actions, weight=1.0):
        env = gym.make(SITE, instance=instance, shaping=foresight_shaping(weight), illegal_penalty=100)
        env.reset()
        return [env.step(action)[1] for action in actions][-1]

    # Both blockers are parked. Restacking bin 3 first puts its demand of 7 under bin 2's of 1. A move takes 2 + 2 s.
    buried = -DIG_MOVES * 4 * (7 - 1) / (7 + 1 + TUNED.horizon)
    assert (reward(2, 1, 1), reward(2, 1, 2)) == pytest.approx((0, buried), abs=1e-5)
    assert reward(2, 1, 2, weight=0.25) == pytest.approx(0.25 * buried + 0.75 * reward(2, 1, 2, weight=0))
    # An illegal stack is charged as its stand-in, here the nearest, plus the penalty.
    assert reward(0) == pytest.approx(reward(2) - 100)


def test_shaping_refuses_an_objective_that_it_does_not_estimate():
    with pytest.raises(InputError, match="estimates seconds, not lead_time; use the shaping 'learned'"):
        gym.make(SITE, objective="lead_time", shaping="foresight")
