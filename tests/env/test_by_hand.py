"""Cases that a reader can work out on paper. See the fixture `toy` for its times.

stack   0 (0,0)   1 (0,1)   2 (1,0)   3 (1,1)      the port is at (-1,0)
top     3
        2                             6
floor   1         4                   5
"""

from dataclasses import replace

import gymnasium as gym
import numpy as np
import pytest

from autostore_env import AGV_COLUMNS, STACK_COLUMNS, InputError, Instance, Rules, Simulator


def test_relocation_counts_the_digger_only(toy):
    env = gym.make("AutoStore/Relocation-v0", instance=toy)
    observation, _ = env.reset()
    assert observation["action_mask"].tolist() == [0, 1, 1, 0]
    # Drive 1, lift 1, drive 1, set down 3, drive 1, lift 2.
    assert env.step(2)[1] == -9
    # Drive 2, set down 2, drive 1, lift 2. Stack 0 is empty now, but held a target.
    observation, reward, *_ = env.step(1)
    assert (reward, observation["action_mask"].tolist()) == (-7, [0, 1, 1, 0])
    # Drive 1, set down 1.
    _, reward, ended, _, info = env.step(1)
    assert (reward, ended, info["seconds"], info["relocations"]) == (-2, True, 18, 3)
    assert (info["digger_metres"], info["digger_hoist_metres"], info["carrier_metres"]) == (7, 11, 0)


def test_carrier_waits_for_the_last_lift_and_returns_the_bin_at_the_port(toy):
    simulator = Simulator(toy, Rules("order"), record_events=True)
    simulator.play_all([2, 1, 1, 0])
    carried = [(e.kind, e.bin, e.arrive, e.start, e.end) for e in simulator.events if e.agv == "carrier"]
    assert carried == [
        ("lift_target", "1", 1, 9, 12),
        ("deliver", "1", 13, 13, 13),
        ("lift_target", "5", 17, 17, 20),
        ("deliver", "5", 24, 24, 24),
        ("set_return", "1", 25, 25, 28),
    ]
    assert (simulator.done, simulator.seconds, simulator.port_bin) == (True, 28, "5")
    assert simulator.carrier.wait_seconds == 8


def test_a_bin_at_the_port_is_served_for_nothing(toy):
    simulator = Simulator(Instance(toy.warehouse, toy.stacks, [[4], [4, 4], []]), Rules("shift"))
    # Drive 3, lift 3, drive 3.
    assert (simulator.done, simulator.seconds, simulator.order_index) == (True, 9, 2)


def test_an_episode_without_a_decision_has_one_step(toy):
    env = gym.make("AutoStore/Order-v0", instance=Instance(toy.warehouse, toy.stacks, [[4]]), illegal_action="raise")
    assert env.reset()[0]["action_mask"].all()
    _, reward, ended, _, info = env.step(0)
    assert (reward, ended, info["illegal_action"]) == (-9, True, False)


@pytest.mark.parametrize(("keywords", "penalty"), [({}, 10), ({"illegal_penalty": 2}, 2)])
def test_an_illegal_action_plays_the_nearest_stack(toy, keywords, penalty):
    env = gym.make("AutoStore/Relocation-v0", instance=toy, **keywords)
    env.reset()
    _, reward, _, _, info = env.step(3)
    assert (reward, info["illegal_action"], env.unwrapped.state.stack(2)) == (-9 - penalty, True, ("3",))
    assert env.unwrapped.state.objective == 9


def test_an_illegal_action_can_be_refused_instead(toy):
    env = gym.make("AutoStore/Relocation-v0", instance=toy, illegal_action="raise")
    env.reset()
    with pytest.raises(InputError, match="action 0 is illegal: that stack is being dug"):
        env.step(0)
    assert env.step(2)[1] == -9


def test_under_any_source_a_move_is_two_decisions(toy):
    env = gym.make("AutoStore/Relocation-v0", instance=toy, source="any")
    observation, _ = env.reset()
    view = env.unwrapped.state
    assert (view.decision, view.digger.load, observation["action_mask"].tolist()) == ("source", None, [1, 1, 0, 1])
    # Targets 1 and 5 have the first and the second of three turns, and all other bins the last.
    assert (3 * observation["turns"]).tolist() == [[1, 3, 3], [3, 0, 0], [0, 0, 0], [2, 3, 0]]
    assert observation["move"].tolist() == [1, 0, 1]
    # Drive 4, lift 2.
    observation, reward, *_ = env.step(3)
    assert (reward, view.decision, view.digger.load, observation["action_mask"].tolist()) == (
        -6,
        "dig",
        "6",
        [0, 1, 1, 0],
    )
    assert observation["move"] == pytest.approx([0, 1, 5 / 6])
    # Drive 1, set down 2. Bin 5 is on top, but its turn has not come.
    assert (env.step(1)[1], view.targets) == (-3, ("1", "5"))
    # Drive 2, lift 1; drive 1, set down 3; drive 1, lift 2. Bin 1 stays until its last blocker is set down.
    assert ([env.step(stack)[1] for stack in (0, 2, 0)], view.targets) == ([-3, -4, -3], ("1", "5"))
    _, reward, ended, _, info = env.step(2)
    assert (reward, ended, info["seconds"], info["relocations"]) == (-3, True, 22, 3)


def test_after_twice_the_height_in_other_lifts_only_the_targets_stack_is_a_source(toy):
    simulator = Simulator(toy, {"task": "relocation", "source": "any"})
    first = simulator.key()
    simulator.play_all([1, 2, 2, 1] * 3)
    assert simulator.action_mask().tolist() == [True, False, False, False]
    assert (simulator.lifts_left, simulator.key() == first) == (0, False)
    with pytest.raises(InputError, match="after 6 lifts from other stacks, only the next target's stack"):
        simulator.play(1)
    simulator.play_all([0, 2])
    assert simulator.action_mask().tolist() == [True, False, False, False]
    simulator.play_all([0, 2])  # Bin 1 vanishes.
    assert simulator.action_mask().tolist() == [False, True, True, True]


def test_a_source_needs_a_bin_and_room_elsewhere():
    instance = Instance({"x": 3, "y": 1, "height": 2}, [[1, 2], [3, 4], [5]], [[1]])
    simulator = Simulator(instance, {"source": "any"})
    with pytest.raises(InputError, match="no other stack has room"):
        simulator.play(2)
    with pytest.raises(InputError, match="that stack is empty"):
        Simulator(Instance(instance.warehouse, [[1, 2], [], []], [[1]]), {"source": "any"}).play(1)


def test_a_simulator_follows_the_rules_of_its_file(toy, tmp_path):
    replace(toy, rules={"task": "shift", "closed": "none"}).save(path := tmp_path / "toy.json")
    assert Simulator(path).rules == Rules("shift", closed="none")
    assert Simulator(path, {"lookahead": 1}).rules == Rules("shift", closed="none", lookahead=1)
    assert Simulator(path, Rules("order")).rules == Rules("order")
    replace(toy, rules=None).save(path, overwrite=True)
    with pytest.raises(InputError, match=r"toy\.json: the instance has 2 orders and names no task"):
        Simulator(path)


def test_observation(toy):
    seen = Simulator(toy, Rules("shift", lookahead=1)).observe()
    # Weights 5 and 1 over six bins have a mean of 1. Shades are (32 + 95 w / (w + 1)) / 128.
    assert (seen["grid"] * 128).tolist() == [[[-111, 32, 0], [80, 0, 0]], [[0, 0, 0], [-32, 32, 0]]]
    stacks = dict(zip(STACK_COLUMNS, seen["stacks"].T, strict=True))
    assert stacks["demand"] == pytest.approx([5 / 8, 1 / 4, 0, 0])
    assert stacks["due"].tolist() == [1, 0.5, 0, 1]
    present = [[1, 0.25, 0.25, 1 / 3, 1 / 3], [1, 0.75, 0.75, 1 / 3, 1 / 3]]
    assert np.allclose(seen["order"], [present, [[1, 0.25, 0.75, 1 / 3, 0], [0] * 5]])
    digger, carrier = (dict(zip(AGV_COLUMNS, row, strict=True)) for row in seen["agvs"])
    assert digger == pytest.approx(dict(zip(AGV_COLUMNS, [0.25, 0.25, 2 / 12, 1, 0, 0, 1], strict=True)))
    assert carrier == pytest.approx(dict(zip(AGV_COLUMNS, [-0.25, 0.25, -2 / 12, 0, 0, 0, 0], strict=True)))


def test_view(toy):
    view = Simulator(toy, Rules("shift", lookahead=1))
    assert (view.decision, view.targets, view.later_orders) == ("dig", ("1", "5"), (("4",),))
    assert (view.locate(5), view.locate("3"), view.digger.load, view.demand(1)) == ((3, 1), (0, 0), "3", 5)
    assert view.travel_seconds(4).tolist() == [1, 3, 2, 4]
    assert view.slot_demand.tolist() == [[5, 0, 0], [1, 0, 0], [0, 0, 0], [0, 0, 0]]
    assert view.hoist_seconds[1:4].tolist() == [3, 2, 1]
    view.play_all([2, 1])
    assert view.action_mask().tolist() == [True, True, True, False]
    assert view.action_mask("order").tolist() == [False, True, True, False]
    with pytest.raises(ValueError, match="read-only"):
        view.heights[0] = 3
    with pytest.raises(InputError, match="no bin 'x'"):
        view.locate("x")
