"""Real drives, floors, pauses and the decisions that choose where to dig."""

from dataclasses import replace
from itertools import combinations

import gymnasium as gym
import numpy as np
import pytest
from PIL import Image

from autostore_env import Generator, Instance, Rules
from autostore_env.render import Recording, save_replay
from autostore_env.render.captions import describe_decision, describe_port, describe_progress, describe_steps
from autostore_env.render.comparison import Comparison
from autostore_env.render.palette import ACTIVITIES
from autostore_env.render.playhead import Playhead
from autostore_env.render.timeline import Timeline
from tests.render.test_site import pixels_of, shown_stacks, small_site
from tests.render.test_timeline import decisions_of, play_randomly, seconds_of, stacks_at
from tests.site.floors import random_floor, random_traffic


def walled_site():
    """Stacks round a pillar at (1, 1), with the port on the grid at (0, 0). A drive of one cell takes 1 s."""
    plain = small_site()
    stacks = [[], [1], [], [2], [], [], [3, 4], [], []]
    site = {"robots": 2, "ports": [[0, 0]], "no_stack": [[0, 0], [2, 2]], "no_track": [[1, 1]], "traffic": True}
    return Instance(replace(plain.warehouse, x=3, y=3), stacks, [[1, 2, 3]], site=site)


def standing_seconds(event, legs):
    own = [leg for leg in legs if f"robot_{leg.robot}" == event.agv]
    driving = sum(max(min(leg.arrive, event.arrive) - max(leg.depart, event.depart), 0) for leg in own)
    return event.arrive - event.depart - driving


def test_the_shares_of_time_on_the_real_preset_are_those_of_the_results():
    recording, simulator, _ = play_randomly(Generator("site", preset="real", orders=24).draw(0), Rules("site"))
    line = Timeline(recording)

    for name, figure in (("blocked", "robot_blocked_share"), ("queueing", "robot_queue_share")):
        share = seconds_of(line.agvs, name, line.seconds) / line.seconds / len(line.agvs)
        assert 0 < share == pytest.approx(simulator.figures()[figure], abs=0.001)


@pytest.mark.parametrize("seed", range(24))
def test_robots_drive_their_legs_and_never_meet(seed):
    instance = random_traffic(seed)
    rules = Rules("site", objective="work", dispatch=("rule", "agent")[seed % 2])
    (recording, simulator, _), other = (play_randomly(instance, rules, draw) for draw in (seed, -1))
    line = Timeline(recording)
    playhead, walls = Playhead(line), [*map(line.floor.spot, instance.site.no_track)]

    for leg in simulator.legs:
        path = line.agvs[leg.robot].path
        assert (path.at(leg.depart), path.at(leg.arrive)) == (line.floor.spot(leg.start), line.floor.spot(leg.end))
    moments = [(leg.depart + 2 * leg.arrive) / 3 for leg in simulator.legs]
    for time in sorted(moments[:: len(moments) // 20 + 1]):
        spots = [pose.spot for pose in playhead.advance_to(time).poses]
        assert min(np.abs(np.subtract(a, b)).max() for a, b in combinations(spots + walls, 2)) > 1 - 1e-6
        assert shown_stacks(playhead) == stacks_at(instance, [each for each in simulator.events if each.bin], time)
    blocked, queueing = (seconds_of(line.agvs, name, line.seconds) for name in ("blocked", "queueing"))
    if not instance.site.turn_seconds:
        standing = sum(standing_seconds(event, simulator.legs) for event in simulator.events if event.bin)
        assert blocked + queueing == pytest.approx(standing, abs=1e-6)
        assert queueing == pytest.approx(simulator.figures()["robot_queue_share"] * line.seconds * len(line.agvs))
    assert sum(line.blocked_seconds().values()) == pytest.approx(blocked)
    lead = Comparison(line, Timeline(other[0])).leads.values[-1]
    assert lead.saved == pytest.approx(other[1].objective - simulator.objective, abs=1e-6)


@pytest.mark.parametrize("seed", range(24))
def test_a_window_shows_the_same_traffic_and_jobs_as_the_whole_replay(seed):
    instance = random_traffic(seed) if seed % 3 else Instance.from_dict(random_floor(seed))
    recording = play_randomly(instance, Rules("site", dispatch=("rule", "agent")[seed % 2]), seed)[0]
    random = np.random.default_rng(seed)
    first, count = random.integers(1, len(instance.orders) + 1, 2).tolist()

    whole, part = Timeline(recording), Timeline(recording, count, first)

    def state(line, playhead, time):
        poses = playhead.advance_to(time).poses
        words = [describe_steps(line, agv, line.ids).at(time) for agv in range(len(poses))]
        ports = [describe_port(line, port, line.ids).at(time) for port in range(len(line.ports))]
        return (
            [np.round(pose.spot, 4).tolist() for pose in poses],
            [agv.activity.at(time) for agv in line.agvs],
            words,
            ports,
        )

    playheads = Playhead(whole), Playhead(part)
    for time in np.sort(random.uniform(0, part.seconds, 6 if part.seconds else 0)).tolist():
        assert state(part, playheads[1], time) == state(whole, playheads[0], part.start_seconds + time)


def test_a_robot_that_waits_for_the_port_queues_on_the_track():
    recording, simulator, _ = play_randomly(walled_site(), Rules("site"))
    first, second = [event for event in simulator.events if event.kind == "deliver"][:2]
    line = Timeline(recording)

    poses = Playhead(line).advance_to(first.end - 8).poses

    assert poses[int(first.agv[-1])].spot == (0, 0) != poses[int(second.agv[-1])].spot
    assert describe_port(line, 0, line.ids).at(first.end - 8)[0] == f"Port: bin {first.bin} · 1 in queue · order 1"
    # The port's robot has to leave first, so the last of the wait is traffic's doing, and is in the heat map.
    assert line.blocked_seconds()[poses[int(second.agv[-1])].spot] >= 1


def test_a_fetch_a_rest_and_a_pause_are_told_from_a_job_that_serves():
    plain = small_site(robots=1, pauses=[[0, 100]])
    instance = Instance(plain.warehouse, plain.stacks, [[3]], {"3": 1, "5": 9}, site=plain.site)
    # In the pause it digs bin 3 out and returns it, and rests although it could fetch bin 5. Then it serves bin 3.
    chances = [np.eye(9)[action] for action in (2, 4, 2, 8, 2, 2)]
    line = Timeline(Recording("a", instance, Rules("site", dispatch="agent"), [2, 4, 2, 8, 2, 2], chances))

    choices = [describe_decision(line, each, line.ids).split(". ")[1].split(", of")[0] for each in decisions_of(line)]
    assert [choices[number] for number in (0, 3, 4)] == [
        *("Digs ahead in stack 2 (1, 0)", "Rests", "Serves order 1 from stack 2 (1, 0)")
    ]
    assert describe_decision(line, decisions_of(line)[3], line.ids).endswith(", with 100.0%")
    assert describe_steps(line, 0, line.ids).at(0).line == "Robot 0 lifts blocker 4 from stack 2 (1, 0), digging ahead"
    assert [ACTIVITIES[line.agvs[0].activity.at(time).activity].name for time in (0, 99, 100)] == [
        *("fetching", "idle", "digging")
    ]
    assert (seconds_of(line.ports[:1], "closed", line.seconds), len(line.ports[0].picks.times)) == (100, 1)
    assert [describe_progress(line).at(time).startswith("ports closed") for time in (99, 100)] == [True, False]


def test_a_move_from_any_source_is_two_decisions(toy):
    # Bin 6 is moved first, although it is not above the first target.
    line = Timeline(Recording("a", toy, Rules(sequence="received", source="any"), [3, 2, 0, 1, 0, 1]))

    assert [describe_decision(line, each, line.ids) for each in decisions_of(line)[:2]] == [
        "Decision 1, digger. Lifts bin 6 from stack 3 (1, 1), of 3 legal",
        "Decision 2, digger. Blocker 6 → stack 2 (1, 0), of 2 legal",
    ]
    assert (line.relocations.count(line.seconds), Playhead(line).advance_to(1).dug) == (3, 3)


def first_frame(mode):
    env = gym.make("AutoStore/Site-v1", instance=walled_site(), dispatch="agent", render_mode=mode)
    env.reset(seed=0)
    return env.render(), env.unwrapped.state.agv_cells


def test_ansi_shows_walls_bare_track_and_each_robot_on_its_cell():
    text, cells = first_frame("ansi")

    rows = [line[6:].split()[:3] for line in text.splitlines()[5:8]]
    expected = [[".", "1*", "2*"], ["1*", "#", "0x"], ["0x", "0x", "."]]
    for robot, (x, y) in enumerate(cells):
        expected[y][x] += f"R{robot}"
    assert (text.splitlines()[0], rows) == ("Which stack does robot 0 dig in next?", expected)


def test_pictures_show_the_wall_in_the_middle_and_the_bare_corner(tmp_path):
    save_replay(play_randomly(walled_site(), Rules("site"))[0], tmp_path / "a.gif", speed=1e6)

    with Image.open(tmp_path / "a.gif") as gif:
        views = first_frame("rgb_array")[0][60:410, :585], np.array(gif.convert("RGB"))[110:520, :585]
    for view in views:
        wall = pixels_of(view, "wall")
        # Cells are 96 pixels a side.
        assert np.ptp(wall, axis=0).tolist() == pytest.approx([95, 95], abs=1)
        assert (pixels_of(view, "track") > wall.max(axis=0)).all(axis=1).sum() > 0.9 * 96**2
