"""The intervals against cases worked by hand, and their coverage on few instances."""

import math

import numpy as np
import pytest

from autostore_env import Generator, Rules
from autostore_env.agents import make_agent
from autostore_env.eval.episode import play_batch, replay
from autostore_env.intervals import difference_of, mean_amount, mean_of, mean_ratio, ratio_of

TRIALS = 1_500
"""A true 95% then shows as 93.3% to 96.7%, within three standard errors."""
T_ONE_DEGREE, T_TWO_DEGREES = 12.7062, 4.3027


def coverage(estimate, truth, *samples):
    return np.mean([low <= truth <= high for _, low, high in map(estimate, *samples)])


def test_intervals_by_hand():
    # 9, 10 and 11 have a standard deviation of 1.
    margin = T_TWO_DEGREES / math.sqrt(3)
    assert mean_of([9, 10, 11]) == pytest.approx((10, 10 - margin, 10 + margin), abs=1e-3)
    factor = math.exp(margin / 10)
    assert mean_amount([9, 10, 11]) == pytest.approx((10, 10 / factor, 10 * factor), abs=1e-3)
    assert difference_of([109, 210, 311], [100, 200, 300]) == pytest.approx(mean_of([9, 10, 11]))
    # Always half as much, however the instances differ.
    assert ratio_of([1, 20, 300], [2, 40, 600]) == pytest.approx((0.5, 0.5, 0.5))


def test_seeds_that_disagree_widen_an_interval_on_instances_that_agree():
    assert mean_of([[9, 9, 9], [11, 11, 11]]) == pytest.approx((10, 10 - T_ONE_DEGREE, 10 + T_ONE_DEGREE), abs=1e-3)


def test_one_instance_has_no_interval_and_a_ratio_to_nothing_has_no_value():
    for value, *ends in (mean_of([4]), mean_amount([[3], [5]]), ratio_of([8], [2]), mean_ratio([([8], [2])])):
        assert value == 4
        assert np.isnan(ends).all()
    assert np.isnan(ratio_of([1, 2], [0, 0])).all()
    assert mean_amount([0, 0]) == ratio_of([0, 0], [1, 2]) == (0, 0, 0)


def test_a_repeated_group_is_no_fresh_evidence():
    group = ([8, 9, 13], [10, 10, 12])
    assert mean_ratio([group] * 5) == pytest.approx(ratio_of(*group))
    assert mean_ratio([([1, 2], [2, 4]), ([3, 6, 9], [2, 4, 6])]) == pytest.approx((1, 1, 1))


@pytest.mark.parametrize("instances", [2, 3, 5, 8])
def test_coverage_on_few_instances(instances):
    rng, shape = np.random.default_rng(instances), (TRIALS, instances)
    hardness = rng.normal(100, 10, shape)
    own, other = 0.8 * hardness + rng.normal(0, 3, shape), hardness + rng.normal(0, 3, shape)
    # As skewed as lead times under load: the deviation is half the mean.
    skewed = rng.gamma(4, 25, shape)

    assert 0.933 < coverage(mean_of, 80, own) < 0.967
    assert 0.933 < coverage(mean_amount, 80, own) < 0.967
    assert 0.933 < coverage(mean_amount, 100, skewed) < 0.967
    assert 0.933 < coverage(difference_of, -20, own, other) < 0.967
    assert 0.933 < coverage(ratio_of, 0.8, own, other) < 0.967


@pytest.mark.parametrize(("seeds", "instances", "seed_deviation"), [(2, 2, 3), (2, 8, 10), (3, 8, 3), (5, 3, 0)])
def test_coverage_over_training_seeds(seeds, instances, seed_deviation):
    rng = np.random.default_rng(seeds)
    hardness = rng.normal(100, 10, (TRIALS, 1, instances))
    skill = rng.normal(0, seed_deviation, (TRIALS, seeds, 1))
    own = 0.8 * hardness + skill + rng.normal(0, 1, (TRIALS, seeds, instances))

    assert coverage(mean_amount, 80, own) > 0.933
    assert coverage(ratio_of, 0.8, own, hardness) > 0.933


def test_coverage_on_simulated_sites():
    # Near its capacity, where a few runs build up a long backlog and lead times have a heavy tail.
    grid = {"x": 8, "y": 6, "height": 8}
    generator, rules = (
        Generator("site", warehouse=grid, robots=2, ports=1, orders=150, orders_per_hour=40),
        Rules("site"),
    )
    instances = [generator.draw(seed, "validation") for seed in range(200)]
    plans = play_batch(instances, make_agent("put-back", "site"), rules, 0, lambda steps, view: True)
    figures = [
        replay(instance, rules, actions).figures for instance, (actions, _) in zip(instances, plans, strict=True)
    ]

    for name, least in (("bins_per_hour", 0.933), ("mean_lead_seconds", 0.87)):
        values = np.array([each[name] for each in figures])
        for count in (2, 8):
            samples = np.random.default_rng(count).choice(values, (TRIALS, count))
            assert coverage(mean_amount, values.mean(), samples) > least
