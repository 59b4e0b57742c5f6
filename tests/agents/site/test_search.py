"""`search` for a site. `test_agents.py` holds it to hidden orders and to a narrower mask."""

import numpy as np
import pytest

from autostore_env import Generator, InputError, Instance, Rules, SiteSimulator
from autostore_env.agents import make_agent
from autostore_env.agents.site.foresight import new_scratch
from autostore_env.agents.site.search_layout import (
    BLOCKER_MOVES,
    HOISTS,
    PORT_DRIVES,
    TERMS,
    add_terms,
    known_orders_seconds,
    new_estimate,
    unknown_orders_seconds,
)
from autostore_env.problem.rules import SITE_OBJECTIVES
from autostore_env.site import copies
from autostore_env.site.simulator import core_state
from tests.agents.site.test_agents import play
from tests.site.test_clones import SMALL

FORESIGHT = "foresight", "site"


def search(time_limit=0.002, **options):
    return make_agent("search", "site", time_limit=time_limit, **options)


@pytest.mark.parametrize("objective", SITE_OBJECTIVES)
def test_it_is_never_worse_than_foresight_where_one_plan_covers_the_run(objective):
    agent, rules, gains = search(), Rules("site", objective=objective), []
    for seed in range(10):
        instance = Generator("site", **SMALL, orders=3).draw(seed)
        agent.reset(seed)
        gains.append(play(instance, make_agent(*FORESIGHT), rules).objective - play(instance, agent, rules).objective)
    assert min(gains) >= 0 < max(gains)


def test_the_seed_and_the_limit_fix_the_plan_and_without_time_it_is_foresights():
    instance, agent = Generator("site", **SMALL, orders=20).draw(0), search()
    first, without_reset = play(instance, agent).actions, play(instance, agent).actions
    agent.reset(1)

    assert first == without_reset == play(instance, search(base="foresight")).actions != play(instance, agent).actions
    assert first != play(instance, search(0)).actions == play(instance, make_agent(*FORESIGHT)).actions


def test_another_base_is_refused():
    with pytest.raises(InputError, match="improves foresight and takes no other base, got 'put-back'"):
        search(base="put-back")


def test_a_blocker_of_two_known_lines_counts_once(toy):
    # The robot has lifted 9 off 8. Bin 3 blocks 2; and 1, wanted after it, then lies on top.
    stacks = [[1, 2, 3], [4, 5, 6], [7, 8, 9], []]
    simulator = SiteSimulator(Instance(toy.warehouse, stacks, [[8], [2], [1]], site={"robots": 1, "ports": [[-1, 0]]}))
    state, hoist, drive = core_state(simulator), simulator.hoist_seconds, simulator.travel_seconds(4)[0]

    expected = (
        BLOCKER_MOVES * (hoist[2] + simulator.travel_seconds(0)[1])
        + 2 * PORT_DRIVES * drive
        + HOISTS * (hoist[1] + hoist[2])
    )
    assert known_orders_seconds(state, 0, new_scratch(state)) == pytest.approx(expected)


def test_the_remembered_estimate_is_the_weighted_sum_of_the_terms():
    weights, generator = np.random.default_rng(0).normal(size=TERMS), Generator("site", **SMALL, orders=6)
    instance, grid = generator.draw(0), generator.warehouse
    estimate = new_estimate(weights, grid.stacks, grid.height)
    for name in ("put-back", "leave", "foresight"):
        state, terms = core_state(play(instance, make_agent(name, "site"))), np.zeros(TERMS)
        for stack in range(grid.stacks):
            add_terms(state, 0, stack, grid.height, terms)
        assert unknown_orders_seconds(state, 0, estimate) == pytest.approx(weights @ terms)


def test_a_row_loaded_anew_plays_as_an_instance_with_the_layout_that_was_left():
    instance, agent = Generator("site", **SMALL, orders=10).draw(0), make_agent(*FORESIGHT)
    end = play(instance, agent)
    stacks = [end.stack(index) for index in range(instance.warehouse.stacks)]
    floors = [stack[0] for stack in stacks if stack][:4]
    again = Instance(instance.warehouse, stacks, [floors[:2], floors[2:]], instance.demand, site=instance.site)
    numbers = {
        name: index * instance.warehouse.height + below
        for index, stack in enumerate(instance.stacks)
        for below, name in enumerate(stack)
    }

    state, row = copies.with_room(copies.repeated(core_state(end), 2), orders=2, size=2), np.array([1])
    copies.load_anew(state, 0, 1, np.array([numbers[name] for name in floors]))
    copies.begin(state, 1)
    expected = play(again, agent)
    for action in expected.actions:
        assert agent.choose(state, row)[0] == action
        copies.play(state, 1, action)
    assert copies.lead_seconds(state, 1) == expected.totals["lead_seconds"] > 0
