"""Traffic: held to its rules on crowded floors, and worked by hand on small ones."""

import pickle
import random
from collections import Counter
from dataclasses import replace

import gymnasium as gym
import numpy as np
import pytest

from autostore_env import Generator, Instance, Rules, SiteSimulator
from autostore_env.agents.site.plain import PutBack
from tests.site.floors import random_floor, random_traffic
from tests.site.traffic_checker import check_traffic, track_of

L_SHAPE = "Poooooo\n.oooooo\nPoooooo\n.oo####\n.oo####\nPoo####"
U_SHAPE = "oo###oo\noo###oo\nPo###oP\nooooooo\nooo.ooo"
RING = "oooo\nP##o\no##o\noooo"
PLAIN = {"bin_length": 1, "bin_width": 1, "bin_height": 0.5, "horizontal_speed": 1, "vertical_speed": 1}
"""A cell takes 1 s, and so does a hoist of each layer."""


def play_at_random(simulator, seed):
    draw = random.Random(seed)
    while not simulator.done:
        simulator.play(draw.choice(np.flatnonzero(simulator.action_mask())))
    return simulator


def play_put_back(simulator):
    while not simulator.done:
        simulator.play(PutBack().act(None, simulator))
    return simulator


def check(instance, simulator):
    check_traffic(instance, simulator.start_cells, simulator.legs, simulator.events, simulator.totals)
    assert sum(event.kind == "deliver" for event in simulator.events) == sum(len(set(each)) for each in instance.orders)


@pytest.mark.kernels
def test_random_play_on_crowded_sites_ends_and_keeps_the_rules(sites=2_000):
    seen = Counter()
    for seed in range(sites):
        instance, rules = random_traffic(seed), Rules("site", dispatch="agent" if seed % 8 == 0 else "rule")
        check(instance, play_at_random(SiteSimulator(instance, rules, record_events=True), seed))
        seen.update(walls=bool(instance.site.no_track), one_free=instance.site.robots == len(track_of(instance)) - 1)
    assert min(seen.values()) > sites // 10


@pytest.mark.kernels
@pytest.mark.parametrize(
    ("floor", "robots"), [(L_SHAPE, 5), (L_SHAPE, 20), (L_SHAPE, 29), (U_SHAPE, 4), (U_SHAPE, 25), (RING, 11)]
)
def test_shaped_floors(floor, robots):
    generator = Generator(preset="real", floor=floor, warehouse={"height": 4}, robots=robots, orders=8, past_lines=0)
    for seed in range(4):
        instance = generator.draw(seed)
        check(instance, play_at_random(SiteSimulator(instance, record_events=True), seed))


def test_the_real_preset_with_a_dense_fleet():
    instance = Generator(preset="real", robots=60, orders=120).draw(0)
    check(instance, play_put_back(SiteSimulator(instance, record_events=True)))


def test_the_checker_sees_each_kind_of_breach():
    instance = Generator(preset="real", floor=L_SHAPE, warehouse={"height": 4}, robots=12, orders=5).draw(0)
    run = play_put_back(SiteSimulator(instance, record_events=True))

    def refused(message, instance=instance, legs=run.legs, events=run.events):
        with pytest.raises(AssertionError, match=message):
            check_traffic(instance, run.start_cells, legs, events, run.totals)

    refused("too early", replace(instance, site=replace(instance.site, turn_seconds=60)))
    refused("jumps", legs=run.legs[1:])
    refused("share", legs=[leg for leg in run.legs if leg.robot != 0])
    refused("stands still", events=[event._replace(end=event.end + 30) for event in run.events])


@pytest.mark.kernels
def test_one_robot_plays_as_without_traffic(sites=300):
    for seed in range(sites):
        free = Instance.from_dict(random_floor(seed))
        free = replace(free, site=replace(free.site, robots=1))
        runs = [
            play_at_random(SiteSimulator(each, record_events=True), seed)
            for each in (free, replace(free, site=replace(free.site, traffic=True)))
        ]
        assert len({repr((each.actions, each.totals, each.events, each.figures())) for each in runs}) == 1


def test_a_turn_takes_time_unless_a_hoist_hides_it():
    # From the port at (-1, 0) to the stack at (1, 1): legs of 2 s and 1 s, a turn between them, and a hoist of 1 s.
    site = {"robots": 1, "traffic": True, "turn_seconds": 0.5}
    instance = Instance({"x": 2, "y": 2, "height": 1, **PLAIN}, [[], [], [], [1]], [[1]], site=site)
    simulator = SiteSimulator(instance, record_events=True)
    assert [(leg.end, leg.depart) for leg in simulator.legs] == [
        ((1, 0), 0),
        ((1, 1), 2.5),
        ((-1, 1), 4.5),
        ((-1, 0), 7),
    ]
    assert (simulator.seconds, simulator.totals["work_seconds"]) == (8, 7)
    assert simulator.figures()["robot_blocked_share"] == 0


def test_a_port_serves_the_robot_that_stands_on_it():
    # Both lift by 2 s. Robot 0 is at the port at 3 s and picks until 13 s, while robot 1 waits beside it.
    grid = {"x": 2, "y": 2, "height": 1, "port_seconds": 10, **PLAIN}
    instance = Instance(grid, [[1], [2], [], []], [[1, 2]], site={"robots": 2, "traffic": True})
    simulator = SiteSimulator(instance, record_events=True)
    assert simulator.start_cells == [(-1, 0), (-1, 1)]
    simulator.play(0)
    # Robot 0 holds the port's cell until 14 s, and robot 1 needs one more second to drive on to it.
    assert [(event.start, event.end) for event in simulator.events if event.kind == "deliver"] == [(3, 13), (15, 25)]
    figures = simulator.figures()
    assert figures["robot_queue_share"] * 2 * 25 == pytest.approx(9)
    assert figures["robot_blocked_share"] * 2 * 25 == pytest.approx(2)
    assert figures["port_wait_seconds"] == (3 + 2) / 2


def test_legs_are_whole_where_their_buffer_overflows(monkeypatch):
    instance = Generator(preset="real", floor=L_SHAPE, warehouse={"height": 4}, robots=29, orders=4).draw(0)

    def legs():
        simulator = SiteSimulator(instance, Rules("site", dispatch="agent"), record_events=True)
        simulator.set_demand({stack[0]: 1 for stack in instance.stacks if stack})  # It changes what is fetched.
        return play_at_random(simulator, 0).legs

    monkeypatch.setattr(SiteSimulator, "_LEG_CAPACITY", 10**6)
    roomy = legs()
    monkeypatch.setattr(SiteSimulator, "_LEG_CAPACITY", 1 - 4 * 29)
    assert legs() == roomy


@pytest.mark.parametrize("dispatch", ["rule", "agent"])
def test_clones_and_pickles_go_on_as_the_original(dispatch):
    for seed in range(40):
        instance = replace(random_traffic(seed), release_seconds=None)
        simulator, draw = SiteSimulator(instance, Rules("site", dispatch=dispatch)), random.Random(seed)
        for _ in range(seed % 7):
            if not simulator.done:
                simulator.play(draw.choice(np.flatnonzero(simulator.action_mask())))
        copies = [simulator.clone(), pickle.loads(pickle.dumps(simulator)), simulator]
        assert len({each.key() for each in copies}) == 1
        assert len({repr(play_at_random(each, seed).totals) for each in copies}) == 1


def test_the_key_tells_apart_where_robots_stand():
    instance = Instance(
        {"x": 3, "y": 2, "height": 2}, [[1, 2], [], [], [], [], []], [[1]], site={"robots": 3, "traffic": True}
    )
    one, other = SiteSimulator(instance), SiteSimulator(instance)
    assert one.key() == other.key()
    movers = other._rows.state.movers[0]
    movers["spot"][1:] = movers["spot"][:0:-1].copy()
    assert one.key() != other.key()


@pytest.mark.parametrize("endless", [False, True])
def test_the_batch_plays_as_single_envs(endless):
    keywords = {"floor": L_SHAPE, "warehouse": {"height": 4}, "robots": 7, "orders": 3, "drift": 1, "endless": endless}
    batch = gym.make_vec("AutoStore/Site-v1", 3, **keywords)
    singles = gym.make_vec("AutoStore/Site-v1", 3, vectorization_mode="sync", **keywords)
    (tables, _), _, draw = batch.reset(seed=4), singles.reset(seed=4), np.random.default_rng(0)
    for _ in range(300):
        actions = [draw.choice(np.flatnonzero(mask)) for mask in tables["action_mask"]]
        (tables, rewards, *_), (expected, expected_rewards, *_) = batch.step(actions), singles.step(actions)
        assert tables in batch.observation_space
        assert all(np.array_equal(tables[key], expected[key]) for key in expected)
        assert np.array_equal(rewards, expected_rewards)
