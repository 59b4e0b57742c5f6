import errno
import json
from dataclasses import replace

import pytest


@pytest.fixture
def file(toy, tmp_path):
    replace(toy, rules={"task": "relocation"}).save(tmp_path / "toy.json")
    return tmp_path / "toy.json"


def test_json_has_a_line_for_each_file(autostore, file):
    first, second = map(json.loads, autostore("run", file, file, "--agent", "oracle", "--json").out.splitlines())
    # The best plan is the one in `test_relocation_counts_the_digger_only`.
    assert (first["seconds"], first["relocations"], first["optimal"]) == (18, 3, True)
    assert first["bound"] == pytest.approx(18)
    assert first["actions"] == second["actions"]


@pytest.mark.parametrize(
    ("flags", "sequence", "closed"),
    [
        (["--agent", "greedy", "--task", "shift"], "shortest_path", "pending"),
        (["--agent", "paper", "--task", "shift"], "shortest_path", "order"),
        (["--agent", "company-m"], "received", "none"),
        (["--agent", "company-m", "--closed", "pending"], "received", "pending"),
    ],
)
def test_a_rule_is_the_flags_else_the_agents_else_the_tasks(autostore, file, flags, sequence, closed):
    result = json.loads(autostore("run", file, *flags, "--json").out)
    assert (result["rules"], result["bound"], result["optimal"]) == (
        {"sequence": sequence, "closed": closed},
        None,
        False,
    )


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--agent", "gredy"], "Did you mean 'greedy'"),
        (["--agent", "greedy", "--task", "orders"], "Did you mean 'order'"),
        (["--agent", "greedy", "missing.json"], "missing.json: can't be read"),
        (["--agent", "oracle", "--time-limit", -1], "time_limit must be"),
    ],
)
def test_bad_input_prints_no_result(autostore, file, flags, message):
    finished = autostore("run", file, *flags, "--json")
    assert (finished.code, finished.out) == (2, "")
    assert message in finished.err


def test_an_agent_that_prints_and_then_raises_fails_on_that_file_only(autostore, file, tmp_path):
    (tmp_path / "once.py").write_text(
        "class Once:\n    episodes = 0\n    def reset(self, seed): self.episodes += 1\n"
        "    def act(self, seen, simulator):\n"
        "        return print('hello') or seen['action_mask'].argmax() + 0 // (self.episodes - 1)\n"
    )
    finished = autostore("run", file, file, "--agent", f"{tmp_path}/once.py:Once", "--json")
    failed, played = map(json.loads, finished.out.splitlines())
    assert (finished.code, played["relocations"]) == (2, 3)
    assert "raised ZeroDivisionError" in failed["error"]
    assert "once.py, line 5" in finished.err


def test_a_folder_stands_for_its_files(autostore, toy, tmp_path):
    assert "holds no .json file" in autostore("run", tmp_path, "--agent", "greedy").err
    for name in ("case-10.json", "case-2.json"):
        toy.save(tmp_path / name)
    lines = autostore("run", tmp_path, "--agent", "greedy", "--task", "order", "--json").out.splitlines()
    assert [json.loads(line)["instance"] for line in lines] == [str(tmp_path / f"case-{n}.json") for n in (2, 10)]


@pytest.mark.parametrize("command", [["solve", "--trace"], ["demos", "--agent", "greedy", "--out"]])
def test_no_command_writes_over_its_own_input(autostore, file, command):
    before = file.read_bytes()
    finished = autostore(*command, file, file, "--overwrite")
    assert (finished.code, "would replace the file that is read" in finished.err) == (2, True)
    assert file.read_bytes() == before


def test_an_export_to_a_full_disk_ends_with_a_message(autostore, file, monkeypatch):
    def full(*arguments, **keywords):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr("pulp.LpProblem.writeLP", full)
    finished = autostore("solve", file, "--export", file.with_suffix(".lp"))
    assert (finished.code, "No space left on device" in finished.err) == (2, True)
    assert list(file.parent.iterdir()) == [file]


def test_solve_replaces_no_link(autostore, file):
    (link := file.with_suffix(".csv")).symlink_to("elsewhere.csv")
    assert "is no regular file" in autostore("solve", file, "--trace", link, "--overwrite").err
    assert link.is_symlink()
