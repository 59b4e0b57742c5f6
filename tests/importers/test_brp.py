"""Block relocation files."""

import csv

import pytest

from autostore_env import InputError, Instance, Rules, Simulator
from autostore_env.importers import import_brp

BAY = "3 5\n3 1 4 2\n0\n2 5 3\n"
RULES = {"task": "relocation", "sequence": "received", "closed": "none", "objective": "moves"}
RESTRICTED = Rules(**RULES)
SPELLINGS = {
    "two numbers": BAY,
    "three numbers": "3 4 5\n3 1 4 2\n0\n2 5 3\n",
    "labelled": "Tiers: 4\nStacks: 3\nContainers: 5\nStack 0: 1  4  2\nStack 1: 0\nStack 2: 5  3\n",
    "labelled from 1": "Width : 3\nHeight : 4\nContainers : 5\nStack 3 : 5 3 0 0\nStack 1 : 1 4 2 0\nStack 2 :\n",
    "Lee": "R030104_0005_001 3 1 4 5 5\n1 1 3 1 1 4 4 2 2\n2 1 0\n3 1 2 5 5 3 3\n",
}


@pytest.mark.parametrize(
    "content",
    [BAY.encode(), BAY.replace(" ", "\t").replace("\n", " \r\n\r\n").encode("utf-16"), b"# a\n" + BAY.encode()],
)
def test_a_bay_is_a_row_of_stacks_with_two_spare_layers(tmp_path, content):
    (tmp_path / "bay.dat").write_bytes(content)

    expected = Instance({"x": 3, "y": 1, "height": 5}, [[1, 4, 2], [], [5, 3]], [[1, 2, 3, 4, 5]], rules=RULES)
    assert import_brp(tmp_path / "bay.dat") == expected
    assert import_brp(tmp_path / "bay.dat", height=3).warehouse.height == 3


@pytest.mark.parametrize("spelling", list(SPELLINGS)[1:])
def test_the_other_spellings_give_the_same_bay_at_their_own_height(tmp_path, spelling):
    (tmp_path / "plain.dat").write_text(BAY)
    (tmp_path / "bay.txt").write_text(SPELLINGS[spelling])

    assert import_brp(tmp_path / "bay.txt") == import_brp(tmp_path / "plain.dat", height=4)
    assert import_brp(tmp_path / "bay.txt", height=6).warehouse.height == 6


def test_bays_and_rows_become_x_and_y_and_a_block_is_its_priority(autostore, tmp_path):
    (tmp_path / "bay.txt").write_text("yard 2 3 2 4 4\n1 2 2 71 4 72 1\n2 1 1 73 3\n2 3 1 74 2\n")

    finished = autostore("import", "--brp", tmp_path / "bay.txt", "--out", tmp_path / "bay.json")

    stacks = [[], [4, 1], [], [3], [], [2]]
    assert Instance.load(tmp_path / "bay.json") == Instance(
        {"x": 2, "y": 3, "height": 2}, stacks, [[1, 2, 3, 4]], rules=RULES
    )
    assert "4 blocks in 6 stacks" in finished.out
    assert "not a crane's time" in finished.out


@pytest.mark.parametrize(
    ("text", "height", "message"),
    [
        ("3\n", None, "line 1: expected two numbers"),
        ("2 2\n2 1 2\n", None, "line 1 announces 2 stacks, but 1 lines follow"),
        ("2 2\n2 1\n1 2\n", None, "line 2: the stack's height is given as 2, but 1 blocks follow"),
        ("2 2\n1 1\n1 1\n", None, "line 3: block 1 is also on line 2"),
        ("2 2\n1 1\n1 3\n", None, "line 3: a block must be a whole number from 1 to 2, got 3"),
        ("2 3\n1 1\n1 3\n", None, "block 2 is in no stack"),
        ("2 2\n1 1\n1 two\n", None, "line 3: .* got 'two'"),
        ("999999999 2\n", None, "line 1: the number of stacks must be a whole number from 1 to 1,000"),
        ("3 2 5\n3 1 4 2\n0\n2 5 3\n", None, "line 2: a stack's height must be a whole number from 0 to 2, got 3"),
        (SPELLINGS["labelled"].replace("Stack 1: 0\n", ""), None, r"3 stacks, but has lines for the stacks \[0, 2\]"),
        (SPELLINGS["labelled"].replace("Stack 1", "Stack 0"), None, "line 5: expected .* each once"),
        (SPELLINGS["labelled"].replace("1  4", "1 0 4"), None, "line 4: a block must be .* got 0"),
        (SPELLINGS["labelled"].replace("Stacks: 3\n", ""), None, "'Stacks:' or 'Containers:' is missing"),
        (SPELLINGS["Lee"].replace("5 5\n", "5 2\n"), None, "line 1: 5 containers are in 2 groups"),
        (SPELLINGS["Lee"].replace("2 1 0", "1 1 0"), None, "line 3: bay 1, row 1 is also on line 2"),
        (SPELLINGS["Lee"].replace("2 1 0", "2 2 0"), None, "line 3: the row must be a whole number from 1 to 1"),
        (SPELLINGS["Lee"].replace("5 5 3 3", "5 3"), None, "line 4: the stack's height is given as 2, but 1"),
        (BAY, 2, "--height 2 is below the tallest stack, which holds 3"),
        ("2 4\n2 1 2\n2 3 4\n", 2, "too many to dig out .* raise --height"),
    ],
)
def test_a_faulty_file_is_refused_with_its_place(tmp_path, text, height, message):
    (tmp_path / "bay.dat").write_text(text)

    with pytest.raises(InputError, match=f"bay.dat: .*{message}"):
        import_brp(tmp_path / "bay.dat", height=height)


@pytest.fixture
def bays(tmp_path):
    (folder := tmp_path / "bays").mkdir()
    for name, text in {"a.dat": BAY, "b.DAT": "2 1\n1 1\n0\n", "readme.txt": "Bays"}.items():
        (folder / name).write_text(text)
    return folder


def test_a_folder_converts_in_one_call(autostore, bays, tmp_path):
    finished = autostore("import", "--brp", bays, "--height", 4, "--out", tmp_path / "out")

    assert "Wrote 2 instances" in finished.out
    assert "Skipped 'readme.txt'" in finished.out
    assert sorted(path.name for path in (tmp_path / "out").iterdir()) == ["a.json", "b.json"]
    assert Instance.load(tmp_path / "out/a.json") == import_brp(bays / "a.dat", height=4)


def test_one_faulty_file_leaves_no_output(autostore, bays, tmp_path):
    (bays / "z.dat").write_text("2 1\n1 1\n")

    finished = autostore("import", "--brp", bays, "--out", tmp_path / "out")

    assert (finished.code, finished.out) == (2, "")
    assert "z.dat: line 1" in finished.err
    assert list(tmp_path.iterdir()) == [bays]


def test_a_folder_is_not_overwritten_unasked(autostore, bays, toy, tmp_path):
    (out := tmp_path / "out").mkdir()
    (out / "b.json").write_text("mine")
    (out / "notes.txt").write_text("mine")

    assert autostore("import", "--brp", bays, "--out", out).code == 2
    assert "b.json: is no instance file" in autostore("import", "--brp", bays, "--out", out, "--overwrite").err
    assert {path.name: path.read_text() for path in out.iterdir()} == {"b.json": "mine", "notes.txt": "mine"}
    toy.save(out / "b.json", overwrite=True)
    assert autostore("import", "--brp", bays, "--out", out, "--overwrite").code == 0
    assert sorted(path.name for path in out.iterdir()) == ["a.json", "b.json", "notes.txt"]
    assert Instance.load(out / "b.json").stacks == (("1",), ())


def test_all_published_optimal_plans_replay(public_data):
    with (public_data / "brp/optima.csv").open() as file:
        cases = list(csv.DictReader(file))
    assert len(cases) == 480
    for case in cases:
        simulator = Simulator(import_brp(public_data / "brp/caserta" / case["instance"]), RESTRICTED)
        assert simulator.warehouse.height == int(case["max_height"])
        for move in case["restricted_moves"].split():
            source, destination = map(int, move.split(">"))
            assert simulator.digger.place == source
            simulator.play(destination)
        assert simulator.done
        assert simulator.objective == int(case["restricted_optimum"])


@pytest.mark.parametrize(
    "stacks",
    [
        "Stack 0: 1  4  2\nStack 1:\nStack 2: 5  3",
        "Stack 0: 0  3  1\nStack 1:\nStack 2: 4  2",
        "Stack 0: 1  4  2\nStack 1: 0\nStack 2: 5  3  0",
    ],
)
def test_a_bay_file_may_have_notes_and_count_from_0(tmp_path, stacks):
    notes = "Name: five blocks 3 4 5 6\nCreated by: a script\n\n"
    (tmp_path / "a.bay").write_text(f"{notes}Tiers: 4\nStacks: 3\nContainers: 5\n{stacks}")

    assert import_brp(tmp_path / "a.bay").stacks == (("1", "4", "2"), (), ("5", "3"))


def test_block_0_may_lie_on_top_or_alone(tmp_path):
    (tmp_path / "a.bay").write_text("Tiers: 3\nStacks: 2\nContainers: 3\nStack 0: 1 2\nStack 1: 0")
    (tmp_path / "b.dat").write_text("2 3\n2 2 0\n1 1")

    assert import_brp(tmp_path / "a.bay").stacks == (("2", "3"), ("1",))
    assert import_brp(tmp_path / "b.dat").stacks == (("3", "1"), ("2",))


def test_a_folder_of_bay_files_converts(autostore, tmp_path):
    (tmp_path / "a.bay").write_text(SPELLINGS["labelled"])

    assert autostore("import", "--brp", tmp_path, "--out", tmp_path / "out").code == 0
    assert Instance.load(tmp_path / "out/a.json") == import_brp(tmp_path / "a.bay")
