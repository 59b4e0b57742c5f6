"""Which fleet is named, from made-up figures."""

import pandas as pd
import pytest

from autostore_env.eval.sweep.answers import answer_all, verdict
from autostore_env.eval.sweep.limit import PORTS_PICKING, PORTS_TAKEN, USES
from autostore_env.eval.sweep.measures import Failure, Outcome
from autostore_env.eval.sweep.question import Question
from autostore_env.eval.sweep.variants import Variant

SHARES = dict.fromkeys([*USES, PORTS_PICKING, PORTS_TAKEN], 0.0) | {"robots": 0.4, "open orders": 0.6}


def outcome(robots, ports, rates, agent="put-back", settings=(), lead=100):
    figures = pd.DataFrame({"bins_per_hour": rates, "p95_lead_seconds": lead})
    return Outcome(agent, Variant(robots, ports, settings), figures, SHARES, None, None)


def said(outcomes, failures=(), **question):
    answers = answer_all(outcomes, failures, Question(**question))
    return {answer.subject: " ".join([f"{answer.fleet}.", *answer.remarks]) for answer in answers}


@pytest.mark.parametrize(
    ("rates", "expected"),
    [
        ([410, 412, 414, 416, 418], "met"),
        ([401, 401, 401, 401, 440], "unsure"),  # Every layout meets it, but the interval starts at 388.
        ([399, 420, 420, 420, 420], "unsure"),  # The interval starts at 404, but one layout misses.
        ([380, 390, 399, 405, 410], "missed"),
    ],
)
def test_a_target_is_met_only_by_the_whole_interval_and_every_layout(rates, expected):
    assert verdict(outcome(4, 1, rates), Question(bins_per_hour=400)) == expected


FLEETS = [
    outcome(4, 1, [199, 201, 203], lead=900),
    outcome(8, 1, [339, 340, 341], lead=200),
    outcome(12, 1, [419, 420, 421]),
    outcome(8, 3, [409, 410, 411]),
    outcome(4, 1, [404, 405, 406], "mine"),
]


def test_the_smallest_fleet_has_the_fewest_robots_and_meets_every_target():
    assert said(FLEETS, bins_per_hour=300)["put-back"].startswith("8 robots and 1 port. It gives 340 bins an hour")
    assert said(FLEETS, bins_per_hour=300, p95_lead_seconds=150)["put-back"].startswith("8 robots and 3 ports.")
    assert "That saves 4 robots against put-back." in said(FLEETS, bins_per_hour=300)["mine"]
    noisy = said(FLEETS, bins_per_hour=200)["put-back"]
    assert noisy.startswith("8 robots and 1 port.") and "4 robots and 1 port meet the target on average" in noisy


def test_prices_and_availability_decide_the_cheapest_fleet():
    # 12 + 1: 12 × 10 + 24 = 144, and 8 + 3: 152. At 80% they are 15 × 10 + 24 = 174, and 10 × 10 + 72 = 172.
    prices = {"bins_per_hour": 400, "robot_price": 10, "port_price": 24}
    always, charging = said(FLEETS, **prices), said(FLEETS, **prices, availability=0.8)
    assert always["put-back"].startswith("12 robots and 1 port.") and "It costs 144." in always["put-back"]
    assert charging["put-back"].startswith("10 robots (8 at work) and 3 ports.")
    assert "It costs 172." in charging["put-back"]
    assert "It costs 74. That saves 98 against put-back." in charging["mine"]
    assert Question(bins_per_hour=1, availability=0.7).robots_to_buy(21) == 30


@pytest.mark.parametrize(
    ("by_line", "worst"), [(False, "Mon 2024-03-04, with 2 of 3 orders"), (True, "Tue 2024-03-05, with 9 of 9 lines")]
)
def test_the_answer_names_the_day_with_the_most_that_is_late(by_line, worst):
    due = pd.to_datetime(["2024-03-04 18:00"] * 3 + [None, "2024-03-05 18:00"])
    orders = pd.DataFrame({"lines": [1, 2, 3, 50, 9], "due": due, "on_time": [False, False, True, None, False]})
    figures = pd.DataFrame({"on_time_share": [0.25, 0.25], "line_on_time_share": 0.2})
    only = Outcome("mine", Variant(1, 1, ()), figures, SHARES, None, orders)
    assert worst in said([only], on_time_share=0.1, cut_off="15:00", by_line=by_line)["mine"]


def test_each_combination_of_settings_has_its_own_answer():
    quick, slow = (("port_seconds", 8),), (("port_seconds", 20),)
    outcomes = [outcome(4, 1, [500, 501], settings=quick), outcome(4, 1, [170, 170], settings=slow)]
    answers = said(outcomes, [Failure("put-back", Variant(8, 1, slow), "raised")], bins_per_hour=400)
    assert answers["put-back (port_seconds=8)"].startswith("4 robots and 1 port.")
    assert answers["put-back (port_seconds=20)"] == (
        "no fleet of this sweep. The nearest, 4 robots and 1 port, gives 170 bins an hour in every layout. "
        "While it has work, its limit is open orders: try more with --set open_orders. "
        "Fleets with which the agent failed are left out."
    )
