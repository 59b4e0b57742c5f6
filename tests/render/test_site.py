"""A site's timeline and frames, and windows of orders in both models."""

from itertools import groupby

import gymnasium as gym
import numpy as np
import pytest
from PIL import Image, ImageColor

from autostore_env import InputError, Instance, Rules
from autostore_env.render import Recording, save_replay
from autostore_env.render.captions import describe_decision, describe_port, describe_progress, describe_steps
from autostore_env.render.comparison import Comparison
from autostore_env.render.palette import ACTIVITIES, COLOURS
from autostore_env.render.playhead import Playhead
from autostore_env.render.timeline import Timeline
from tests.reference import random_instance
from tests.render.test_timeline import decisions_of, play_randomly, seconds_of, stacks_at
from tests.site.reference import random_site


def small_site(**site):
    """A drive of one cell takes 1 s, a hoist to layer 3, 2, 1 takes 0, 1, 2 s, and a pick takes 20 s."""
    warehouse = {"x": 4, "y": 2, "height": 2, "bin_length": 1, "bin_width": 1, "bin_height": 0.5, "port_seconds": 20}
    warehouse |= {"horizontal_speed": 1, "vertical_speed": 1}
    stacks = [[1], [2], [3, 4], [5, 6], [], [], [], []]
    return Instance(warehouse, stacks, [[1, 2, 3]], site={"robots": 3, "ports": [[-1, 0], [4, 1]], **site})


def shown_stacks(playhead):
    return [[playhead.timeline.ids[number] for number in stack] for stack in playhead.stacks]


def test_a_worked_site_shows_its_parked_bin_and_its_queue():
    # Robot 0 fetches bin 1 and robot 2 bin 2. Robot 1 comes from the far port, and parks bin 4 on stack 3.
    line = Timeline(Recording("a", small_site(), Rules("site"), [3, 3, 4, 5, 6]))
    playhead = Playhead(line)

    assert [describe_decision(line, each, line.ids) for each in decisions_of(line)[:2]] == [
        "Decision 1, robot 1. Blocker 4 → parked on stack 3 (1, 1), of 7 legal",
        "Decision 2, robot 1. Bin 4 goes back from stack 3 (1, 1), of 1 legal",
    ]
    scene = playhead.advance_to(7)
    assert (scene.heights[3], scene.marks) == (3, {2: "→0"})
    # Robot 0 is at the port from 4 s, and robot 2 from 6 s, in the cell beside it until the pick ends at 24 s.
    assert [scene.poses[robot].spot for robot in (0, 2)] == [(-1, 0), (-1, 1)]
    assert playhead.advance_to(25).poses[2].spot == (-1, 0)
    ports = [describe_port(line, port, line.ids) for port in (0, 1)]
    assert [ports[0].at(time)[0] for time in (0, 7, 25, 64)] == [
        "Port 0: no bin · order 1",
        "Port 0: bin 1 · 1 in queue · order 1",
        "Port 0: bin 2 · 1 in queue · order 1",
        "Port 0: no bin",
    ]
    assert ports[1].values == [("Port 1: no bin", -1)]


def test_every_step_of_a_job_has_words_and_an_activity():
    line = Timeline(Recording("a", small_site(), Rules("site"), [3, 3, 4, 5, 6]))

    assert [(words.line, words.stack, words.note) for words in describe_steps(line, 1, line.ids).values[1:]] == [
        ("Robot 1 lifts blocker 4 from stack 2 (1, 0), for order 1", 2, "being dug"),
        ("Robot 1 parks blocker 4 on stack 3 (1, 1), for order 1", 2, "being dug"),
        ("Robot 1 lifts bin 3 out of stack 2 (1, 0), for order 1", 2, "being dug"),
        ("Robot 1 sets bin 3 aside on stack 0 (0, 0), for order 1", 2, "being dug"),
        ("Robot 1 lifts parked bin 4 from stack 3 (1, 1), for order 1", 2, "being dug"),
        ("Robot 1 puts bin 4 back on stack 2 (1, 0), for order 1", 2, "being dug"),
        ("Robot 1 takes bin 3 up again from stack 0 (0, 0), for order 1", 2, "being dug"),
        ("Robot 1 takes bin 3 to port 0, for order 1", 2, "last dug"),
        ("Robot 1 returns bin 3 to stack 6 (3, 0)", 6, "takes a bin"),
        ("Robot 1 is idle", 6, "took a bin"),
    ]
    names = [ACTIVITIES[doing.activity].name for doing in line.agvs[1].activity.values[1:]]
    assert [name for name, _ in groupby(names)] == [
        *("digging", "restacking", "to the port", "queueing", "picking", "returning", "idle")
    ]


def test_a_bin_that_two_ports_want_points_to_the_port_that_gets_it_next():
    site = small_site()
    # Port 0 starts on bin 3, so the younger order, at port 1, gets bin 1 first.
    instance = Instance(site.warehouse, site.stacks, [[3, 1], [1]], site=site.site)
    recording, simulator, _ = play_randomly(instance, Rules("site"))
    picks = [event for event in simulator.events if event.kind == "deliver" and event.bin == "1"]
    playhead = Playhead(Timeline(recording))

    assert [event.place - 8 for event in picks] == [1, 0]
    assert playhead.advance_to(0).marks[0] == "→1"
    for event, mark in zip(picks, ("→1", "→0"), strict=True):
        assert playhead.advance_to(event.start).poses[int(event.agv[-1])].load.mark == mark


def test_progress_counts_the_orders_that_wait_for_a_port():
    site = small_site()
    one_at_a_time = {"robots": 1, "open_orders": 1}
    instance = Instance(site.warehouse, site.stacks, [[1], [2], [1]], site=one_at_a_time, release_seconds=[0, 5, 9])

    progress = describe_progress(Timeline(play_randomly(instance, Rules("site"))[0]))

    # The first pick ends at 1 + 2 + 1 + 20 s.
    states = [progress.at(time).partition(" · ")[0] for time in (0, 5, 9, 24)]
    assert states == [f"0 orders done, {count} waiting" for count in (0, 1, 2)] + ["1 order done, 1 waiting"]


@pytest.mark.parametrize("seed", range(45))
def test_the_timeline_and_the_lead_agree_with_the_simulator(seed):
    instance, rules = (
        Instance.from_dict(random_site(seed)),
        Rules("site", objective=("seconds", "lead_time", "work")[seed % 3]),
    )
    (recording, simulator, legal), other = (play_randomly(instance, rules, draw) for draw in (seed, -1))
    line = Timeline(recording)
    playhead, work = Playhead(line), [event for event in simulator.events if event.bin is not None]

    for time in [*np.sort(np.random.default_rng(seed).uniform(0, simulator.seconds, 15)), simulator.seconds]:
        scene = playhead.advance_to(time)
        assert shown_stacks(playhead) == stacks_at(instance, work, time)
        assert sum(scene.heights) + sum(pose.load is not None for pose in scene.poses) == len(line.ids)
        for event in work:
            if event.start < time < event.end and event.kind != "deliver":
                pose = scene.poses[simulator.agv_names.index(event.agv)]
                assert pose.spot == pytest.approx(line.floor.spots[event.place])
    assert (line.seconds, line.relocations.count(line.seconds), scene.marks) == (
        simulator.seconds,
        simulator.relocations,
        {},
    )
    assert [decision.step.place for decision in decisions_of(line)] == simulator.actions
    assert [np.flatnonzero(options >= 0).tolist() for options in line.options] == legal
    figures, fleet_seconds = simulator.figures(), line.seconds * len(line.agvs)
    queued = sum(
        (end - start) * count for port in line.ports for start, end, count in port.queue.stretches(0, line.seconds)
    )
    assert queued == pytest.approx(figures["robot_queue_share"] * fleet_seconds)
    assert seconds_of(line.agvs, "queueing", line.seconds) == pytest.approx(queued)
    busy = seconds_of(line.ports, "picking", line.seconds)
    assert busy == pytest.approx(figures["port_utilisation"] * line.seconds * len(line.ports))
    assert sum(len(port.picks.times) for port in line.ports) == sum(len(set(order)) for order in instance.orders)
    lead = Comparison(line, Timeline(other[0])).leads.values[-1]
    assert lead.saved == pytest.approx(other[1].objective - simulator.objective, abs=1e-6)


@pytest.mark.parametrize("seed", range(60))
def test_a_window_shows_what_the_whole_replay_shows_in_that_time(seed):
    data, task = (random_site(seed), "site") if seed % 3 else (random_instance(seed), "shift")
    instance, random = Instance.from_dict(data), np.random.default_rng(seed)
    recording, orders = play_randomly(instance, Rules(task), seed)[0], len(instance.orders)
    first, count = random.integers(1, orders + 1, 2).tolist()

    whole, part = Timeline(recording), Timeline(recording, count, first)

    ends = [0, *whole.orders.times[:-1], whole.seconds]
    start, end = [0, *whole.orders.times][first - 1], ends[min(first - 1 + count, orders)]
    assert (part.seconds, part.orders.values) == (pytest.approx(end - start), whole.orders.values[first - 1 :][:count])
    playheads = Playhead(whole), Playhead(part)
    for time in np.sort(random.uniform(0, end - start, 10 * (end > start))).tolist():
        expected, scene = playheads[0].advance_to(start + time), playheads[1].advance_to(time)
        assert (playheads[1].stacks, scene.marks) == (playheads[0].stacks, expected.marks)
        assert [pose.load for pose in scene.poses] == [pose.load for pose in expected.poses]
        assert [agv.activity.at(time) for agv in part.agvs] == [agv.activity.at(start + time) for agv in whole.agvs]
        for port in range(len(whole.ports)):
            assert describe_port(part, port, part.ids).at(time) == describe_port(whole, port, whole.ids).at(
                start + time
            )
    lines = [[describe_decision(line, each, line.ids) for each in decisions_of(line)] for line in (part, whole)]
    assert set(lines[0]) <= set(lines[1])


def test_a_window_must_start_within_the_episode(toy, tmp_path):
    with pytest.raises(InputError, match="can't start at order 2: the task relocation plays 1"):
        save_replay(Recording("a", toy, Rules(), [2, 2, 2]), tmp_path / "a.html", from_order=2)


def frames_after_parking(mode):
    env = gym.make(gym.spec("AutoStore/Site-v0"), instance=small_site(), render_mode=mode)
    env.reset(seed=0)
    before = env.render()
    env.step(3)
    return before, env.render()


def pixels_of(frame, colour):
    return np.argwhere(np.abs(np.asarray(frame, int) - ImageColor.getrgb(COLOURS[colour])).sum(axis=2) < 9)


def test_ansi_shows_every_robot_and_port_and_the_parked_bin():
    before, after = frames_after_parking("ansi")

    assert before.startswith("Where does robot 1 set bin 4 down?\n0 orders done · 5.0 s · 0 relocations\n")
    assert after.startswith("Which parked bin does robot 1 put back next?\n")
    assert " 3P" in after
    assert "port 0 (-1, 0): bin 1 R0R2\nport 1 (4, 1): empty\n" in after
    assert after.endswith("P: parked bin on top   R: robot\n")


def test_rgb_array_shows_the_parked_bin_and_the_queue():
    before, after = (frame[60:410, :585] for frame in frames_after_parking("rgb_array"))

    assert len(pixels_of(before, "parked")) == 0 < len(pixels_of(after, "parked"))
    # Two robots stand at the left port, one below the other, and the third is on the grid.
    robots = pixels_of(after, "blue")
    at_port = robots[robots[:, 1] < robots[:, 1].min() + 50]
    assert np.ptp(at_port[:, 0]) > 2 * np.ptp(at_port[:, 1])
    assert len(at_port) == pytest.approx(2 / 3 * len(robots), rel=0.1)


def test_a_gif_of_a_site_shows_the_parked_bin_while_it_is_parked(tmp_path):
    recording = Recording("a", small_site(), Rules("site"), [3, 3, 4, 5, 6])
    save_replay([recording, recording], tmp_path / "a.gif", speed=100)

    with Image.open(tmp_path / "a.gif") as gif:
        parked = []
        for frame in range(4):
            gif.seek(frame)
            parked.append(len(pixels_of(gif.convert("RGB").crop((0, 90, 960, 320)), "parked")) > 1000)
    assert parked == [False, True, False, False]
