"""Pauses, jobs that the agent chooses, their tables and the running counts, on sites that fit on paper."""

import gymnasium as gym
import numpy as np
import pytest

from autostore_env import Generator, InputError, Instance, Rules, SiteSimulator
from autostore_env.site.simulator import core_state

GRID = {"x": 2, "y": 2, "height": 3, "bin_length": 1, "bin_width": 2, "bin_height": 0.5, "port_seconds": 4}
GRID |= {"horizontal_speed": 1, "vertical_speed": 1}
"""A cell takes 1 s along x and 2 s along y; a hoist to layer 3, 2, 1 takes 1, 2, 3 s. The port is at (-1, 0)."""
AGENT, REST = Rules("site", dispatch="agent"), 4


def site(stacks, orders, releases=None, demand=None, **fields):
    return Instance(GRID, stacks, orders, demand, site={"robots": 1, **fields}, release_seconds=releases)


def test_a_job_under_way_finishes_in_a_pause_and_the_next_waits_for_its_end():
    simulator = SiteSimulator(site([[1], [], [2], []], [[1, 2]], pauses=[[1, 100]]), record_events=True)
    simulator.play_all([0, 2])
    # The second job starts at 100 s from stack 0: 1 s to drive, 3 s to lift, 2 s to the port.
    assert [event.start for event in simulator.events if event.kind == "deliver"] == [5, 106]
    assert simulator.figures()["port_wait_seconds"] == 6 / 2


def test_a_robot_digs_ahead_in_a_pause_and_then_serves_from_the_top():
    instance = site([[1, 2], [], [], [3]], [[1]], pauses=[[0, 60]])
    simulator = SiteSimulator(instance, AGENT, record_events=True)
    assert (simulator.errands, simulator.action_mask().tolist()) == ({0: ("fetch", "1", None)}, [1, 0, 0, 0, 1])
    simulator.play_all([0, 2, 0])  # The fetch, its blocker, and its return.
    assert [(event.kind, event.order) for event in simulator.events[1:]] == [
        *(("lift_blocker", -1), ("set_blocker", -1), ("lift_target", -1), ("set_return", -1))
    ]
    assert (simulator.seconds, simulator.errands) == (60, {0: ("serve", "1", 0)})
    with pytest.raises(InputError, match="no robot rests while a line waits"):
        simulator.play(REST)
    simulator.play(0)
    with pytest.raises(InputError, match="only an idle robot can rest"):
        simulator.play(REST)
    simulator.play(0)
    assert (simulator.seconds, simulator.relocations, simulator.bins_above.tolist()) == (
        60 + 3 + 1 + 4 + 4,
        1,
        [1, 0, 0],
    )


def test_the_tables_of_the_floor_the_status_and_the_errands():
    fields = {"robots": 2, "no_stack": [[1, 1]], "pauses": [[200, 300]], "ports": [[-1, 0], [1, 1]]}
    env = gym.make(
        "AutoStore/Site-v1", instance=site([[1, 2], [3, 4, 5], [], []], [[1], [4]], **fields), dispatch="agent"
    )
    seen, _ = env.reset()
    assert seen["floor"].tolist() == [[0, 0, 1 / 8]] * 3 + [[1, 0, 1 / 8]]
    assert seen["status"].tolist() == [1, 0, 200 / 800, 0, 0, 0]
    # Bin 1 is for port 0, 1 s away, and bin 4 for port 1, also 1 s away. Each lies under one bin.
    served = [[1, 0, 0, 1 / 3, 0.5, 0.5, 0.1], [1, 0, 0, 1 / 3, 0.5, 1, 0.1]]
    assert seen["errands"] == pytest.approx(np.array(served + [[0] * 7] * 2))
    assert seen["action_mask"].tolist() == [1, 1, 0, 0, 0]
    seen, *_, info = env.step(REST)
    assert info["illegal_action"]
    assert env.unwrapped.state.robots[0].stack == 0

    seen, _ = gym.make(
        "AutoStore/Site-v1", instance=site([[1, 2], [], [], []], [[1]], pauses=[[0, 600]]), dispatch="agent"
    ).reset()
    assert seen["status"].tolist() == [1, 1, 0, 0.5, 0, 0]
    assert seen["errands"][0] == pytest.approx([0, 1, 0, 1 / 3, 0.5, 1, 0.1])


@pytest.mark.parametrize("traffic", [False, True])
def test_the_running_counts(traffic):
    env = gym.make("AutoStore/Site-v1", instance=site([[1, 2], [], [], []], [[1]], traffic=traffic), details=True)
    env.reset()
    env.step(1)
    *_, info = env.step(2)
    # Port, stack 0, 1, 0, port, 2. The hoists go to the layers 2, 1, 1 and 1.
    assert (info["driven_metres"], info["hoisted_metres"]) == (1 + 2 + 2 + 1 + 2, 2 + 3 + 3 + 3)
    assert info["stack_changes"].tolist() == [2, 1, 1, 0]
    assert [info[key].tolist() for key in ("robot_job", "robot_job_stack", "robot_job_seconds")] == [[0], [0], [23]]


def test_a_clone_without_orders_forces_no_fetch():
    simulator = SiteSimulator(site([[1, 2], [], [], []], [[2]], [100], {1: 1}, robots=2), AGENT)
    clone = simulator.clone()
    assert clone.action_mask().tolist() == simulator.action_mask().tolist() == [1, 0, 0, 0, 1]
    clone.play(REST)
    assert clone.done


def test_a_run_that_cannot_go_on_is_an_error():
    simulator = SiteSimulator(site([[1], [], [2], []], [[1, 2]]))
    core_state(simulator).busy[0, 2] = True
    with pytest.raises(RuntimeError, match="stuck"):
        simulator.play(0)


def test_arrivals_and_futures_past_the_limits_are_refused():
    burst = site([[1], [], [], []], [[1]] * 400, [order / 400_000 for order in range(400)])
    with pytest.raises(InputError, match="orders an hour; the limit is 100,000"):
        gym.make("AutoStore/Site-v1", instance=burst, endless=True).reset()
    swamped = Generator("site", warehouse={"grip_seconds": 1e5}, orders=3, orders_per_hour=1e5)
    env = gym.make("AutoStore/Site-v1", instance=swamped, endless=True)
    seen, _ = env.reset(seed=0)
    with pytest.raises(InputError, match="arrive faster than it serves"):
        env.step(seen["action_mask"].argmax())

    slow = SiteSimulator(site([[1], [], [], []], [[1], [1]], [1e9, 2e9]))
    with pytest.raises(InputError, match="future_orders must be a whole number from 0 to 1,000,000"):
        slow.clone(future_orders=10**6 + 1)
    with pytest.raises(InputError, match="would be released until"):
        slow.clone(future_orders=10_000)
