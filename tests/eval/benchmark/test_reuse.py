"""Which of a folder's rows are played again."""

import json
import shutil
from pathlib import Path

import pytest

import autostore_env
from autostore_env import agents
from autostore_env.agents.options import AgentOptions
from autostore_env.eval import load_results, run_benchmark
from autostore_env.eval.benchmark import entrants, plots

pytestmark = pytest.mark.usefixtures("played")


def seconds():
    return load_results("out")["seconds"].fillna(-1).tolist()


def keep_first_row():
    Path("out/rows.jsonl").write_text(Path("out/rows.jsonl").read_text().splitlines(keepends=True)[0])


def test_a_users_finished_rows_are_played_again_and_the_old_ones_kept(bench, played):
    Path("weights.txt").write_text("first")
    bench("mine:Weighted greedy")
    before = [line for line in Path("out/rows.jsonl").read_text().splitlines() if "Weighted" in line]
    Path("weights.txt").write_text("last")
    played.clear()

    done = bench("mine:Weighted greedy")

    assert seconds() == [6, 4, 9, 9]
    assert [job.entrant.name for job in played] == ["mine:Weighted"] * 2
    assert "Reused 2 of 4 rows" in done.err
    assert Path("out/replaced.jsonl").read_text().splitlines() == before


def test_reuse_keeps_them_and_the_report_says_so(bench, played):
    Path("weights.txt").write_text("first")
    bench("mine:Weighted")
    Path("weights.txt").write_text("last")
    played.clear()

    done = bench("mine:Weighted mine:last", "--reuse")

    assert (seconds(), len(played)) == ([7, 6, 10, 9], 2)
    assert "as it is today: mine:Weighted." in " ".join(done.out.split())


def test_a_python_object_is_played_again(home):
    for stack, costs in ((1, [7, 10]), (2, [4, 9])):
        run_benchmark("two", {"mine": lambda observation, stack=stack: stack}, "out")

        assert seconds() == costs


@pytest.mark.parametrize(("weights", "costs", "reused"), [("first", [7, 10], 1), ("last", [6, 9], 0)])
def test_an_interrupted_agent_goes_on_unless_it_has_changed(bench, weights, costs, reused):
    Path("weights.txt").write_text("first")
    bench("mine:Weighted")
    keep_first_row()
    Path("weights.txt").write_text(weights)

    assert f"Reused {reused} of 2" in bench("mine:Weighted").err
    assert seconds() == costs


def test_a_built_in_agent_that_an_earlier_release_left_unfinished_goes_on(bench):
    shutil.copytree(Path(__file__).with_name("sample-v1"), "out")
    keep_first_row()

    assert "Reused 1 of 2" in bench("greedy").err
    assert load_results("out")["release"].tolist() == ["0.1.0", autostore_env.__version__]


def test_changed_code_ends_an_interrupted_agents_rows(bench):
    bench("mine:first")
    keep_first_row()
    Path("mine.py").write_text(Path("mine.py").read_text() + "\n")

    assert "Reused 0 of 2" in bench("mine:first").err


def test_a_run_that_was_interrupted_after_its_last_row_goes_on_once(bench, monkeypatch):
    def interrupt(*arguments):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(plots, "draw_plots", interrupt)
        assert bench("mine:first").code == 130

    assert "Reused 2 of 2" in bench("mine:first").err
    assert "Reused 0 of 2" in bench("mine:first").err


def test_an_agent_that_is_not_named_again_is_marked_as_unchecked(bench):
    bench("mine:first greedy")

    assert "as it is today: mine:first." in " ".join(bench("random").out.split())
    assert "as it is today" not in bench("mine:first").out


def test_a_built_in_agent_plays_again_only_after_the_package_has_changed(bench, played, monkeypatch):
    bench("greedy")
    rows = [json.loads(line) | {"actions": [1]} for line in Path("out/rows.jsonl").read_text().splitlines()]
    Path("out/rows.jsonl").write_text("".join(json.dumps(row) + "\n" for row in rows))
    assert "Reused 2 of 2" in bench("greedy").err
    monkeypatch.setattr(entrants, "_package_digest", lambda: "another")
    assert "Reused 2 of 2" in bench("greedy", "--reuse").err

    assert "Reused 0 of 2" in bench("greedy").err
    assert [json.loads(line)["actions"] for line in Path("out/rows.jsonl").read_text().splitlines()] == [[2], [2]]


def test_a_built_in_agents_checksum_covers_what_it_builds_on(tmp_path, monkeypatch):
    for module in (autostore_env, agents):
        skipped = shutil.ignore_patterns("__pycache__", "agents", "eval", "train", "render")
        copy = shutil.copytree(Path(module.__file__).parent, tmp_path / module.__name__, ignore=skipped)
        monkeypatch.setattr(module, "__file__", str(copy / "__init__.py"))
    files = [tmp_path / "autostore_env/pair/serve.py", tmp_path / "autostore_env.agents/batch_agent.py"]
    found = {entrants.checksum_of("greedy", AgentOptions())}

    for file in (*files, next(tmp_path.rglob("*.safetensors"))):
        file.write_bytes(file.read_bytes() + b" ")
        found.add(entrants.checksum_of("greedy", AgentOptions()))

    assert len(found) == 4
