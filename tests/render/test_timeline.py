"""Events along the clock, and the files made from them."""

import random
from dataclasses import replace

import numpy as np
import pytest
from PIL import Image, ImageColor

from autostore_env import InputError, Instance, Rules, Site, Warehouse
from autostore_env.models import simulate
from autostore_env.render import Recording, order_window, save_replay
from autostore_env.render.comparison import Comparison
from autostore_env.render.floor_plan import FloorPlan
from autostore_env.render.labels import LONGEST_LABEL, label_bins
from autostore_env.render.palette import ACTIVITIES, RAMPS
from autostore_env.render.playhead import Playhead
from autostore_env.render.timeline import Timeline
from autostore_env.render.tracks import Track, between
from tests.reference import ALL_RULES, random_instance


def play_randomly(instance, rules, seed=0):
    """A recording, its finished simulator, and the legal stacks of each decision."""
    draw, simulator, legal = random.Random(seed), simulate(instance, rules, record_events=True), []
    while not simulator.done:
        legal.append(np.flatnonzero(simulator.action_mask()).tolist())
        simulator.play(draw.choice(legal[-1]))
    return Recording(f"random {seed}", instance, rules, simulator.actions), simulator, legal


def decisions_of(timeline):
    return [decision for decision in timeline.decisions.values if decision]


def seconds_of(lanes, name, until):
    """How long these lanes of the Gantt chart spend on an activity."""
    stretches = [stretch for lane in lanes for stretch in lane.activity.stretches(0, until)]
    return sum(end - start for start, end, doing in stretches if ACTIVITIES[doing.activity].name == name)


def stacks_at(instance, events, time):
    """Each bin lies where its own last event left it: no stack is followed through time, as the timeline does."""
    slots = {name: (stack, layer) for stack, bins in enumerate(instance.stacks) for layer, name in enumerate(bins, 1)}
    for event in events:
        if (event.start + event.end) / 2 <= time:
            slots[event.bin] = (event.place, event.layer) if event.kind.startswith("set") else (None, 0)
    by_layer = sorted(slots, key=lambda name: slots[name][1])
    return [[name for name in by_layer if slots[name][0] == stack] for stack in range(len(instance.stacks))]


@pytest.mark.parametrize("seed", range(72))
def test_the_timeline_agrees_with_the_simulator(seed):
    instance = Instance.from_dict(random_instance(seed))
    recording, simulator, legal = play_randomly(instance, Rules(*ALL_RULES[seed % len(ALL_RULES)]), seed)
    line = Timeline(recording)
    player = Playhead(line)

    for time in np.linspace(0, simulator.seconds, 15).tolist():
        scene = player.advance_to(time)
        shown = [[line.ids[number] for number in stack] for stack in player.stacks]
        assert shown == stacks_at(instance, simulator.events, time)
        if line.rules.task != "relocation":
            outside = sum(pose.load is not None for pose in scene.poses) + (line.ports[0].bin.at(time) >= 0)
            assert sum(map(len, shown)) + outside == len(line.ids)
    assert shown == [list(simulator.stack(stack)) for stack in range(len(shown))]
    assert (line.seconds, line.relocations.count(line.seconds)) == (simulator.seconds, simulator.relocations)
    assert not scene.marks
    assert sorted(decision.row for decision in decisions_of(line)) == list(range(len(legal)))
    for decision in decisions_of(line):
        assert np.flatnonzero(line.options[decision.row] >= 0).tolist() == legal[decision.row]
        assert decision.step.place == simulator.actions[decision.row]
    for tracks, agv in zip(line.agvs, (simulator.digger, simulator.carrier), strict=False):
        assert seconds_of([tracks], "waiting", line.seconds) == pytest.approx(agv.wait_seconds)


def test_both_agvs_of_a_worked_example(toy):
    line = Timeline(Recording("by hand", toy, Rules("order"), [1, 2, 2, 1]))
    carrier, player = line.agvs[1].activity, Playhead(line)

    # The digger lifts bin 3 from 1 to 2 s, sets it down from 4 to 6, and lifts bin 2 from 8 to 10.
    assert player.advance_to(3).poses[0][1:3] == ((0, 0.5), 4)
    assert player.advance_to(4.5).poses[0][1:3] == ((0, 1), 3)
    # The carrier has stood there since 1 s. Its gripper reaches bin 1 on the floor at 11.5.
    assert [
        (start, ACTIVITIES[doing.activity].name, doing.is_driving) for start, _, doing in carrier.stretches(0, 13)
    ] == [
        (0, "digging", True),
        (1, "waiting", False),
        (10, "digging", False),
        (13, "to the port", True),
    ]
    assert player.advance_to(11.4).marks == {0: "#1", 3: "#2"}
    scene = player.advance_to(11.5)
    assert (scene.marks, scene.poses[1].layer, scene.poses[1].load.mark) == ({3: "#2"}, 1, "#1")


def test_an_agv_speeds_up_and_slows_down():
    floor = FloorPlan(Warehouse(x=9, y=1, bin_length=1, horizontal_speed=2, acceleration=1), Site(1, [(-1, 0)]))

    def metres(leg, times):
        path = Track([0, floor.first_leg(0, leg)[1]], [(0,), (leg,)])
        return [between(path, time, floor.ramp_seconds)[0] for time in times]

    # It takes 2 s and 2 m to reach full speed, so 8 m take 6 s. On a leg of 1 m it brakes after 1 s.
    assert metres(8, [1, 2, 3, 4, 5, 6]) == pytest.approx([0.5, 2, 4, 6, 7.5, 8])
    assert metres(1, [0.5, 1, 1.5, 2]) == pytest.approx([0.125, 0.5, 0.875, 1])


def test_rounding_carries_nothing_past_the_ends_of_its_path():
    random = np.random.default_rng(0)
    for start, seconds, ramp in random.uniform(0.1, 900, (300, 3)).tolist():
        path = Track([start, start + seconds], [(-1,), (29,)])
        times = [start - 1, start, np.nextafter(start, 1e9), np.nextafter(start + seconds, 0), start + seconds + 1]

        assert all(-1 <= between(path, time, ramp)[0] <= 29 for time in times)


@pytest.mark.parametrize(
    ("name", "seventh"),
    [
        (lambda n: f"{('THÉ-PARFUMÉ', 'CAFÉ-MOULU-FIN')[n % 2]}-{n // 2:05}-Qualité-Supérieure", "THÉ-PA…UMÉ-00003…"),
        (lambda n: f"WAREHOUSE-NORTH-TOTE-{n}", "…USE-NORTH-TOTE-6"),
        (lambda n: f"{n}-OF-THE-BLUE-KIND-WITH-A-LID", "6-OF-THE-BLUE-KI…"),
        (lambda n: "-LONG-AND-ALIKE-".join(f"{n:03}"), None),
        (lambda n: f"{n // 2}" + ("\n", "\\n")[n % 2], "3\\n"),
    ],
)
def test_different_bins_have_different_labels(name, seventh):
    labels = label_bins([*map(name, range(150))])

    assert len(set(labels)) == 150
    assert max(len(label.partition("~")[0]) for label in labels) <= LONGEST_LABEL
    assert seventh in (None, labels[6])


def test_far_ports_are_drawn_near_and_the_grid_stays_to_scale():
    warehouse = Warehouse(x=4, y=2, bin_length=1, bin_width=1, horizontal_speed=1)
    floor = FloorPlan(warehouse, Site(1, [(-100, 0), (-1, 1), (2, 2)]))

    assert [(port.way[0], port.note) for port in floor.ports] == [((-3, 0), "100 m"), ((-1, 1), ""), ((2, 2), "")]
    assert (floor.bounds, floor.spot((2, 1))) == ((-3, 0, 7, 3), (2, 1))
    # A drive leaves and meets a port head-on.
    assert [floor.first_leg(8, 7), floor.first_leg(7, 8), floor.first_leg(10, 0)] == [(0, 103), (1, 1), (1, 2)]


def test_time_saved_compares_the_same_work(toy):
    quick, slow = (Timeline(Recording(name, toy, Rules(), plan)) for name, plan in (("a", [2, 2, 2]), ("b", [1, 1, 2])))

    # Bin 1 is free after 2+1+3+1+2+1+2 = 12 s or 2+2+2+2+2+2+1 = 13 s. Bin 5 takes 2+2+2+1 or 1+2+2+3 more.
    leads = Comparison(slow, quick).leads
    assert (leads.times, [lead.saved for lead in leads.values]) == ([0, 13, 21], [0, -1, -2])
    assert leads.values[-1][1:] == ("a has saved 2.0 s (10%)", "on the first 2 targets")


@pytest.mark.parametrize("seed", range(24))
def test_the_lead_in_moves_ends_at_the_difference_in_relocations(seed):
    rules = Rules(("relocation", "order", "shift")[seed % 3], "received", "none", "moves")
    runs = [play_randomly(Instance.from_dict(random_instance(seed)), rules, draw) for draw in (0, 1)]

    leads = Comparison(*(Timeline(recording) for recording, _, _ in runs)).leads

    assert leads.values[-1].saved == runs[1][1].relocations - runs[0][1].relocations


def test_a_file_is_replaced_only_when_asked(toy, tmp_path):
    recording, path = Recording("a", toy, Rules(), [2, 2, 2]), tmp_path / "a.html"
    path.write_text("mine")

    with pytest.raises(InputError, match="already exists"):
        save_replay(recording, path)
    assert path.read_text() == "mine"
    save_replay(recording, path, overwrite=True)
    assert path.read_bytes().startswith(b"<!doctype html>")


def test_a_gif_keeps_the_simulators_clock_and_shows_probabilities(toy, tmp_path):
    recording = Recording("a", toy, Rules(), [2, 2, 2], [[0, 0, 1, 0]] * 3)
    save_replay(recording, tmp_path / "a.gif", speed=50)

    durations, certain = [], []
    with Image.open(tmp_path / "a.gif") as gif:
        for frame in range(gif.n_frames):
            gif.seek(frame)
            durations.append(gif.info["duration"])
            above = np.array(gif.convert("RGB"), int)[100:520, :585]
            certain.append((np.abs(above - ImageColor.getrgb(RAMPS["probability"][-1])).sum(axis=2) < 9).sum() > 2000)
    # 19 s at 4 s a frame, and the end, which is held.
    assert durations == [80] * 5 + [2500]
    assert certain == [False, True, True, True, True, False]


def test_an_episode_that_takes_no_time_is_one_frame(tmp_path):
    recording = Recording("a", Instance({"x": 2, "y": 1, "height": 1}, [[1], []], [[]]), Rules("shift"), [])
    save_replay([recording, recording], tmp_path / "a.gif")

    with Image.open(tmp_path / "a.gif") as gif:
        assert gif.n_frames == 1


@pytest.mark.parametrize(
    ("changes", "keywords", "message"),
    [
        ({"actions": [2, 2]}, {}, "a: the 2 actions stop before the end"),
        ({"actions": [2, 2, 2, 2]}, {}, "after the end"),
        ({"actions": [0, 2, 2]}, {}, "action 0 .* is illegal"),
        ({"actions": None}, {}, "actions must be a list"),
        ({"rules": "shift"}, {}, "rules must be of type Rules"),
        ({"probabilities": [[1.0]] * 3}, {}, "action 0: probabilities must be 4 numbers"),
        ({"probabilities": [[np.nan] * 4] * 3}, {}, "from 0 to 1"),
        ({"probabilities": [[0.25] * 4]}, {}, "3 actions, but probabilities for 1"),
        ({}, {"speed": 0.1}, "2,375 frames.*--speed 1 or more"),
        ({}, {"speed": float("nan")}, "speed must be a number"),
        ({}, {"first_orders": 0}, "first_orders must be a whole number"),
    ],
)
def test_bad_input_leaves_no_file(toy, tmp_path, changes, keywords, message):
    with pytest.raises(InputError, match=message):
        save_replay(replace(Recording("a", toy, Rules(), [2, 2, 2]), **changes), tmp_path / "a.gif", **keywords)

    assert not list(tmp_path.iterdir())


def test_only_the_same_work_is_shown_side_by_side(toy, tmp_path):
    with pytest.raises(InputError, match="same instance and task"):
        save_replay([play_randomly(toy, Rules(task))[0] for task in ("order", "shift")], tmp_path / "a.html")


def test_too_long_a_replay_says_how_much_fits(toy, monkeypatch):
    recording = Recording("a", toy, Rules("shift"), [1, 2, 2, 0, 0, 0, 2])
    monkeypatch.setattr(order_window, "MOST_DECISIONS", 4)

    with pytest.raises(InputError, match="at most 4 decisions; show less, with --first-orders 1"):
        Timeline(recording)
    assert len(decisions_of(Timeline(recording, first_orders=1))) == 4
