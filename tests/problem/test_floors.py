"""Version 3 of the instance file, floors drawn as text, and the presets."""

import json
import pickle
from dataclasses import replace
from datetime import datetime

import pytest

from autostore_env import Floor, Generator, InputError, Instance, Rules, Site
from tests.conftest import ROOT

SAMPLE = ROOT / "tests/samples/instance-v3.json"


def changed(version=3, **site):
    data = json.loads(SAMPLE.read_text())
    return data | {"version": version, "site": data["site"] | site}


def test_the_sample_opens_whole():
    instance = Instance.load(SAMPLE)
    floor = {"no_stack": [[0, 0]], "no_track": [[2, 2]], "traffic": True, "turn_seconds": 1}
    assert instance.site == Site(3, [[0, 0]], **floor, pauses=[[20, 60]], demand_half_life=100)
    assert (instance.order_ids, instance.start_time) == (("A-1", "A-2", "3"), datetime(2026, 3, 2, 8))
    assert (
        Instance.from_dict(json.loads(json.dumps(instance.to_dict())))
        == instance
        == pickle.loads(pickle.dumps(instance))
    )


def test_an_instance_is_written_in_the_lowest_version_that_holds_it():
    plain = Instance(
        {"x": 2, "y": 2}, [[1], [], [], []], [[1]], site=Site(1, traffic=False, pauses=[]), rules=Rules("site")
    )
    assert plain.to_dict()["site"] == {"robots": 1, "ports": [[-1, 0]], "parking": True, "open_orders": 3}
    assert (plain.to_dict()["version"], list(plain.rules)) == (2, ["task", "objective", "lookahead"])
    for change in ({"order_ids": [7]}, {"rules": {"dispatch": "agent"}}, {"site": Site(1, pauses=[[0, 1]])}):
        assert replace(plain, **change).to_dict()["version"] == 3


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (changed(version=2), "needs version 3, and the file says version 2"),
        (changed(traffic=False), "no_track needs traffic"),
        (changed(traffic=False, no_track=[]), "turn_seconds needs traffic"),
        (changed(no_stack=[[0, 0], [5, 0]]), r"no_stack: \[5, 0\] is outside the 3×3 grid"),
        (changed(no_stack=[[0, 0], [2, 2]]), "also in no_track"),
        (changed(no_stack=[[0, 0], [0, 1]]), r"stacks\[1\] holds bins, but its cell \[0, 1\] has no stack"),
        (changed(no_stack=[]), r"\[0, 0\] must lie outside the 3×3 grid, or on a cell of no_stack"),
        (changed(ports=[[2, 2]]), "no robot can reach it"),
        (changed(no_track=[[2, 2], [2, 0]]), r"a robot on the cell \[1, 1\] would cut the track in two"),
        (changed(no_track=[[2, 1], [1, 2]]), r"cuts the cell \[2, 2\] off"),
        (changed(no_track=[[9, 9]]), "outside the rectangle"),
        (changed(robots=8), "8 robots leave none of the track's 8 cells free"),
        (changed(ports=[[-900, -900]]), "traffic's limit is 250,000"),
        (changed(pauses=[[5, 5]]), "must end after it starts"),
        (changed(pauses=[[0, 5], [5, 9]]), r"pauses\[1\] starts at 5.0, not after"),
        (changed(demand_half_life=0), "demand_half_life must be a number from 1"),
        (changed() | {"order_ids": ["a"]}, "1 ids, but there are 3 orders"),
        (changed() | {"start_time": "Monday"}, "start_time must be a date and time"),
        (
            changed()
            | {
                "warehouse": {"x": 3, "y": 3, "height": 3},
                "stacks": [[], *[[k, -k, f"{k}b"] for k in range(1, 8)], []],
            },
            "at most 19",
        ),
    ],
)
def test_a_faulty_site_is_refused_with_its_cause(data, message):
    with pytest.raises(InputError, match=message):
        Instance.from_dict(data)


@pytest.mark.parametrize("text", ["Poo\n.o#\n", "\ufeffpOO\r\n\r\n.O#", " P o o\n . o #  \n\n"])
def test_a_map_is_read_as_people_type_it(tmp_path, text):
    (tmp_path / "floor.txt").write_bytes(text.encode())
    assert Floor.load(tmp_path / "floor.txt") == Floor(3, 2, ((0, 1), (0, 0)), ((2, 1),), ((0, 0),))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Poo\n\noxo", "line 3: cell 2 is 'x'"),
        ("Poo\noo", "line 2 has 2 cells, and the first has 3"),
        ("\n", "this 0×0"),
    ],
)
def test_a_faulty_map_is_refused_with_its_line(text, message):
    with pytest.raises(InputError, match=message):
        Floor.parse(text)


def test_a_generated_floor_is_filled_by_the_stacks_that_it_has():
    instance = Generator("site", floor="Pooo\n.ooo\n.oo#", warehouse={"height": 10}, fill=0.75, robots=2).draw(0)
    assert (instance.site.ports, instance.site.traffic) == (((0, 0),), True)
    assert [len(stack) > 0 for stack in instance.stacks] == [False] * 3 + [True] * 8 + [False]
    assert sorted(map(len, instance.stacks))[4:] == [7] * 4 + [8] * 4
    with pytest.raises(InputError, match="the floor has 4×3 cells, and the warehouse 5×3"):
        Generator("site", floor="Pooo\n.ooo\n.oo#", warehouse={"x": 5})


def test_the_real_preset():
    instance = Generator(preset="real").draw(0)
    grid, ports = instance.warehouse, [[-1, y] for y in (2, 7, 12, 17)]
    assert (grid.x, grid.y, grid.height, grid.bin_length, grid.bin_width) == (25, 20, 16, 0.705, 0.48)
    assert instance.site == Site(20, ports, True, 6, traffic=True, turn_seconds=1, demand_half_life=10_000)
    assert (len(instance.orders), sum(instance.demand.values())) == (2_000, 10_000)
    with pytest.raises(InputError, match="site= would replace all that the preset"):
        Generator(preset="real", site=Site(5))
    assert Generator(preset="real", traffic=False, robots=3).site.extras == ("demand_half_life",)
    assert Generator("site", site=instance.site, warehouse=grid, robots=5).site == replace(instance.site, robots=5)


def test_a_generated_instance_names_its_task_unless_that_goes_without_saying():
    stored = [Generator(task).draw(0).rules for task in ("relocation", "order", "shift", "site")]
    assert stored == [None, {"task": "order"}, {"task": "shift"}, None]
