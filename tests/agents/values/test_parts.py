"""The parts of the learned reward that know no model. They run as plain Python here."""

import math

import numpy as np
import pytest

from autostore_env.agents.values import ledger
from autostore_env.agents.values.network import INPUTS, MINIBATCH, add_sample, fit, new_network, value_of
from autostore_env.agents.values.stack_values import Bin, Column, Values, empty_column, stacked

ONES, HALVING = (1.0,) * INPUTS, math.log(2)


def test_the_network_fits_a_function_with_a_kink():
    random = np.random.default_rng(0)
    network = new_network(random)
    for _ in range(600):
        batch = network.samples[:MINIBATCH]
        batch[:], network.waiting[0] = random.normal(size=batch.shape), MINIBATCH - 1
        batch[:, 0], batch[:, INPUTS] = 1, abs(batch[:, 1]) - 2 * batch[:, 2]
        assert not fit(network)
        add_sample(network, np.array(ONES), -1.0)
        assert fit(network)
    assert value_of(network, (1.0, -1.5, 0.25, *ONES[3:])) == pytest.approx(1.0, abs=0.1)


def test_a_column_sums_up_its_bins():
    column = empty_column(0.5, 2)
    for each in (Bin(4, 0), Bin(1, 0.5), Bin(9, 0.25), Bin(0, 0)):
        column = stacked(column, each)
    assert column == Column(0.5, 2, 4, 14, 4 * 3 + 1 * 2 + 9, 2 + 1 + 3, Bin(0, 0), 0.5, known=2, above_known=2)


@pytest.fixture
def opened():
    """An account on a stack of 3 bins, which follows bin 7. Its request would cost 12, and the usual rent is 6."""
    random, account = np.random.default_rng(0), np.zeros(1, ledger.ACCOUNT)[0]
    ledger.open_account(account, 0.0, 3, ONES)
    ledger.follow_bin(account, 7, 3, ONES, 12.0)
    return account, Values(new_network(random), new_network(random), np.array([6.0]), np.zeros(5))


def targets(values):
    return values.of_room.samples[0, INPUTS], values.of_bins.samples[0, INPUTS]


def test_an_untouched_stack_is_worth_its_faded_values(opened):
    ledger.settle(*opened, 2 * HALVING, 3, room=-8.0, own=20.0)
    assert targets(opened[1]) == pytest.approx((-2, 5))


def test_a_blocker_pays_for_its_move_and_a_stack_earns_the_rent_of_a_bin_that_it_takes(opened):
    account, values = opened
    ledger.book_removal(account, HALVING, 7, cost=30.0, rent=10.0)
    ledger.book_arrival(account, 2 * HALVING, 7, rent=4.0)
    ledger.book_removal(account, 2 * HALVING, 7, cost=1000.0, rent=8.0)  # Only its first move is the bin's.
    ledger.settle(account, values, 2 * HALVING, 2, room=-8.0, own=math.nan)
    assert targets(values) == pytest.approx((10 / 2 - 4 / 4 + 8 / 4 - 8 / 4, 30 / 2))


@pytest.mark.parametrize(("margin", "earned"), [(0.5, 0.5), (50.0, 1.0)])
def test_the_cheapest_stack_earns_its_margin_up_to_one_unit(opened, margin, earned):
    ledger.book_margin(opened[0], HALVING, margin)
    assert opened[0]["rents"] == pytest.approx(-earned / 2)


def test_a_bin_that_is_gone_was_requested_midway(opened):
    ledger.settle(*opened, 2 * HALVING, 2, room=-8.0, own=math.nan)
    assert targets(opened[1]) == pytest.approx((6 / 2 - 8 / 4, 12 / 2))
