"""The built-in agents for a site."""

import math
import random
from dataclasses import replace

import numpy as np
import pytest

from autostore_env import Generator, InputError, Instance, Rules, Simulator, SiteSimulator
from autostore_env.agents import make_agent
from autostore_env.agents.built_in import SITE_AGENTS
from tests.site.floors import random_floor, random_traffic
from tests.site.reference import SiteReference
from tests.site.test_clones import SMALL

COMPILED = sorted(set(SITE_AGENTS) - {"random"})
# With every access checked, `search` takes minutes and gigabytes to compile.
BOUNDS_CHECKED = [name if name == "search" else pytest.param(name, marks=pytest.mark.kernels) for name in COMPILED]


def play(instance, agent, rules=None):
    simulator = SiteSimulator(instance, rules)
    while not simulator.done:
        simulator.play(agent.act(None, simulator))
    return simulator


def dedicated(game, data, view):
    home = next(stack for stack, names in enumerate(data["stacks"]) if game.decider.carries in names)
    return home if home in game.legal else game.nearest(replace(game.decider, cell=game.cell(home)), game.legal)


def class_based(game, data, view):
    weights = [view.demand(name) for names in data["stacks"] for name in names]
    higher = np.mean([weight > view.demand(game.decider.carries) for weight in weights])
    drives = [sum(game.travel(port, game.cell(stack)) for port in game.ports) for stack in range(len(game.stacks))]
    real = sorted(drives[stack] for stack, _ in game.real_stacks())
    borders = [real[math.ceil(share * len(real)) - 1] + 1_000 * len(game.ports) for share in (0.2, 0.5)]
    wanted = sum(higher >= share for share in (0.2, 0.5))
    apart = {stack: abs(sum(drives[stack] > border for border in borders) - wanted) for stack in game.legal}
    return game.nearest(game.decider, [stack for stack in apart if apart[stack] == min(apart.values())])


@pytest.mark.kernels
@pytest.mark.parametrize(("name", "returns_to"), [("dedicated", dedicated), ("class-based", class_based)])
def test_storage_strategies_follow_their_definitions(name, returns_to, sites=80):
    agent, differ = make_agent(name, "site"), 0
    for seed in range(sites):
        data, dispatch = random_floor(f"{name}{seed}", most_side=6), ("rule", "agent")[seed % 2]
        game, simulator = SiteReference(data, dispatch), SiteSimulator(Instance.from_dict(data), {"dispatch": dispatch})
        while game.legal:
            action = returns_to(game, data, simulator) if game.decision == "return" else game.plain_agent("put-back")
            assert agent.act(None, simulator) == action
            differ += action != game.plain_agent("put-back")
            game.play(action)
            simulator.play(action)
    assert differ > sites


def test_foresight_restacks_the_least_wanted_bin_first_and_counts_a_known_line_as_wanted(toy):
    stacks, demand = [[1, 2, 3], [4, 5, 6], [7, 8, 9], []], {"1": 1, "2": 1, "3": 2}

    def first_restacked(orders, lookahead):
        instance = Instance(toy.warehouse, stacks, orders, demand, site={"robots": 1, "open_orders": 1})
        simulator = SiteSimulator(instance, Rules("site", lookahead=lookahead))
        simulator.play_all([2, 1])
        return simulator.stack(make_agent("foresight", "site").act(None, simulator))[-1]

    assert first_restacked([[1], [2]], lookahead=0) == "2"
    assert first_restacked([[1], [2]], lookahead=1) == "3"


def test_foresight_serves_more_than_put_back_and_that_more_than_leave():
    instance = Generator("site").draw(0, "validation")
    seconds = [play(instance, make_agent(name, "site")).seconds for name in ("foresight", "put-back", "leave")]

    assert seconds[0] * 1.1 < seconds[1] < seconds[2]


@pytest.mark.parametrize("name", BOUNDS_CHECKED)
def test_an_agent_keeps_to_a_narrower_mask_and_to_its_choice_where_that_is_left(name, sites=15):
    agent = make_agent(name, "site", time_limit=0.001)
    for seed in range(sites):
        instance, draw = Instance.from_dict(random_floor(seed)), random.Random(seed)
        simulator = SiteSimulator(instance, {"dispatch": ("rule", "agent")[seed % 2]})
        while not simulator.done:
            free, legal = (
                agent.act(seen := simulator.observe(), simulator),
                np.flatnonzero(simulator.action_mask()).tolist(),
            )
            allowed = draw.sample(legal, draw.randint(1, len(legal)))
            action = agent.act(seen | {"action_mask": np.isin(range(len(seen["action_mask"])), allowed)}, simulator)
            # A network compares its stacks with each other, so leaving one out may change its mind.
            assert action == free if free in allowed and name != "ppo" else action in allowed
            simulator.play(action)


@pytest.mark.parametrize("name", BOUNDS_CHECKED)
def test_an_agent_serves_every_line_of_a_crowded_site_with_traffic_and_estimated_demand(name, sites=12):
    agent = make_agent(name, "site", time_limit=0.001)
    for seed in range(sites):
        instance = random_traffic(f"{name}{seed}")
        instance = replace(instance, site=replace(instance.site, demand_half_life=5))
        end = play(instance, agent, {"dispatch": ("agent", "rule")[seed % 2]})
        assert sum(end.bins_above) == sum(len(set(order)) for order in instance.orders)


@pytest.mark.parametrize("dispatch", ["rule", "agent"])
@pytest.mark.parametrize("name", COMPILED)
def test_no_agent_sees_an_order_that_it_may_not_know(name, dispatch):
    # Compiled agents get the true state, not a clone, so this rests on the accessors.
    instance, known = Generator("site", **SMALL, orders=40, orders_per_hour=500).draw(0), 25
    other = replace(
        instance,
        orders=[*instance.orders[:known], *reversed(instance.orders[: 40 - known])],
        release_seconds=[seconds + 1e5 * (order >= known) for order, seconds in enumerate(instance.release_seconds)],
    )
    # Each has its own agent, or `search` would answer from the plan that it made for the first.
    first, second, third = (make_agent(name, "site", time_limit=0.002) for _ in range(3))
    rules = Rules("site", lookahead=3, dispatch=dispatch)
    one, two = SiteSimulator(instance, rules), SiteSimulator(other, rules)
    while one.order_index + len(one.open_orders) + len(one.later_orders) <= known:
        action = first.act(one.observe(), one)
        assert action == second.act(two.observe(), two) == third.act(one.observe(), one.clone())
        one.play(action)
        two.play(action)
    assert one.order_index > 12


def test_an_agent_on_a_task_that_it_cannot_play_is_refused(toy):
    with pytest.raises(InputError, match=r"'greedy' plays the tasks relocation, order, shift, not 'site'.*put-back"):
        make_agent("greedy", "site")
    with pytest.raises(InputError, match="'put-back' plays the task 'site', not 'shift'"):
        make_agent("put-back", "shift")
    with pytest.raises(InputError, match="needs a site's simulator"):
        make_agent("put-back", "site").act(None, Simulator(toy, Rules("shift")))
