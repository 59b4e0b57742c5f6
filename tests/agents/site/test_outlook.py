"""The measures that the learned prices and the shortlist share. They run as plain Python here."""

import math

import numpy as np
import pytest

from autostore_env import Generator, Instance, SiteSimulator
from autostore_env.agents import make_agent
from autostore_env.agents.site import outlook as measures
from autostore_env.agents.site.pull import PARKING_ROOM, pull_of
from autostore_env.site import accessors as site
from autostore_env.site.simulator import core_state


def look(simulator, allowed=None):
    state, lines = core_state(simulator), np.empty((2, 500), np.int64)
    asked, outlook = site.decision_of(state, 0), measures.new_outlook(state, allowed)
    bins, turns = lines[:, : site.list_waiting_lines(state, 0, *lines)]
    measures.look_out(state, 0, asked, bins, turns, outlook)
    return state, asked, outlook


def decisions(seed=0, **keywords):
    simulator, agent = SiteSimulator(Generator("site", **keywords).draw(seed)), make_agent("put-back", "site")
    while not simulator.done:
        yield simulator
        simulator.play(agent.act(simulator.observe(), simulator))


def test_the_pull_by_hand(toy):
    # Bin 3 is in hand, and bin 2 is left of this dig. Cells are 1 s apart along x and 2 s along y.
    instance = Instance(toy.warehouse, [[1, 2, 3], [4, 5, 6], [7], []], [[1]], site={"robots": 1})
    state, _, outlook = look(SiteSimulator(instance))
    along_y, along_x, across = (math.exp(-2 * seconds / 3) for seconds in (2, 1, 3))
    supply = PARKING_ROOM + 2 * along_x + 3 * across

    pulls = [pull_of(state, 0, stack, outlook.pull) for stack in range(4)]
    assert pulls == pytest.approx([0, along_y / supply, along_x / supply, across / supply], rel=1e-5)


def test_a_known_dig_pulls_less_the_later_it_comes(toy):
    def pull(orders):
        stacks = [[1, 2], [4, 5, 6], [7], [8]]
        instance = Instance(toy.warehouse, stacks, orders, site={"robots": 1, "open_orders": 1})
        state, _, outlook = look(SiteSimulator(instance))
        return pull_of(state, 0, 3, outlook.pull)

    assert pull([[1], [7]]) == 0
    # There are 4 free slots on stacks that are not busy, and 1 is added.
    assert pull([[1], [4]]) / pull([[1], [7], [8], [4]]) == pytest.approx(1 + 2 * 2 / 5)


def test_drives_and_robots_in_the_way_match_a_plain_reading():
    keywords = {"preset": "real", "warehouse": {"x": 6, "y": 5, "height": 4}, "robots": 7, "ports": 2, "fill": 0.8}
    met = set()
    for simulator in decisions(**keywords, orders=6):
        state, asked, outlook = look(simulator)
        others = {site.robot_cell(state, 0, robot) for robot in range(7) if robot != asked.robot}
        from_x, from_y = site.cell(state, 0, asked.place)
        x, y = min(max(from_x, 0), 5), min(max(from_y, 0), 4)
        for stack in range(30):
            to_x, to_y = divmod(stack, 5)
            xs, ys = range(min(x, to_x), max(x, to_x) + 1), range(min(y, to_y), max(y, to_y) + 1)
            routes = [{(i, j) for i in xs} | {(k, n) for n in ys} for j, k in ((y, to_x), (to_y, x))]
            met.add(robots := min(len(route & others) for route in routes))
            assert measures.robots_in_the_way(state, 0, asked.place, stack, outlook) == robots
            turn = from_x != to_x and from_y != to_y
            assert outlook.drive[stack] == pytest.approx(simulator.travel_seconds(asked.place)[stack] + turn)
    assert {0, 1, 2} <= met


def test_the_near_stacks_are_the_nearest_allowed_ones_of_each_sort():
    random, cut = np.random.default_rng(0), set()
    for simulator in decisions(warehouse={"x": 20, "y": 12, "height": 4}, fill=0.85, orders=4):
        if simulator.decision == "restack":
            continue
        allowed = simulator.action_mask() & (random.random(240) < 0.9)
        state, asked, outlook = look(simulator, allowed)
        listed = np.isin(np.arange(240), outlook.near[: measures.list_near(state, 0, asked, 0, outlook)])
        full = site.stacks_of(state, 0).heights == 4
        assert not (listed & ~allowed).any()
        for sort, wanted in ((~full, 96 if asked.returning else 32), (full, 12)):
            taken, left = outlook.drive[listed & sort], outlook.drive[allowed & sort & ~listed]
            if len(left):
                cut.add(wanted)
                assert len(taken) >= wanted and taken.max() < left.min()
    assert cut == {96, 32, 12}


def forecasts_that_came_true(**keywords):
    """For each return with a job in sight: whether the drive to the robot's real next job was the one foretold."""
    foretold, right = {}, []
    agent = make_agent("put-back", "site")
    for simulator in decisions(**keywords):
        state, robot = core_state(simulator), simulator.decider
        if robot in foretold:
            stack, seconds = foretold.pop(robot)
            job = site.job_of(state, 0, robot).stack
            real = simulator.travel_seconds(stack)[job] - site.port_seconds(state, 0, job)
            right.append(seconds == pytest.approx(real))
        if simulator.decision == "return":
            stack = agent.act(simulator.observe(), simulator)
            if seconds := measures.onward_seconds(state, 0, stack, look(simulator)[2])[0]:
                foretold[robot] = stack, seconds
    return right


def test_the_next_job_is_foretold_always_for_one_robot_and_mostly_for_several():
    alone = forecasts_that_came_true(robots=1, orders=15, demand_share=0.2, warehouse={"height": 4})
    fleet = forecasts_that_came_true(robots=6, orders=60, demand_share=0.2, warehouse={"height": 4})
    assert len(alone) > 30 and all(alone)
    assert len(fleet) > 100 and np.mean(fleet) > 0.8


def test_a_robot_that_chooses_its_job_is_shown_the_nearest_waiting_line(toy):
    instance = Instance(toy.warehouse, [[1], [4], [7], [8]], [[1, 4, 7]], site={"robots": 1, "ports": [[-1, 0]]})
    simulator = SiteSimulator(instance, {"dispatch": "agent"})
    simulator.play(0)
    state, _, outlook = look(simulator)
    # From the port, stack 1 is 3 s away and stack 2 is 2 s. From stack 3 they are 1 s and 2 s away.
    assert simulator.decision == "return"
    assert measures.onward_seconds(state, 0, 3, outlook) == pytest.approx((1 - 3, 1 - 3))
