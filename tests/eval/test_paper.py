import json
import re
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from PIL import Image

from autostore_env import Generator, InputError, Instance, Rules, Simulator
from autostore_env.agents import make_agent
from autostore_env.eval.episode import play
from autostore_env.eval.paper import run, shifts
from autostore_env.eval.paper.folder import REPORTS, begin, result_of
from autostore_env.eval.paper.frames import case_table, paired_change
from autostore_env.eval.paper.method_variants import make_method
from autostore_env.eval.paper.records import CaseRun, Settings, ShiftRun
from autostore_env.io.output_folder import open_output
from tests.conftest import ROOT

SAMPLE = Path(__file__).with_name("paper_sample")
SMALL = Generator("shift", warehouse={"x": 4, "y": 4, "height": 5}, orders=6, order_size=3, demand_share=0.2)


def test_a_paired_change_worked_by_hand():
    # The differences -1, -2 and -3 have the mean -2 and the deviation 1; t is 4.303 for two degrees of freedom.
    change, margin = paired_change(np.array([9.0, 18, 27]), np.array([10.0, 20, 30]))

    assert (change, margin) == pytest.approx((-10, 100 * 4.303 / 3**0.5 / 20), rel=1e-3)


@pytest.mark.parametrize("name", ["paper", "company-m", "greedy"])
def test_the_orders_add_up_to_the_agents_own_totals(name):
    method, agent = make_method(name, "HiGHS", 0), make_agent(name, "shift")
    if name == "greedy":
        method = method._replace(give_back=method.dig)
    totals = play(SMALL.draw(0), agent, Rules("shift", method.sequence, method.closed)).totals

    course = shifts.play(SMALL.draw(0), method)

    sums = {key: sum(values) for key, values in course if key in totals}
    assert len(sums) == 6
    assert sums == pytest.approx({key: totals[key] for key in sums})


def test_the_depth_of_a_layout_worked_by_hand(toy):
    # After the first order bin 5 is at the port, and the stacks hold 1, 1, 3 and 0 bins: 3 lie above another.
    method = make_method("company-m", "HiGHS", 0)
    script = iter([2, 2, 2, 0, 0])

    course = shifts.play(toy, method._replace(dig=lambda _: next(script), give_back=lambda _: next(script)))

    assert course.mean_depth[0] == pytest.approx((2 + 1) / 5)


@pytest.mark.parametrize(
    ("name", "choices"),
    [
        ("company-m", [1, 3]),
        ("ties-low", [3, 1]),
        ("ties-index", [1, 1]),
        ("off-targets", [3, 3]),
        ("with-depth", [0, 0]),
    ],
)
def test_where_each_reading_of_company_m_puts_a_blocker(name, choices):
    # Bin 2 leaves stack 2. Stack 1 holds the next target, and is first higher and then lower than stack 3.
    method, chosen = make_method(name, "HiGHS", 0), []
    for left, right in (([3, 4], [5]), ([3], [4, 5])):
        instance = Instance({"x": 4, "y": 1, "height": 4}, [[6, 7, 8], left, [1, 2], right], [[1, 3]])
        chosen.append(method.dig(Simulator(instance, Rules("shift", method.sequence, method.closed))))

    assert chosen == choices


def test_the_first_version_of_a_folder_still_opens(tmp_path):
    shutil.copytree(SAMPLE, tmp_path / "old")
    settings = Settings(quick=True, solver="HiGHS", time_limit=0.3, seeds=2, orders=12)
    replay = Simulator(Generator(order_size=1, depth=3).draw(0, "test"))

    with open_output(tmp_path / "old", "paper") as folder:
        begin(folder, settings, overwrite=False)
        case = result_of(folder, "case-01-pruned", CaseRun, pytest.fail)
        shift = result_of(folder, "shift-equal-1-targets-10-orders-seed-0", ShiftRun, pytest.fail)

    assert case.release == "0.1.0"
    replay.play_all(case.actions)
    assert (case.status, case.seconds) == ("optimal", pytest.approx(replay.seconds))
    assert shift.methods["company-m"] == shifts.run_shift(shifts.Shift("equal", 1, 10, 0), "HiGHS").methods["company-m"]


@pytest.fixture
def fewer_jobs(monkeypatch):
    """Two small cases, and shifts on a small grid."""
    monkeypatch.setattr(Settings, "cases", [0, 4])
    monkeypatch.setattr(Settings, "hardest", 1)
    monkeypatch.setattr(Settings, "short_seeds", 2)
    monkeypatch.setattr(shifts, "ORDER_SIZES", (5,))
    grid = {"x": 5, "y": 4, "height": 3}
    monkeypatch.setattr(shifts, "Generator", lambda task, **keywords: Generator(task, warehouse=grid, **keywords))


def test_a_run_is_interrupted_goes_on_and_is_not_mixed_with_another(fewer_jobs, autostore, tmp_path, monkeypatch):
    command = ("paper", "--out", tmp_path, "--quick", "--orders", 11, "--time-limit", 60)
    usual, solved = run.run_case, []

    def interrupted_once(*job):
        solved.append(job[:3])
        if len(solved) == 3:
            raise KeyboardInterrupt
        return usual(*job)

    monkeypatch.setattr(run, "run_case", interrupted_once)
    assert autostore(*command).code == 130
    assert not (tmp_path / "report.md").exists()
    monkeypatch.setattr(run, "run_shift", pytest.fail)
    assert autostore(*command).code == 0

    assert len(solved) == len(set(solved)) + 1 == 2 * 3 + 2 + 1
    cases, orders = pd.read_csv(tmp_path / "cases.csv"), pd.read_csv(tmp_path / "orders.csv")
    exact = cases[cases["stop_gap"] == 0]
    assert set(exact["status"]) == {"optimal"}
    assert (exact.groupby("case")["seconds"].std() < 1e-6).all()
    times = orders.query("orders == 11 and demand == 'equal'").groupby("method")["seconds"].sum()
    report = (tmp_path / "report.md").read_text()
    assert f"| {times['paper'] / times['company-m'] - 1:+.1%} ± " in report
    assert "quick" in report.splitlines()[0]
    assert all(Image.open(tmp_path / name).width > 500 and name in report for name in REPORTS if name.endswith(".png"))

    other = autostore(*command, "--seeds", 3)
    assert (other.code, "seeds was 2 and is now 3" in other.err) == (2, True)
    broken = tmp_path / "runs" / "case-01-literal.json"
    broken.write_text(json.dumps(json.loads(broken.read_text()) | {"seconds": "=1"}))
    refused = autostore(*command)
    assert (refused.code, "case-01-literal.json: seconds" in refused.err) == (2, True)


@pytest.mark.parametrize(
    ("flag", "cause"),
    [
        (("--seeds", 1), "--seeds must be"),
        (("--orders", 10), "--orders must be"),
        (("--time-limit", -1), "--time-limit must be"),
        (("--solver", "none"), "solver"),
    ],
)
def test_a_bad_flag_leaves_nothing_behind(autostore, tmp_path, flag, cause):
    done = autostore("paper", "--out", tmp_path / "out", *flag)

    assert (done.code, done.err.startswith("autostore: "), cause in done.err) == (2, True, True)
    assert not (tmp_path / "out").exists()


def test_a_users_file_is_not_replaced(autostore, tmp_path):
    (tmp_path / "report.md").write_text("mine")

    assert "report.md: already exists" in autostore("paper", "--out", tmp_path, "--quick", "--overwrite").err
    assert (tmp_path / "report.md").read_text() == "mine"


def test_a_bound_above_another_models_plan_is_an_error():
    def run(seconds, bound):
        return CaseRun(status="gap", seconds=seconds, bound=bound, solve_seconds=1, cpu_seconds=1, actions=[], trace=[])

    assert case_table({(0, "literal", 0): run(10, 9), (0, "compact", 0): run(9, 9)})["gap"].round(9).tolist() == [
        0.1,
        0,
    ]
    with pytest.raises(InputError, match="case 1, the model literal: the lower bound of 10 is wrong"):
        case_table({(0, "literal", 0): run(10, 10), (0, "compact", 0): run(9, 9)})


def test_the_page_points_at_code_that_exists():
    page = (ROOT / "docs/results/paper.md").read_text().split("## The paper in the code")[1]
    places = re.findall(r"(?:`(\w+)` in )?`([\w/]*(?:\.py|/))`", page)

    assert len(places) > 10
    for name, path in places:
        assert (ROOT / path).exists(), path
        assert not name or name.lower() in (ROOT / path).read_text().lower(), (name, path)
