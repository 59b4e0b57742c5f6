"""No agent sees an order beyond the lookahead."""

import pickle

import pytest

from autostore_env import Generator, Instance, Rules, Simulator
from autostore_env.agents import make_agent
from autostore_env.agents.built_in import PAIR_AGENTS
from autostore_env.problem.settling import settle_rules

FIRST = Generator("order", warehouse={"x": 4, "y": 3, "height": 5}, demand_share=0.5, orders=6, order_size=3).draw(0)
SHARED_ORDERS = 4
LATER = [[stack[0] for stack in FIRST.stacks if stack][:3]] * 5
OTHER = Instance(FIRST.warehouse, FIRST.stacks, [*FIRST.orders[:SHARED_ORDERS], *LATER], FIRST.demand)


@pytest.mark.parametrize("lookahead", [0, 1])
@pytest.mark.parametrize("name", sorted(set(PAIR_AGENTS) - {"oracle"}))
def test_other_later_orders_leave_the_earlier_actions_as_they_were(name, lookahead):
    # With no time, `search` can't depend on the clock; tests of its own cover it with time to think.
    agent, played = make_agent(name, "shift", **({"time_limit": 0} if name == "search" else {})), []
    for instance in (FIRST, OTHER):
        simulator = Simulator(instance, settle_rules({"task": "shift", "lookahead": lookahead}, None, agent))
        getattr(agent, "reset", lambda seed: None)(0)
        while simulator.order_index + lookahead < SHARED_ORDERS:
            simulator.play(agent.act(simulator.observe(), simulator.clone()))
        played.append(simulator.actions)
    assert played[0] == played[1]
    assert len(played[0]) > 5


@pytest.mark.parametrize("lookahead", [0, 2])
def test_a_clone_holds_no_byte_that_depends_on_an_unknown_order(lookahead):
    first, other = (Simulator(instance, Rules("shift", lookahead=lookahead)) for instance in (FIRST, OTHER))

    def content(simulator):
        rows = simulator.clone()._rows
        arrays = [array.tolist() for array in rows.state._replace(path_seconds=rows.state.route)]
        return pickle.dumps(arrays), {**vars(rows), "state": None, "seen_starts": rows.seen_starts.tolist()}

    while first.order_index + lookahead < SHARED_ORDERS:
        assert content(first) == content(other)
        action = first.action_mask().argmax()
        first.play(action), other.play(action)
    assert content(first) != content(other)
