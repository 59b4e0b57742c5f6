"""`shaping="learned"`. How well it plays is in docs/results/learned-reward.md."""

import pickle
from dataclasses import replace

import gymnasium as gym
import numpy as np
import pytest

from autostore_env import Generator, InputError
from autostore_env.agents import LearnedShaping
from autostore_env.agents.site import learned_prices as terms
from autostore_env.agents.values import shift
from tests.agents.site.test_foresight import EXACT, SITE, SMALL, slowed
from tests.site.floors import random_traffic

CHEAPEST = -1


def make(shaping, count=16, spec=SITE, **keywords):
    envs = gym.make_vec(spec, count, shaping=shaping, observation="none", autoreset_mode="SAME_STEP", **keywords)
    envs.reset(seed=0)
    return envs


def play_at_random(envs, steps):
    """Returns the rewards."""
    random = np.random.default_rng(0)
    picks = (random.random(envs.action_masks().shape) for _ in range(steps))
    return np.array([envs.step((each * envs.action_masks()).argmax(1))[1] for each in picks])


def learned(steps=200, **keywords):
    play_at_random(make(shaping := LearnedShaping(), **keywords), steps)
    return shaping


def test_it_measures_what_the_parts_of_a_job_take():
    weights = learned(600, **SMALL | {"robots": 1, "ports": 1}, dispatch="agent", parking=False).state_dict()
    takes = weights["timing.weights"]

    # Without traffic or a queue, a blocker is driven there and back, and all else happens once.
    assert takes[terms.LEAVE_DRIVE] == pytest.approx(2, abs=0.1)
    once = [terms.APPROACH, terms.LIFT, terms.PORT, terms.RETURN_DRIVE, terms.SET_DOWN]
    assert takes[once] == pytest.approx(1, abs=0.1)


def test_waiting_counts_for_seconds_and_not_for_work():
    slow_port = SMALL | {"warehouse": SMALL["warehouse"] | {"port_seconds": 500}}
    times = [learned(**slow_port, objective=each).state_dict()["timing.mean_time"][0] for each in ("seconds", "work")]
    assert times[0] > 5 * times[1] > 0


def test_lead_time_is_priced_otherwise_than_seconds():
    rewards = [
        play_at_random(make("learned", **SMALL, orders_per_hour=60, objective=each), 100)
        for each in ("seconds", "lead_time")
    ]
    assert np.abs(rewards[0] - rewards[1]).mean() > 0.1


@pytest.mark.parametrize("dispatch", ["rule", "agent"])
def test_doubling_every_duration_doubles_every_reward(dispatch):
    instance = Generator("site", warehouse=EXACT, fill=0.9, orders=20, pauses=[[100, 400]]).draw(0)
    usual, slow = (
        play_at_random(make("learned", instance=each, dispatch=dispatch), 100) for each in (instance, slowed(instance))
    )
    assert usual.min() < -1
    assert slow == pytest.approx(2 * usual, abs=1e-3)


@pytest.mark.kernels
def test_on_any_site_the_cheapest_action_is_legal_and_free_and_no_other_earns_more(sites=30):
    shaping, charged = learned(**SMALL), 0
    for seed in range(sites):
        instance = random_traffic(seed)
        instance = replace(instance, site=replace(instance.site, demand_half_life=(None, 5)[seed % 3 == 0]))
        envs = make(shaping, 2, instance=instance, dispatch=("rule", "agent")[seed % 2], illegal_action="raise")
        shaping.learning = False
        for _ in range(15):
            assert envs.step(shaping.judge(envs.rows, [CHEAPEST] * 2)[0])[1] == pytest.approx(0, abs=1e-9)
        shaping.learning = True
        rewards = play_at_random(envs, 25)
        assert np.isfinite(rewards).all()
        assert rewards.max() < 1e-9
        charged += (rewards < -0.01).sum()
    assert charged > 5 * sites


@pytest.mark.kernels
def test_on_a_shift_the_cheapest_stack_is_legal_and_free_and_a_diggers_drive_counts_more_than_a_carriers():
    shaping, keywords = LearnedShaping(), {"warehouse": {"x": 5, "y": 4, "height": 6}, "orders": 30, "lookahead": 2}
    envs = make(shaping, spec="AutoStore/Shift-v0", illegal_action="raise", demand_share=0.2, **keywords)
    rewards = play_at_random(envs, 600)
    shaping.learning = False

    assert rewards.min() < -1 < rewards.max() < 1e-9
    for _ in range(50):
        assert envs.step(shaping.judge(envs.rows, [CHEAPEST] * 16)[0])[1] == pytest.approx(0, abs=1e-9)
    # The digger drives there and back, and under equal demand the carrier mostly waits for it.
    takes = shaping.state_dict()["timing.weights"]
    assert 2.2 > takes[shift.DIG_DRIVE] > 1 > takes[shift.RETURN_DRIVE]


@pytest.mark.parametrize(
    "keywords", [SMALL | {"parking": False}, {"spec": "AutoStore/Shift-v0", "orders": 100}], ids=["site", "shift"]
)
def test_a_dug_stack_pays_the_rent_that_the_blockers_new_stack_receives(keywords):
    """Paying the cheapest stack's rent made the values run away in long runs."""
    envs = make(shaping := LearnedShaping(), 64, **keywords)
    play_at_random(envs, 100)
    accounts, masks = shaping._envs[envs.rows][1].accounts, envs.action_masks()
    shaping.learning = False
    cheapest = shaping.judge(envs.rows, np.full(64, CHEAPEST))[0]
    shaping.learning, before = True, accounts.copy()
    shaping.judge(envs.rows, (np.random.default_rng(1).random(masks.shape) * masks).argmax(1))

    booked = accounts["rents"] - before["rents"] * (accounts["opened"] == before["opened"])
    booked *= np.exp(-accounts["opened"])
    booked[np.arange(64), cheapest] = 0  # It also earns its margin.
    digs = booked[np.count_nonzero(booked, axis=1) == 2]
    assert len(digs) > 10
    assert digs.max(axis=1) == pytest.approx(-digs.min(axis=1))


def test_it_sees_no_order_that_a_policy_may_not_know():
    instance = Generator("site", **SMALL | {"orders": 80}).draw(0)
    other = replace(instance, orders=[*instance.orders[:40], *instance.orders[:40]])
    first, second = (play_at_random(make("learned", instance=each, lookahead=3), 100) for each in (instance, other))
    assert first.min() < -1
    assert (first == second).all()


def test_a_saved_or_pickled_state_gives_the_same_prices_and_freezing_keeps_it():
    shaping, loaded = learned(**SMALL), LearnedShaping(seed=1)
    loaded.load_state_dict(saved := shaping.state_dict())
    copies = [shaping, loaded, pickle.loads(pickle.dumps(shaping)), LearnedShaping()]
    for each in copies:
        each.learning = False
    own, *others = (play_at_random(make(each, 300, **SMALL), 5) for each in copies)

    assert [(own == rewards).all() for rewards in others] == [True, True, False]
    assert all((saved[name] == array).all() for name, array in shaping.state_dict().items())


def test_bad_input_is_refused():
    shaping = LearnedShaping()
    for damage in ({"usual_rent": np.array([np.nan])}, {"usual_rent": np.zeros(2)}, {"other": np.zeros(1)}):
        with pytest.raises(InputError, match=f"no state of the learned shaping: '{next(iter(damage))}'"):
            shaping.load_state_dict(shaping.state_dict() | damage)
    for actions in ([0], [0, 15], [0, -2]):
        with pytest.raises(InputError, match="actions must be 2 numbers from -1 to 14"):
            shaping.judge(make(None, 2, **SMALL).rows, actions)
    with pytest.raises(InputError, match="a site or a shift, not for the seconds of the task 'order'"):
        gym.make("AutoStore/Order-v0", shaping="learned")
    with pytest.raises(InputError, match="has the prices of a site; make another for a shift"):
        gym.make("AutoStore/Shift-v0", shaping=shaping)
