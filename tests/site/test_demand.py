"""Demand that is estimated, drifts, or comes from a forecast."""

from collections import Counter
from dataclasses import replace

import gymnasium as gym
import numpy as np
import pytest

from autostore_env import SITE_STACK_COLUMNS, Generator, InputError, Instance, Rules, SiteSimulator, SiteView
from autostore_env.agents.batched_play import load_rows, play_rows_out
from autostore_env.agents.site.plain import PutBack
from autostore_env.kernels.demand_drawing import draw_drifting_orders
from autostore_env.kernels.rng import new_generator

SMALL = {"warehouse": {"x": 5, "y": 4, "height": 6}, "robots": 3, "fill": 0.9}


def bins_of(instance):
    return [name for stack in instance.stacks for name in stack]


def plain_estimate(names, start, half_life, lines):
    """As docs/site.md says, halving every count at every line."""
    keep = 0.5 ** (1 / half_life)
    past = min(1 / (1 - keep), len(names) / 2) if start is None else 1 / (1 - keep)
    counts = np.array([1.0 if start is None else start.get(name, 0) for name in names])
    counts *= past / counts.sum()
    for name in lines:
        counts *= keep
        counts[names.index(name)] += 1
    return 0.1 + 0.9 * counts / counts.mean()


@pytest.mark.kernels
@pytest.mark.parametrize(("half_life", "past_lines"), [(1, 50), (20, 0), (300, 200), (100_000, 200), (100_000, 0)])
def test_weights_follow_the_known_lines(half_life, past_lines):
    generator = Generator("site", demand_half_life=half_life, past_lines=past_lines, orders=30, **SMALL)
    instance = replace(generator.draw(1), release_seconds=[20 * order for order in range(30)])
    simulator, names = SiteSimulator(instance, Rules("site", lookahead=2)), bins_of(instance)
    while not simulator.done:
        known = simulator.order_index + len(simulator.open_orders) + len(simulator.later_orders)
        lines = [name for order in instance.orders[:known] for name in order]
        expected = plain_estimate(names, instance.demand, half_life, lines)
        assert [simulator.demand(name) for name in names] == pytest.approx(expected, rel=0.003)
        sums = simulator.slot_demand.sum(axis=1)
        assert simulator.observe()["stacks"][:, SITE_STACK_COLUMNS.index("demand")] == pytest.approx(sums / (sums + 6))
        simulator.play(PutBack().act(None, simulator))


def test_an_order_that_may_not_be_known_moves_no_weight():
    one = Generator("site", demand_half_life=10, orders=30, **SMALL).draw(0)
    other = replace(one, orders=[*one.orders[:8], *one.orders[:7:-1]])
    first, second = (SiteSimulator(each, Rules("site", lookahead=2)) for each in (one, other))
    assert np.array_equal(first.slot_demand, second.slot_demand)
    assert not np.array_equal(first.slot_demand, SiteSimulator(other, Rules("site", lookahead=3)).slot_demand)


def test_the_first_estimate_counts_a_past_and_hides_the_true_weights():
    true = Generator("site", **SMALL).draw(3)
    counted = Generator("site", demand_half_life=100, past_lines=50_000, **SMALL).draw(3)
    assert (counted.stacks, counted.orders) == (true.stacks, true.orders)
    counts, weights = (np.array(list(each.demand.values())) for each in (counted, true))
    assert (counts.sum(), (counts % 1).any()) == (50_000, False)
    expected = 50_000 * weights / weights.sum()
    assert np.abs((counts - expected) / np.sqrt(expected)).max() < 4.5
    assert Generator("site", demand_half_life=100, past_lines=0, **SMALL).draw(3).demand is None


def test_an_env_plays_what_the_generator_draws():
    keywords = {"floor": "Pooo\n.oo.\nooo#", "warehouse": {"height": 4}, "robots": 2, "orders": 50, "drift": 2}
    drawn = gym.make("AutoStore/Site-v1", **keywords)
    stored = gym.make("AutoStore/Site-v1", instance=Generator(preset="real", **keywords).draw(7))
    (seen, _), (expected, _), ended = drawn.reset(seed=7), stored.reset(), False
    while not ended:
        assert all(np.array_equal(seen[key], expected[key]) for key in expected)
        action = seen["action_mask"].argmax()
        (seen, _, ended, *_), (expected, *_) = drawn.step(action), stored.step(action)


@pytest.mark.parametrize("drift", [0, 0.25, 0.5])
def test_drift_is_the_share_of_bins_drawn_anew_in_a_thousand_orders(drift):
    truth, orders = np.full(2_000, 7, np.float32), (np.ones(1, np.int64), np.zeros(1_000, np.int32))
    scratch = np.zeros(1_001, np.int32), np.zeros(2_000), np.zeros(2_000, np.bool_)
    draw_drifting_orders(new_generator(0), truth, 1.0, float(drift), 123, *orders, *scratch)
    assert np.mean(truth != 7) == pytest.approx(drift, abs=0.005)


def test_late_orders_of_a_drifting_site_no_longer_follow_its_first_weights():
    def late_weight(drift):
        instance = Generator("site", orders=1_500, drift=drift).draw(0)
        late = [instance.demand[name] for order in instance.orders[1_000:] for name in order]
        return np.mean(np.log(late))

    # Log-normal weights with sigma 1.68 give requested bins a mean logarithm of sigma squared.
    assert (late_weight(0), late_weight(1)) == pytest.approx((1.68**2, 0), abs=0.5)


def test_an_endless_site_draws_from_the_truth_and_not_from_a_forecast():
    instance = Instance({"x": 2, "y": 2, "height": 3}, [[1, 2], [3], [], [4]], [[1]], {1: 1}, site={"robots": 1})
    # As an estimate, the file's weights are 3.7 for bin 1, and 0.1 for each of the others.
    for site, share in ((instance.site, 1), (replace(instance.site, demand_half_life=5), 3.7 / 4)):
        env = gym.make("AutoStore/Site-v1", instance=replace(instance, site=site), endless=True)
        env.reset(seed=0)
        seen, asked = env.unwrapped.set_demand({4: 1}), {}
        for _ in range(600):
            asked |= {order.order: order.lines for order in env.unwrapped.state.open_orders}
            seen = env.step(seen["action_mask"].argmax())[0]
        assert env.unwrapped.state.order_index > 200
        assert Counter(asked.values())["1",] / len(asked) == pytest.approx(share, abs=0.6 * (1 - share))


def test_a_forecast_is_what_views_errands_and_futures_go_by():
    stacks, site = [[1, 2, 3], [4], [], [5]], {"robots": 1, "pauses": [[0, 50]]}
    instance = Instance({"x": 2, "y": 2, "height": 3}, stacks, [[4]], {1: 1}, site=site)
    simulator = SiteSimulator(instance, Rules("site", dispatch="agent"))
    assert simulator.errands == {0: ("fetch", "1", None)}
    simulator.set_demand({2: 3, "5": 2})
    assert [simulator.demand(name) for name in "12345"] == pytest.approx([0, 3, 0, 0, 2])
    assert simulator.errands == {0: ("fetch", "2", None)}
    future = simulator.clone(future_orders=20, seed=0)
    assert {name for order in future.later_orders for name in order} == {"2", "5"}
    for weights, message in (({9: 1}, "bin '9' is in no stack"), ({1: -1}, "must be a number"), ({1: 0}, "is 0")):
        with pytest.raises(InputError, match=message):
            simulator.set_demand(weights)


def test_where_a_forecast_leaves_no_errand_an_illegal_action_rests():
    site = {"robots": 2, "pauses": [[0, 50]]}
    instance = Instance({"x": 2, "y": 2, "height": 3}, [[], [1, 2], [], [4]], [[4]], {1: 1}, site=site)
    env = gym.make("AutoStore/Site-v1", instance=instance, dispatch="agent")
    env.reset()
    assert env.unwrapped.set_demand({2: 1})["action_mask"].tolist() == [0, 0, 0, 0, 1]
    *_, info = env.step(0)
    assert (info["illegal_action"], info["seconds"], info["work_seconds"]) == (True, 50, 0)


def test_put_back_finds_as_many_blockers_as_the_closed_form_says():
    instances = [Generator("site", demand_share=share, orders=3_000).draw(0) for share in (0.2, 0.6, 0.8)]
    rows = load_rows(instances, Rules("site"))
    play_rows_out(rows, PutBack())
    for row, instance in enumerate(instances):
        weights = np.array(list((instance.demand or dict.fromkeys(bins_of(instance), 1.0)).values()))
        weights /= weights.mean()
        expected = (len(weights) / 160 - 1) * np.mean(np.outer(weights, weights) / np.add.outer(weights, weights))
        assert SiteView(rows, row).figures()["mean_bins_above"] == pytest.approx(expected, rel=0.06)
