"""Resuming, refusing, verifying, and bad input."""

import json
import random
import shutil
import sys
from pathlib import Path

import pandas as pd
import pytest

from autostore_env import InputError, Instance
from autostore_env.agents.options import AgentOptions
from autostore_env.eval import load_results, load_row, run_benchmark
from autostore_env.eval.benchmark.entrants import checksum_of
from autostore_env.eval.benchmark.verify import verify
from autostore_env.io.output_folder import open_output

pytestmark = pytest.mark.usefixtures("played")
SAMPLE = Path(__file__).with_name("sample-v1")


def edit(path, old, new):
    text = Path(path).read_text()
    assert old in text
    Path(path).write_text(text.replace(old, new, 1))


def contents(folder):
    return {path: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


def test_a_run_cut_at_any_row_goes_on_to_the_same_results(bench, autostore):
    autostore("generate", "--count", 3, "--warehouse", "4x4x5", "--out", "three")
    agents = "random mine:dice mine:Counter"
    bench(agents, suite="three")
    whole, journal = load_results("out").drop(columns="solve_seconds"), Path("out/rows.jsonl").read_text()

    for kept in (2, 7):
        lines = journal.splitlines(keepends=True)
        Path("out/rows.jsonl").write_text("".join(lines[:kept]) + lines[kept][:50])
        del sys.modules["mine"]
        done = bench(agents, suite="three")

        assert f"Reused {kept} of 9 rows" in done.err
        assert Path("out/rows.jsonl").read_text().startswith("".join(lines[:kept]))
        pd.testing.assert_frame_equal(load_results("out").drop(columns="solve_seconds"), whole)


@pytest.mark.parametrize(("encoding", "newline"), [("utf-8-sig", "\r\n"), ("utf-8", "\r")])
def test_a_journal_that_an_editor_saved_loses_no_row(bench, played, encoding, newline):
    bench("greedy")
    Path("out/rows.jsonl").write_text(Path("out/rows.jsonl").read_text().strip(), encoding, newline=newline)

    bench("greedy mine:first")

    assert (len(played), load_results("out")["seconds"].tolist()) == (4, [4, 7, 9, 10])


def test_a_further_agent_joins_the_report(bench, played):
    bench("greedy")
    played.clear()

    done = bench("mine:first", "--time-limit", 5)

    assert [job.entrant.name for job in played] == ["mine:first"] * 2
    assert load_results("out")["seconds"].tolist() == [4, 7, 9, 10]
    assert "paired against greedy" in done.out


def test_an_agent_that_was_left_unfinished_has_no_mean(bench):
    bench("mine:first")
    Path("out/rows.jsonl").write_text(Path("out/rows.jsonl").read_text().splitlines(keepends=True)[0])

    assert "played 1 of 2" in bench("greedy").out


@pytest.mark.parametrize(
    ("change", "flags", "cause"),
    [
        (None, ["--seed", 1], "seed was 0 and is now 1"),
        (None, ["--closed", "none"], "closed was None and is now 'none'"),
        (None, ["--task", "order"], "task was 'relocation' and is now 'order'"),
        (None, ["--time-limit", 2], "for the agent 'mine:first', time_limit was None and is now 2.0"),
        (None, ["--suite", "paper40"], "its suites are ['two'], not ['two', 'paper40']"),
        (None, ["--agent", "x=mine:last"], "for the agent 'x', its source was 'mine:dice'"),
        (lambda: edit("two/a.json", '[["2"]]', '[["1"]]'), [], "on 'a.json', checksum was"),
        (lambda: shutil.copy("two/a.json", "two/c.json"), [], "the instance 'c.json' is new"),
    ],
)
def test_a_folder_with_other_settings_is_refused_and_untouched(bench, change, flags, cause):
    bench("mine:first x=mine:dice")
    if change:
        change()
    before = contents("out")

    done = bench("mine:first", *flags)

    assert (done.code, contents("out")) == (2, before)
    assert cause in done.err


def test_each_agent_has_its_own_options_and_keeps_them(bench):
    bench("a=mine:fixed b=mine:fixed", "--agent-option", "stack=1", "--agent-option", "b.stack=2")

    assert load_results("out")["seconds"].tolist() == [7, 4, 10, 9]
    assert "for the agent 'a', agent_options was" in bench("a=mine:fixed", "--agent-option", "stack=2").err


def test_overwrite_starts_again_and_keeps_other_files(bench):
    bench("greedy")
    Path("out/notes.txt").write_text("mine")

    assert bench("random", "--seed", 1, "--overwrite").code == 0
    assert set(load_results("out")["agent"]) == {"random"}
    assert Path("out/notes.txt").read_text() == "mine"


@pytest.mark.parametrize("flags", [[], ["--overwrite"]])
@pytest.mark.parametrize("name", ["results.csv", "benchmark.json", "rows.jsonl", "gap_vs_time.png"])
def test_somebody_elses_file_is_not_replaced(bench, home, name, flags):
    (home / "out").mkdir()
    (home / "out" / name).write_text('{"mine": 1}')

    done = bench("greedy", *flags)

    assert (done.code, name in done.err) == (2, True)
    assert contents("out") == {Path("out", name): b'{"mine": 1}'}


@pytest.mark.parametrize(
    ("name", "make"),
    [
        ("report.md", lambda path: path.symlink_to("../mine.py")),
        ("summary.csv", Path.mkdir),
        ("gap_vs_time.pdf", lambda path: path.write_text("%PDF, converted by hand")),
        ("instances", lambda path: path.symlink_to("../two")),
    ],
)
def test_overwrite_leaves_links_folders_and_strangers_in_our_own_folder(bench, name, make):
    bench("greedy")
    if Path("out", name).exists():
        Path("out", name).rename("elsewhere")
    make(Path("out", name))
    before = contents(".")

    done = bench("greedy", "--overwrite")

    assert (done.code, contents(".")) == (2, before)
    assert f"{name}: already exists, and autostore-output.json doesn't list it" in done.err


def test_two_runs_cannot_share_a_folder(bench):
    with open_output("out", "benchmark"):
        assert "another run is using" in bench("greedy").err


def test_a_trained_folders_checksum_follows_its_policy_only(tmp_path):
    def after_writing(name, content):
        (tmp_path / name).write_text(content)
        return checksum_of(str(tmp_path), AgentOptions())

    first = after_writing("policy.safetensors", "1")

    assert after_writing("progress.csv", "x") == first != after_writing("policy.safetensors", "2")


@pytest.mark.parametrize(
    ("agents", "flags", "cause"),
    [
        ("gredy", [], "Did you mean 'greedy'?"),
        ("greedy mine:frist", [], "Did you mean 'first'?"),
        ("greedy greedy", [], "two agents are called 'greedy'"),
        ("paper=mine:first", [], "'paper' is a built-in agent's name"),
        ("oracle", ["--task", "shift"], "no oracle"),
        ("greedy", ["--suite", "paper4"], "Did you mean 'paper40'?"),
        ("greedy", ["--suite", "shift", "--task", "order"], "plays the task shift"),
        ("greedy", ["--suite", "shift", "--group", "equl"], "Did you mean 'equal'?"),
        ("greedy", ["--suite", "mine.py"], "mine.py: line 2, column 1: not JSON"),
        ("greedy", ["--baseline", "gredy"], "Did you mean 'greedy'?"),
        ("greedy", ["--pool", "x=greedy,other"], "pool 'x': its agent can't be 'other'"),
        ("greedy", ["--pool", "x"], "--pool: can't read 'x'"),
        ("greedy", ["--closed", "nome"], "Did you mean 'none'?"),
        ("greedy", ["--format", "tex"], "Did you mean 'latex'?"),
        ("greedy", ["--jobs", 0], "jobs must be at least 1"),
        ("greedy", ["--jobs", 2, "--scheduler", "x"], "pass one of them"),
        ("greedy", ["--reuse", "--overwrite"], "pass one of them"),
        ("greedy", ["--seed", -1], "seed must be"),
        ("greedy", ["--out", "mine.py"], "mine.py: is a file"),
        ("greedy", ["--out", "mine.py/x"], "can't be written"),
        ("greedy", ["--out", "two"], "is the suite itself"),
    ],
)
def test_bad_input_leaves_nothing_behind(bench, agents, flags, cause):
    done = bench(agents, *flags)

    assert (done.code, done.out) == (2, "")
    assert cause in done.err
    assert not Path("out").exists()


@pytest.mark.parametrize(
    ("arguments", "keywords", "cause"),
    [
        (["two", ["greedy"]], {"job": 2}, "Did you mean 'jobs'"),
        (["two", []], {}, "at least one agent"),
        (["two", [3]], {}, "an agent has a method act"),
        ([3, "greedy"], {}, "a suite is a built-in name or a path"),
        (["two", "greedy", 3], {}, "out must be"),
        (["two", "greedy"], {"pool": ["greedy"]}, "pool must map"),
        (["two", "greedy"], {"time_limit": "1"}, "time_limit must be"),
    ],
)
def test_bad_python_arguments(home, arguments, keywords, cause):
    with pytest.raises(InputError, match=cause):
        run_benchmark(*arguments, **keywords)


@pytest.mark.parametrize(
    ("file", "old", "new", "code", "cause"),
    [
        ("rows.jsonl", '"seconds":4.0', '"seconds":3.0', 1, "seconds is recorded as 3.0, and the actions give 4.0"),
        ("rows.jsonl", '"actions":[2]', '"actions":[0]', 1, "action 0 (stack 0) is illegal"),
        ("rows.jsonl", '"actions":[2]', '"actions":[]', 1, "the episode goes on"),
        ("rows.jsonl", '"bound":null', '"bound":5', 1, "below the bound of 5"),
        ("rows.jsonl", '"lookahead":0', '"lookahead":3', 1, "its rules are not the run's"),
        ("results.csv", ",ok,4.0,", ",ok,3.9,", 1, "line 2: seconds is '3.9', and the record gives '4.0'"),
        ("results.csv", "b.json,greedy", "c.json,greedy", 1, "the row of 'greedy' on 'b.json' is missing"),
        ("rows.jsonl", '"seed"', '"sead"', 2, "rows.jsonl, line 1: unknown key 'sead'. Did you mean 'seed'?"),
        ("rows.jsonl", '"actions":[2]', '"actions":[2.5]', 2, "actions.0 should be a valid integer, got 2.5"),
        ("rows.jsonl", '"b.json"', '"a.json"', 2, "line 2: a second row"),
        ("rows.jsonl", "{", "", 2, "line 1: not JSON"),
        ("benchmark.json", '"version": 3', '"version": 4', 2, "newer than this release"),
        ("benchmark.json", '"checksum": "', '"checksum": "../', 2, "suites.0.cases.0.checksum"),
    ],
)
def test_verify_finds_what_was_changed(bench, autostore, file, old, new, code, cause):
    bench("greedy")
    assert "2 of 2 rows replay" in autostore("verify", "out").out
    edit(f"out/{file}", old, new)

    done = autostore("verify", "out")

    assert done.code == code
    assert cause in done.out + done.err


def test_a_changed_copy_of_an_instance_is_refused(bench):
    bench("greedy")
    edit(f"out/instances/{Instance.load('two/a.json').checksum()[:16]}.json", '[["2"]]', '[["1"]]')

    with pytest.raises(InputError, match="checksums differ"):
        load_row("out", "a.json", "greedy")


def test_a_folder_of_version_2_still_opens(autostore):
    sample = SAMPLE.with_name("sample-v2")

    assert load_results(sample)[["agent", "task", "batch"]].to_numpy().tolist() == [["put-back", "site", 2]] * 2
    assert "2 of 2 rows" in autostore("verify", sample).out


def test_a_folder_of_version_1_goes_on_and_each_row_names_its_release(bench, monkeypatch):
    shutil.copytree(SAMPLE, "out")
    Path("out/report.md").write_text("old")
    monkeypatch.setattr("autostore_env.eval.benchmark.jobs.__version__", "7.0")
    assert "benchmark.json: already exists" in bench("greedy", "--overwrite").err

    done = bench("greedy mine:last", "--reuse")

    results = load_results("out")
    assert "Reused 4 of 6 rows" in done.err
    assert results["seconds"].fillna(-1).tolist() == [4, 7, 6, 9, -1, 9]
    assert results["release"].tolist() == ["0.1.0", "0.1.0", "7.0"] * 2
    assert "the releases 0.1.0 and 7.0" in done.out
    assert Path("out/earlier-reports/report.md").read_text() == "old"
    assert verify(Path("out"), None, None)[1] == []


def test_an_interrupted_overwrite_leaves_no_report(bench, monkeypatch):
    def interrupt(*arguments):
        raise KeyboardInterrupt

    bench("greedy")
    monkeypatch.setattr("autostore_env.eval.benchmark.jobs.play", interrupt)

    assert bench("random", "--overwrite").code == 130
    assert not [*Path("out").glob("report.*"), *Path("out").glob("*.csv")]


def test_a_folder_of_version_3_still_opens(autostore):
    sample = SAMPLE.with_name("sample-v3")

    assert load_results(sample)[["source", "seconds"]].to_numpy().tolist() == [["target", 4], ["target", 9]]
    assert "2 of 2 rows" in autostore("verify", sample).out


def test_a_folder_of_version_1_still_opens(autostore):
    assert load_results(SAMPLE)["seconds"].fillna(-1).tolist() == [4, 7, 9, -1]
    assert "1 of 1 rows" in autostore("verify", SAMPLE, "--instance", "b.json", "--agent", "greedy").out


def test_a_damaged_folder_gives_nothing_but_an_input_error(tmp_path):
    shutil.copytree(SAMPLE, tmp_path / "out")
    chance, refused = random.Random(0), 0
    odd = [None, True, -1, 10**400, 1e308, float("nan"), "", "shift", "\ud800", [], [[]], {}, {"a": 1}]

    def damage(value):
        if not isinstance(value, dict | list) or not value or chance.random() < 0.1:
            return chance.choice(odd)
        key = chance.choice(list(value) if isinstance(value, dict) else range(len(value)))
        value[key] = damage(value[key])
        return value

    for _ in range(200):
        manifest = json.loads((SAMPLE / "benchmark.json").read_text())
        rows = [json.loads(line) for line in (SAMPLE / "rows.jsonl").read_text().splitlines()]
        manifest, rows[0] = (damage(manifest), rows[0]) if chance.random() < 0.5 else (manifest, damage(rows[0]))
        (tmp_path / "out" / "benchmark.json").write_text(json.dumps(manifest))
        (tmp_path / "out" / "rows.jsonl").write_text("".join(json.dumps(row) + "\n" for row in rows))
        try:
            verify(tmp_path / "out", None, None)
        except InputError:
            refused += 1

    assert 100 < refused < 200
