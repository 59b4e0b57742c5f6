"""The instance file: its values, its faults, and a seeded fuzz of its reader."""

import copy
import json
import pickle
import random
from pathlib import Path

import numpy as np
import pytest

from autostore_env import InputError, Instance, Rules, Simulator, Warehouse
from tests.importers.test_bad_input import damaged

SAMPLE = Path(__file__).parents[1] / "samples" / "instance-v1.json"
DATA = json.loads(SAMPLE.read_text())


def test_a_version_1_file_opens(toy):
    assert Instance.load(SAMPLE) == toy
    assert toy.stacks == (("1", "2", "3"), ("4",), (), ("5", "6"))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
def test_the_spelling_of_a_file_changes_neither_instance_nor_checksum(toy, tmp_path, encoding):
    respelt = {**dict(reversed(DATA.items())), "demand": {"4": 1.0, "1": 5}}
    (tmp_path / "toy.json").write_text(json.dumps(respelt, indent=2), encoding)

    assert Instance.load(tmp_path / "toy.json") == toy
    assert Instance.load(tmp_path / "toy.json").checksum() == toy.checksum()
    assert Instance(toy.warehouse, toy.stacks, [[5, 1], [4]], toy.demand).checksum() != toy.checksum()


def test_ids_compare_as_text_and_missing_fields_take_their_defaults():
    instance = Instance({"x": 2, "y": 1}, [["007", 7], np.array([8])], [["7"], []])

    assert instance.stacks == (("007", "7"), ("8",))
    assert instance.orders == (("7",), ())
    assert instance.warehouse == Warehouse(2, 1, 16, 0.65, 0.45, 0.33, 2.6, 1.6, (-1, 0), None, 0, 0)
    assert instance.demand is None


def test_an_instance_survives_saving_and_pickling(tmp_path):
    instance = Instance(
        {"x": 2, "y": 1, "acceleration": 0.8}, [["=1+1", "Tür\n"], ["\ud800"]], [["Tür\n"]], {"=1+1": 0.1}
    )
    instance.save(tmp_path / "new" / "odd.json")

    assert Instance.load(tmp_path / "new" / "odd.json") == pickle.loads(pickle.dumps(instance)) == instance


def test_saving_overwrites_only_when_asked(toy, tmp_path):
    (path := tmp_path / "toy.json").write_text("mine")

    with pytest.raises(InputError, match="already exists"):
        toy.save(path)
    assert path.read_text() == "mine"
    toy.save(path, overwrite=True)
    assert Instance.load(path) == toy
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize("path", [None, "", "a\0b", "a" * 300, "file/below"])
def test_a_path_that_cannot_be_used_is_an_input_error(toy, tmp_path, monkeypatch, path):
    monkeypatch.chdir(tmp_path)
    Path("file").touch()

    for use in (toy.save, Instance.load):
        with pytest.raises(InputError, match=r"can't be (read|written)|expected a file's path|already exists"):
            use(path)
    assert [each.name for each in tmp_path.iterdir()] == ["file"]


def changed(**fields):
    return json.dumps({**DATA, **fields})


def with_warehouse(**fields):
    return changed(warehouse={**DATA["warehouse"], **fields})


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "the file is empty"),
        ('{"format":\n}', "line 2, column 1: not JSON"),
        ("[]", "expected a JSON object"),
        ('{"a": 1, "a": 2}', "the key 'a' appears twice"),
        ("[" * 500 + "]" * 500, "expected a JSON object"),
        ("[" * 100_000, "nested too deep"),
        ("9" * 5_000, "too many digits"),
        (changed(format="other"), "format must be 'autostore-instance', got 'other'"),
        (changed(version=4), "version 4 is newer"),
        (changed(demands={}), "unknown key 'demands'. Did you mean 'demand'?"),
        (changed(orders=[]), "at least one order"),
        (changed(orders=[[1], [4, 9]]), "orders[1][1]: bin '9' is in no stack"),
        (changed(orders=["14"]), "orders[0] must be a list, got '14'"),
        (changed(orders=[[1.0]]), "orders[0][0]: a bin id is a string or an integer, got 1.0"),
        (changed(orders=[[True]]), "got True"),
        (changed(orders=[[1] * 20_001]), "orders[0] has 20,001 lines; the limit is 20,000"),
        (changed(stacks=[[1, 4, 5]]), "stacks has 1 lists, but a 2×2 grid needs 4"),
        (changed(stacks=[[1, 2, 3, 4], [5], [], []]), "stacks[0] is too high"),
        (changed(stacks=[[1], [4], [5], ["1"]]), "bin '1' is held twice: in stacks[0] and stacks[3]"),
        (changed(stacks=[[1, 2, 3], [4, 5, 6], [7, 8, 9], [10, 11]]), "takes at most 10"),
        (changed(demand={"9": 1}), "demand: bin '9' is in no stack"),
        (changed(demand={"1": -1}), "demand['1'] must be a number from 0"),
        (changed(demand={"1": float("nan")}), "got nan"),
        (changed(demand={"1": 10**400}), "got a huge number"),
        (with_warehouse(hieght=3), "warehouse: unknown field 'hieght'. Did you mean 'height'?"),
        (with_warehouse(x=10**9), "x must be a whole number from 1 to 1,000"),
        (with_warehouse(x=1_000, y=1_000, height=5), "5,000,000 slots; the limit is 4,000,000"),
        (with_warehouse(port=[1, 1]), "must lie outside the 2×2 grid"),
        (with_warehouse(vertical_speed=0), "vertical_speed must be a number from 0.0001"),
    ],
    ids=lambda value: value[-30:],
)
def test_a_faulty_file_exits_with_its_name_and_the_cause(autostore, tmp_path, text, message):
    (tmp_path / "bad.json").write_text(text)

    finished = autostore("run", SAMPLE, tmp_path / "bad.json", "--agent", "greedy", "--json")

    assert (finished.code, finished.out) == (2, "")
    assert "bad.json: " in finished.err
    assert message in finished.err


ODD_VALUES = [None, True, -1, 0, 1, 3, 250, 2**31, 10**400, 0.5, 1e-320, 1e308, float("nan"), "", "4", [], [[]], {}]


def with_one_odd_value(draw):
    data = parent = copy.deepcopy(DATA)
    while True:
        key = draw.choice(list(parent) if isinstance(parent, dict) else range(len(parent)))
        if not (isinstance(parent[key], list | dict) and parent[key] and draw.random() < 0.85):
            break
        parent = parent[key]
    if draw.random() < 0.2:
        del parent[key]
    else:
        parent[key] = draw.choice(ODD_VALUES)
    return json.dumps(data).encode()


@pytest.mark.parametrize("damage", [with_one_odd_value, lambda draw: damaged(SAMPLE.read_bytes(), draw)])
def test_damaged_files_are_refused_or_play_to_a_finite_time(tmp_path, damage, rounds=600):
    draw, path, refused = random.Random(0), tmp_path / "damaged.json", 0
    for _ in range(rounds):
        path.write_bytes(damage(draw))
        try:
            simulator = Simulator(path, Rules("shift"))
        except InputError as error:
            assert str(error).startswith(str(path))
            assert len(str(error)) < 500
            refused += 1
            continue
        while not simulator.done:
            observation = simulator.observe()
            assert all(np.isfinite(values).all() for values in observation.values())
            simulator.play(observation["action_mask"].argmax())
        assert 0 <= simulator.seconds < np.inf
    assert 0 < refused < rounds
