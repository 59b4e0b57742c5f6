"""Sites worked on paper. A drive takes 1 s a cell along x and 2 s along y, and a pick takes 4 s.

A hoist to layer 1, 2, 3 takes 3, 2, 1 s, and one to a parked bin none.

              y=0      y=1
    x=-1      port
    x=0     stack 0  stack 1
    x=1     stack 2  stack 3
"""

from dataclasses import replace

import gymnasium as gym
import numpy as np
import pytest

from autostore_env import InputError, Instance, Rules, Simulator, SiteSimulator

PARKING = [[1, 2, 3], [4, 5, 6], [7, 8, 9], []]


@pytest.fixture
def site(toy):
    def make(stacks, orders, release=None, **fleet):
        warehouse = replace(toy.warehouse, port_seconds=4)
        return Instance(warehouse, stacks, orders, site={"robots": 1, **fleet}, release_seconds=release)

    return make


def legal(view):
    return np.flatnonzero(view.action_mask()).tolist()


def test_a_job_parks_its_blockers_sets_the_target_aside_and_restacks_in_the_chosen_sequence(site):
    simulator, asked = SiteSimulator(site(PARKING, [[1]]), record_events=True), []
    for action in (2, 1, 2, 1, 0):
        asked.append((simulator.seconds, simulator.decision, legal(simulator)))
        simulator.play(action)

    assert asked == [
        (2, "dig", [1, 2, 3]),
        (6, "dig", [1, 3]),
        (19, "restack", [1, 2]),
        (25, "restack", [1]),
        (45, "return", [0, 3]),
    ]
    assert simulator.stack(0) == ("3", "2", "1")
    assert simulator.totals == {"seconds": 47, "lead_seconds": 45, "work_seconds": 43, "relocations": 2, "parked": 2}
    assert [(each.kind, each.bin, each.place, each.layer, each.arrive, each.end) for each in simulator.events] == [
        ("start_order", None, 4, 0, 0, 0),
        ("lift_blocker", "3", 0, 3, 1, 2),
        ("set_blocker", "3", 2, 4, 3, 3),
        ("lift_blocker", "2", 0, 2, 4, 6),
        ("set_blocker", "2", 1, 4, 8, 8),
        ("lift_target", "1", 0, 1, 10, 13),
        ("set_aside", "1", 3, 1, 16, 19),
        ("lift_parked", "3", 2, 4, 21, 21),
        ("set_restack", "3", 0, 1, 22, 25),
        ("lift_parked", "2", 1, 4, 27, 27),
        ("set_restack", "2", 0, 2, 29, 31),
        ("lift_aside", "1", 3, 1, 34, 37),
        ("deliver", "1", 4, 0, 41, 45),
        ("end_order", None, 4, 0, 45, 45),
        ("set_return", "1", 0, 3, 46, 47),
    ]


@pytest.mark.parametrize(
    ("objective", "rewards"),
    [("seconds", [-6, -13, -6, -20, -2]), ("lead_time", [-6, -13, -6, -20, 0]), ("work", [-6, -13, -6, -16, -2])],
)
def test_a_reward_is_the_growth_of_the_objective_up_to_the_next_decision(site, objective, rewards):
    env = gym.make("AutoStore/Site-v0", instance=site(PARKING, [[1]]), objective=objective)
    env.reset()

    assert [env.step(action)[1] for action in (2, 1, 2, 1, 0)] == rewards


def test_robots_queue_at_a_port_and_a_late_order_goes_to_the_nearest_idle_one(site):
    simulator = SiteSimulator(site([[1], [2], [3], []], [[1, 3], [2]], [0, 30], robots=2), record_events=True)
    # Robot 0 picks from 5 to 9 s. Robot 1 arrives at 7 s, and its pick has just begun.
    assert (simulator.seconds, simulator.decider, simulator.port_bins, simulator.targets) == (9, 0, ("3",), ("3",))
    assert simulator.robots[1] == ("pick", 4, 13, "3", "3", None, 0, ())
    assert simulator.locate(3) == (4, 0)
    simulator.play_all([0, 2, 3])

    deliveries = [(each.agv, each.order, *each[-4:]) for each in simulator.events if each.kind == "deliver"]
    assert deliveries == [("robot_0", 0, 4, 5, 5, 9), ("robot_1", 0, 5, 7, 9, 13), ("robot_0", 1, 35, 38, 38, 42)]
    assert simulator.totals == {"seconds": 49, "lead_seconds": 25, "work_seconds": 36, "relocations": 0, "parked": 0}
    assert simulator.figures() == pytest.approx(
        {
            "bins_per_hour": 3 * 3600 / 49,
            "mean_lead_seconds": 12.5,
            "p95_lead_seconds": 12.95,
            "digs_per_bin": 0,
            "robot_utilisation": (13 + 19 + 18) / 98,
            "robot_queue_share": 2 / 98,
            "port_utilisation": 12 / 49,
            "robot_blocked_share": 0,
            "port_wait_seconds": (5 + 0 + 8) / 3,
            "mean_bins_above": 0,
        }
    )


@pytest.mark.parametrize(("parking", "second_robot"), [(False, "idle"), (True, "lift_blocker")])
def test_a_job_is_admitted_only_if_there_is_room_for_what_all_jobs_owe(site, parking, second_robot):
    # Each job owes 3 places. Stacks 2 and 3 have room for 4, or with parking for 6.
    simulator = SiteSimulator(site([[1, 2, 3], [4, 5, 6], [7], [8]], [[1, 4]], robots=2, parking=parking))

    assert [robot.stage for robot in simulator.robots] == ["dig", second_robot]


def test_an_empty_order_waits_its_turn_and_a_run_without_a_decision_has_one_step(site):
    simulator = SiteSimulator(site([[1], [], [], []], [[1, 1], []], open_orders=1))
    assert simulator.totals["lead_seconds"] == 9 + 9

    env = gym.make("AutoStore/Site-v0", instance=site([[1], [], [], []], [[], []], [0, 7]))
    assert env.reset()[0]["action_mask"].all()
    assert env.step(3)[1:3] == (-7, True)


def test_an_illegal_stack_is_refused_with_its_reason(site):
    simulator = SiteSimulator(site(PARKING, [[1]]))
    for played, action, reason in (([], 0, "is busy"), ([2, 1], 3, "no bin parked"), ([2, 1], 1, "is full")):
        simulator.play_all(played)
        with pytest.raises(InputError, match=reason):
            simulator.play(action)


def test_a_site_and_the_papers_tasks_refuse_each_others_files(site, toy):
    instance = site(PARKING, [[1]])
    for play in (
        lambda: Simulator(instance, Rules("shift")),
        lambda: gym.make("AutoStore/Order-v0", instance=instance),
    ):
        with pytest.raises(InputError, match="this instance is a site with a fleet, so its task is 'site'"):
            play()
    for play in (lambda: SiteSimulator(toy), lambda: gym.make("AutoStore/Site-v0", instance=toy)):
        with pytest.raises(InputError, match="the task 'site' needs an instance with a fleet"):
            play()
    with pytest.raises(InputError, match="SiteSimulator"):
        Simulator(instance, Rules("site"))
    with pytest.raises(InputError, match="the site has 1 robots, 1 ports and open_orders=3, and this env's spaces"):
        gym.make("AutoStore/Site-v0", instance=[site(PARKING, [[1]], robots=2), instance])
    with pytest.raises(InputError, match="could take longer than a site's clock counts"):
        replace(instance, warehouse=replace(toy.warehouse, bin_length=1e6, horizontal_speed=1e-4), orders=[[1]] * 99)
