"""Figures of whole runs, worked by hand on the suite `two`."""

import csv
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from autostore_env import InputError, Instance, Rules
from autostore_env.eval import load_results, load_row, run_benchmark
from autostore_env.eval.benchmark.results import Evidence, reference_for
from autostore_env.eval.benchmark.summary import contest
from autostore_env.eval.tables import latex_text, markdown_text

pytestmark = pytest.mark.usefixtures("played")


def rows_of(agent):
    return pd.read_csv("out/results.csv").query("agent == @agent")


def line_of(agent, group="all"):
    return pd.read_csv("out/summary.csv").query("agent == @agent and group == @group").iloc[0]


def test_rows_and_summary_have_the_figures_worked_by_hand(bench):
    done = bench("mine:first oracle", "--baseline", "oracle")

    rows, line = rows_of("mine:first"), line_of("mine:first")
    assert rows["instance"].tolist() == ["a.json", "b.json"]
    assert rows["seconds"].tolist() == [7, 10]
    assert rows["reference"].tolist() == [4, 9]
    assert rows["gap"].tolist() == pytest.approx([3 / 4, 1 / 9])
    assert rows["choice_gap"].tolist() == pytest.approx([3 / (4 - 1), 1 / (9 - 2)])
    # Of two values, the standard error is half their distance, and t is 12.706.
    factor = np.exp(12.706 * 1.5 / 8.5)
    assert line[["mean", "mean_low", "mean_high"]].tolist() == pytest.approx(
        [8.5, 8.5 / factor, 8.5 * factor], rel=1e-4
    )
    assert (line["gap"], line["gap_to"]) == (pytest.approx((3 / 4 + 1 / 9) / 2), "optimum")
    assert line[["difference", "difference_high"]].tolist() == pytest.approx([2, 2 + 12.706], abs=1e-3)
    assert line["change"] == pytest.approx(2 / 6.5)
    assert (line["wins"], line["ties"], line["losses"], line["p_value"]) == (0, 0, 2, 0.5)
    assert (line["orders_per_hour"], line["digs_per_bin"]) == (pytest.approx(3600 / 8.5), 1)
    assert re.search(
        r"mine:first +8.50 \[0.9, 80.0\] +43.1 +57.1 +\+30.8 \[-90.7, \+17\d\d.\d\] +0/0/2 +423.5", done.out
    ), done.out
    assert "above the proven optimum" in done.out


def test_the_objective_moves_is_what_is_compared(bench):
    bench("mine:first greedy", "--objective", "moves")

    line = line_of("greedy")
    assert (line["objective"], line["mean"], line["seconds"], line["ties"]) == ("moves", 1, 6.5, 2)


def test_other_rules_are_marked_and_get_no_gap(bench):
    done = bench("company-m oracle")

    assert rows_of("company-m")["gap"].isna().all()
    assert "company-m ‡" in done.out
    assert line_of("company-m")["rules"] == "received, none"
    assert "other rules (received, none)" in done.out


def test_a_rule_flag_binds_every_agent(bench):
    done = bench("company-m greedy", "--closed", "pending", "--sequence", "received")

    assert set(load_results("out")["closed"]) == {"pending"}
    assert "‡" not in done.out


def test_a_bound_holds_under_stricter_rules_only():
    def rules(closed, sequence="shortest_path"):
        return Rules(task="order", sequence=sequence, closed=closed, objective="seconds", lookahead=0)

    proof = [Evidence(rules("pending"), 10.0, 10.0)]

    assert reference_for(rules("pending"), proof) == (10, "optimum")
    assert reference_for(rules("order"), proof) == (10, "bound")
    assert reference_for(rules("order"), [*proof, Evidence(rules("order"), 10.0, None)]) == (10, "optimum")
    assert reference_for(rules("none"), proof) is None
    restricted, free = Rules(closed="none"), Rules(source="any")
    assert reference_for(free, [Evidence(restricted, 10.0, 10.0)]) is None
    assert reference_for(restricted, [Evidence(free, 8.0, 8.0)]) == (8, "bound")
    assert reference_for(rules("pending", "received"), proof) is None
    assert reference_for(rules("order"), [Evidence(rules("order"), 11.0, 10.0)]) == (10, "bound")


def test_a_users_bound_is_recorded_but_is_no_reference(bench, autostore):
    bench("mine:Boaster greedy")

    assert rows_of("mine:Boaster")["bound"].tolist() == [6.5, 6.5]
    assert load_results("out")["gap"].isna().all()


@pytest.mark.parametrize(
    ("agent", "error"),
    [
        ("raises", r"raised ZeroDivisionError: division by zero \(mine.py, line \d+\)"),
        ("exits", "raised SystemExit: 3"),
        ("illegal", r"action 0 \(stack 0\) is illegal: that stack is full"),
        ("nonsense", "an action is a stack index from 0 to 3, got 'left'"),
        ("slow", "overran the time limit of 0.15 s"),
    ],
)
def test_a_failure_is_reported_and_never_averaged_away(bench, agent, error):
    done = bench(f"greedy it=mine:{agent}", "--time-limit", 0.15)

    rows, line = rows_of("it"), line_of("it")
    assert done.code == 0
    assert rows["status"].tolist() == ["ok", "failed"]
    assert re.match(error, rows["error"].iloc[1])
    assert line[["mean", "seconds", "change", "orders_per_hour", "p_value"]].isna().all()
    assert (line["failed"], line["losses"]) == (1, 2)
    assert "failed 1 of 2" in done.out
    assert "it FAILED on 1 of 2" in Path("out/report.md").read_text()
    with pytest.raises(InputError, match=r"failed on 'b\.json'"):
        load_row("out", "b.json", "it")


def test_training_seeds_are_pooled_into_one_row(bench):
    bench("greedy mine:first mine:last", "--pool", "mine=mine:first,mine:last")

    line = line_of("mine")
    assert pd.read_csv("out/summary.csv")["agent"].tolist() == ["greedy", "mine"]
    assert (line["seeds"], line["mean"], line["difference"]) == (2, (7 + 10 + 6 + 9) / 4, 1.5)
    assert line["seed_deviation"] == pytest.approx(0.5**0.5)
    # The cases' means are 3 apart, and the seeds' 1.
    assert line["mean_high"] == pytest.approx(8 * np.exp(12.706 * np.hypot(1.5, 0.5) / 8), rel=1e-4)


def test_a_pool_and_a_baseline_stay_when_a_row_is_added(bench):
    bench("greedy mine:first mine:last", "--pool", "mine=mine:first,mine:last", "--baseline", "mine")

    bench("random")
    assert pd.read_csv("out/summary.csv")[["agent", "seeds", "baseline"]].to_numpy().tolist() == [
        ["greedy", 1, "mine"],
        ["mine", 2, "mine"],
        ["random", 1, "mine"],
    ]
    assert "another agent has that name" in bench("mine=mine:dice").err
    bench("random", "--pool", "mine:first=mine:first")
    assert pd.read_csv("out/summary.csv")["seeds"].tolist() == [1] * 4


def test_wins_ties_and_losses():
    # Of the 16 ways to sign the ranks 1 to 4, two have a positive sum of at most 1; doubled for both sides.
    assert contest(np.array([-4, -3, -2, 1e-8, 1.0])) == {"wins": 3, "ties": 1, "losses": 1, "p_value": 0.25}
    assert contest(np.array([-1, np.nan])) == {"wins": 1, "ties": 0, "losses": 1}


def test_subfolders_are_groups(bench, home):
    for name in "ab":
        (home / "two" / f"{name}.json").rename(home / "two" / "moved.json")
        (home / "two" / f"kind-{name}").mkdir()
        (home / "two" / "moved.json").rename(home / "two" / f"kind-{name}" / "x.json")

    bench("greedy")
    bench("greedy", "--group", "kind-b", out="part")

    assert [line_of("greedy", group)["mean"] for group in ("all", "kind-a", "kind-b")] == [6.5, 4, 9]
    assert load_results("part")["instance"].tolist() == ["kind-b/x.json"]


def test_a_shift_counts_every_order(bench, toy):
    # So slow that the hours show in the table.
    Instance(replace(toy.warehouse, vertical_speed=0.001), toy.stacks, toy.orders).save("toy.json")

    done = bench("greedy", "--task", "shift", suite="toy.json")

    row, line = rows_of("greedy").iloc[0], line_of("greedy")
    assert (row["orders"], row["lines"], row["depth"], row["closed"]) == (2, 3, 1, "pending")
    assert line["orders_per_hour"] == pytest.approx(2 * 3600 / row["seconds"])
    assert pd.isna(line["mean_low"])
    assert f"{row['seconds'] / 3600:.2f} {row['relocations'] / 3:.2f}" in " ".join(done.out.split())


def test_a_case_without_a_decision_has_no_gap_to_divide(bench, toy):
    Instance(toy.warehouse, toy.stacks, [[]]).save("idle.json")

    assert bench("greedy oracle", suite="idle.json").code == 0
    assert rows_of("greedy")[["seconds", "gap", "choice_gap"]].to_numpy().tolist() == [[0, 0, 0]]


def test_python_takes_functions_and_returns_the_summary(home):
    summary = run_benchmark("two", {"mine": lambda observation: 1, "greedy": "greedy"}, baseline="greedy")

    assert summary[["agent", "seconds"]].to_numpy().tolist() == [["mine", 8.5], ["greedy", 6.5]]
    assert sorted(path.name for path in home.iterdir()) == ["mine.py", "two"]


def test_a_row_is_loaded_without_the_suites_own_files(bench, home):
    bench("greedy")
    original = Instance.load("two/b.json")
    (home / "two" / "b.json").unlink()

    assert load_row("out", "b", "greedy") == (original, Rules(), [2])
    with pytest.raises(InputError, match=r"no agent 'gredy'\. Did you mean 'greedy'"):
        load_row("out", "b.json", "gredy")


def test_users_text_stays_text(bench, home, autostore):
    (home / "two" / "a.json").rename(home / "two" / "=1+1.json")
    name = r"@x|<b>_$\end{table}%[red]"

    done = bench([f"{name}=mine:first"])

    with Path("out/results.csv").open() as file:
        row = next(csv.DictReader(file))
    assert (row["instance"], row["agent"]) == ("'=1+1.json", f"'{name}")
    assert name in done.out
    assert r"| @x\|&lt;b&gt;\_\$\\end{table}%[red] |" in Path("out/report.md").read_text()
    assert Path("out/report.tex").read_text().count(r"\end{table}") == 1
    assert load_row("out", row["instance"], row["agent"])[2] == [1]
    assert autostore("verify", "out").code == 0


def test_escapes():
    assert markdown_text("[a](b) *c* `d` &amp; a_b") == r"[a\](b) \*c\* \`d\` &amp;amp; a_b"
    assert latex_text(r"a_b & 5% #1 ~^\ [x] --") == (
        r"a\_b \& 5\% \#1 \textasciitilde{}\textasciicircum{}\textbackslash{} {[}x{]} -{}-"
    )


def test_markdown_and_latex_can_be_printed(bench):
    assert bench("greedy", "--format", "markdown").out == Path("out/report.md").read_text()
    assert r"greedy & 6.50 {[}0.0, 861.6{]} & 553.8 &" in bench("greedy", "--format", "latex").out


def test_a_bound_above_a_replayed_plan_is_an_error(bench, autostore):
    rules = Rules(task="order", sequence="received", closed="none", objective="seconds", lookahead=0)
    with pytest.raises(InputError, match="bound of 10 is wrong: a replayed plan costs 9"):
        reference_for(rules, [Evidence(rules, 10.0, 10.0), Evidence(rules, 9.0, None)])

    Path("mine.py").write_text(Path("mine.py").read_text().replace("bound = 6.5", "bound = 8"))
    bench("mine:Boaster")
    ran = autostore("run", "two/a.json", "--agent", "mine:Boaster")

    assert load_results("out")["status"].tolist() == ["failed", "ok"]
    assert (ran.code, "bound of 8 is wrong: a replayed plan costs 7" in ran.err) == (2, True)
