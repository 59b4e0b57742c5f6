"""The limit, on a site built to have each. Lifting the named limit must gain more than more robots do."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest

from autostore_env import Generator, Instance, Rules, SiteSimulator
from autostore_env.agents import make_agent
from autostore_env.eval.episode import play_batch, replay
from autostore_env.eval.sweep.limit import PORTS_PICKING, PORTS_TAKEN, USES, job_steps, limit_of, time_shares

GRID = {"x": 12, "y": 8, "height": 6}
USUAL = {"warehouse": GRID, "orders": 120, "robots": 10, "open_orders": 12, "traffic": True, "demand_share": 0.5}
SHALLOW = {"warehouse": {"x": 10, "y": 8, "height": 2, "port_seconds": 1}, "ports": 4, "demand_share": 0.2}
BUILT = {
    "robots": ({"robots": 2}, None),
    "ports": ({"warehouse": GRID | {"port_seconds": 30}, "ports": 1}, {"ports": 2}),
    "open orders": ({"open_orders": 1, "order_size": 2}, {"open_orders": 2}),
    "traffic": (SHALLOW | {"robots": 20}, {"traffic": False}),
    "busy stacks": ({"parking": False}, {"parking": True}),
    "supply of orders": ({"orders_per_hour": 15}, {"orders_per_hour": 30}),
}
"""For each limit, a site that has it, and what lifts it."""
put_back = cache(lambda: make_agent("put-back", "site"))


def shares_of(site, rules, actions):
    events = pd.DataFrame(SiteSimulator.event_table(site, rules, actions))
    return time_shares(site, events, job_steps(site, events), np.array([len(order) for order in site.orders]))


def played(site):
    """The seconds that `put-back` takes, and the shares."""
    ((actions, _),) = play_batch([site], put_back(), Rules("site"), 0, lambda *_: True)
    return replay(site, Rules("site"), actions).totals["seconds"], shares_of(site, Rules("site"), actions)


def draw(keywords):
    return Generator("site", **USUAL | keywords).draw(0)


@pytest.mark.parametrize("limit", USES)
def test_the_named_limit_is_the_one_worth_lifting(limit):
    keywords, lifted = BUILT[limit]
    site = draw(keywords)
    seconds, shares = played(site)
    assert limit_of(shares) == limit, shares
    assert sum(shares[name] for name in USES) == pytest.approx(1) and min(shares.values()) >= 0
    gain_by_robots = seconds / played(draw(keywords | {"robots": site.site.robots * 3 // 2}))[0]
    if lifted is None:
        assert gain_by_robots > 1.35
    else:
        assert gain_by_robots < 1.15 and seconds / played(draw(keywords | lifted))[0] > 1.35


def test_ports_that_wait_for_a_crowd_of_robots_to_move_up_are_not_the_limit():
    crowd = {"robots": 24, "ports": 2, "warehouse": GRID | {"port_seconds": 3}, "turn_seconds": 1}
    seconds, shares = played(draw(crowd))
    assert shares[PORTS_TAKEN] > 0.7 and limit_of(shares) == "traffic", shares
    assert seconds / played(draw(crowd | {"traffic": False, "turn_seconds": 0}))[0] > 1.5


def test_open_orders_that_are_stuck_for_lack_of_room_are_not_the_limit():
    cramped = {"robots": 16, "open_orders": 2, "parking": False, "warehouse": {"x": 8, "y": 8, "height": 12}}
    _, shares = played(draw(cramped))
    assert shares["open orders"] > shares["busy stacks"] and limit_of(shares) == "busy stacks", shares
    assert played(draw(cramped | {"parking": True}))[0] < 0.8 * played(draw(cramped | {"open_orders": 4}))[0]


def test_quiet_hours_and_nights_do_not_hide_the_limit_of_the_busy_ones():
    # An order an hour for twelve hours, a rush of an hour or so, and a night before the last order.
    site = draw({"robots": 2, "orders": 60, "pauses": [[60_000, 600_000]]})
    site = replace(site, release_seconds=[*range(0, 43_200, 3600), *[43_200] * 47, 60_001])
    assert limit_of(played(site)[1]) == "robots"


def test_digging_ahead_is_spare_time():
    site, rules = draw({"orders": 8, "orders_per_hour": 10, "robots": 4}), Rules("site", dispatch="agent")
    simulator = SiteSimulator(site, rules)
    while not simulator.done:
        simulator.play(simulator.action_mask().argmax())  # It never rests while there is anything to dig out.
    assert simulator.figures()["robot_utilisation"] > 0.9
    shares = shares_of(site, rules, simulator.actions)
    assert shares["robots"] < 0.7 and sum(shares[name] for name in USES) == pytest.approx(1)


def test_the_shares_of_three_robots_at_one_port_by_hand():
    # Only picks take time. Two orders of one line are open: one robot is served, one queues, and one has no order.
    grid = {"x": 8, "y": 5, "height": 1, "horizontal_speed": 1e6, "vertical_speed": 1e6, "port_seconds": 100}
    stacks, orders = [[name] for name in range(40)], [[name] for name in range(40)]
    _, shares = played(Instance(grid, stacks, orders, site={"robots": 3, "open_orders": 2}))
    expected = dict.fromkeys(USES, 0) | dict.fromkeys(["robots", "ports", "open orders"], 1 / 3)
    expected |= {PORTS_PICKING: 1, PORTS_TAKEN: 1}
    assert shares == pytest.approx(expected, abs=1e-3)
