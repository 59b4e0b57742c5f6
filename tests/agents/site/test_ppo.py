"""The site's shortlist, which `ppo` plays, and the network `site-network`."""

import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
import torch

from autostore_env import Generator, Instance, Rules, SiteSimulator
from autostore_env.agents import SiteNetwork, make_agent
from autostore_env.agents.batch_agent import FIRST_ROW
from autostore_env.agents.batched_play import load_rows, play_rows_out
from autostore_env.agents.learned.shortlist.site_lens import CONTEXT_FEATURES, STACK_FEATURES, SiteLens
from autostore_env.eval.episode import play
from autostore_env.site.simulator import core_state

SMALL = {"warehouse": {"x": 5, "y": 3, "height": 5}, "fill": 0.85, "robots": 3, "orders": 12}
REAL = SMALL | {"no_stack": [[2, 1]], "fill": 0.8, "traffic": True, "demand_half_life": 100, "pauses": [[60, 200]]}


def test_the_features_of_a_dig_by_hand(toy):
    # Bin 3 hangs over stack 0 on its way off bin 1. Stack 1 is full, and the next order wants its top bin.
    stacks, orders = [[1, 2, 3], [4, 5, 6], [7], []], [[1], [6], [7]]
    simulator = SiteSimulator(Instance(toy.warehouse, stacks, orders, site={"robots": 1, "open_orders": 1}))
    [actions], [candidates], [context] = SiteLens(4).look(core_state(simulator), FIRST_ROW)
    full, short, empty = (
        dict(zip(STACK_FEATURES, candidates[actions == stack][0], strict=True)) for stack in (1, 2, 3)
    )
    context = dict(zip(CONTEXT_FEATURES, context, strict=True))

    assert sorted(actions) == [-1, 1, 2, 3]
    unit = 2.5 + 2  # The mean drive from the port, and a hoist to layer 2.
    parking = {"parks": 1, "parking_drive": 4 * 2 / unit, "parking_due": 0.5**0.5}
    assert {name: value for name, value in full.items() if value} == pytest.approx(parking)
    expected = {"drive": 2 * 1 / unit, "hoist": 3 * 2 / unit, "last_slot": 1 / 2, "bin_due": 3**-0.5, "fits": 1}
    assert {name: short[name] for name in expected} == pytest.approx(expected)
    assert (empty["hoist"], empty["is_due"], empty["warmth"]) == pytest.approx((3 * 3 / unit, 0, 0))
    assert (context["left_here"], context["none_parked"], context["returning"]) == (2 / 4, 1, 0)


@pytest.mark.kernels
@pytest.mark.parametrize("dispatch", ["rule", "agent"])
@pytest.mark.parametrize("keywords", [SMALL, SMALL | {"parking": False, "order_size": (6, 14), "orders": 3}, REAL])
def test_the_shortlist_holds_different_legal_actions_and_all_of_a_few(keywords, dispatch):
    simulator, lens = SiteSimulator(Generator("site", **keywords).draw(0), {"dispatch": dispatch}), SiteLens(6)
    random, decisions = np.random.default_rng(0), set()
    while not simulator.done:
        allowed = simulator.action_mask() & (random.random(len(simulator.action_mask())) < 0.8)
        allowed = allowed if allowed.any() else simulator.action_mask()
        [actions], candidates, context = lens.look(core_state(simulator), FIRST_ROW, allowed)
        listed = actions[actions >= 0]
        assert allowed[listed].all() and len(set(listed)) == len(listed) == min(allowed.sum(), 6)
        assert np.isfinite(candidates).all() and np.isfinite(context).all()
        decisions.add(simulator.decision)
        simulator.play(random.choice(listed))
    assert {"dig", "return"} <= decisions and ("job" in decisions) == (dispatch == "agent")


@pytest.mark.parametrize(("keywords", "dispatch"), [(SMALL, "rule"), (SMALL | {"orders_per_hour": 60}, "agent")])
def test_doubling_every_duration_changes_no_choice_of_ppo(keywords, dispatch):
    # No duration here needs rounding to microseconds, which could change the sequence of two events.
    sizes = {"bin_length": 0.75, "bin_width": 0.5, "bin_height": 0.25, "acceleration": None}

    def actions(scale):
        physics = {
            "horizontal_speed": 2 / scale,
            "vertical_speed": 1 / scale,
            "grip_seconds": scale,
            "port_seconds": 8 * scale,
        }
        instance = Generator("site", **keywords | {"warehouse": keywords["warehouse"] | sizes | physics}).draw(0)
        instance = replace(
            instance, release_seconds=[scale * round(each) for each in instance.release_seconds or [0] * 12]
        )
        return play(instance, make_agent("ppo", "site"), Rules("site", dispatch=dispatch)).actions

    assert actions(1) == actions(2)


def test_ppo_plays_alone_as_in_a_batch_and_with_durations_that_need_rounding():
    slow = {"horizontal_speed": 1.55, "acceleration": 0.2, "vertical_speed": 0.8, "grip_seconds": 3, "port_seconds": 16}
    agent, rules = make_agent("ppo", "site"), Rules("site")
    alone = [play(Generator("site", orders=15).draw(seed), agent, rules).actions for seed in range(4)]
    batch = load_rows([Generator("site", orders=15, warehouse=slow).draw(seed) for seed in range(4)], rules, agent)
    assert play_rows_out(batch, agent).actions == alone


def test_a_close_look_by_hand(toy):
    # Bin 3 hangs over stack 0 on its way off bin 1. Stack 1 is full, and the next order wants its top bin.
    stacks, orders = [[1, 2, 3], [4, 5, 6], [7], []], [[1], [6], [7]]
    instance = Instance(toy.warehouse, stacks, orders, site={"robots": 1, "open_orders": 1})
    seen = {key: torch.tensor(table[None]) for key, table in SiteSimulator(instance).observe().items()}
    network = SiteNetwork(None)

    [[full, short, empty]] = network.describe_stacks(seen, torch.tensor([[1, 2, 3]])).tolist()
    [decision] = network.describe_decision(seen).tolist()

    assert (full[:16], full[17], full[19:]) == ([0] * 16, pytest.approx(np.log(51) / 3), [0] * 3)
    assert short[7:15] == pytest.approx([np.log(1 + 100 / 3) / 3, 1, 1, 1, 1 / 2, 0, 0, 1])
    assert empty[7:15] == pytest.approx([0, 0, 0, 0, 1 / 3, 0, 0, 1])
    assert decision[:3] + decision[9:13] == pytest.approx([1, 0, 0, 2 / 4, 1, 1 / 2, np.log(0.1) / 2])


def test_ppo_beats_put_back_and_plays_without_torch():
    script = """
import sys
from autostore_env import Generator, Rules
from autostore_env.agents import make_agent
from autostore_env.eval.episode import play
instance = Generator("site", orders=100).draw(0, "validation")
ppo, put_back = (play(instance, make_agent(name, "site"), Rules("site")).objective for name in ("ppo", "put-back"))
print(ppo < put_back, "torch" in sys.modules)
"""
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout == "True False\n"
