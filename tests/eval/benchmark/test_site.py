"""The commands on a site."""

import json
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from autostore_env import Generator, Instance
from autostore_env.agents.built_in import SITE_AGENTS
from autostore_env.intervals import mean_amount, ratio_of

pytestmark = pytest.mark.usefixtures("played")


@pytest.fixture
def site(home):
    """One robot: 1 s to stack 0, and 1 s to lift bin 2; 1 + 2 s to set it on stack 1; 1 + 2 s to lift bin 1;
    1 s to the port, and 8 s there; 1 + 2 s to return it.
    """
    warehouse = {"x": 2, "y": 1, "height": 2, "bin_length": 1, "bin_height": 0.5, "port_seconds": 8}
    warehouse |= {"horizontal_speed": 1, "vertical_speed": 1}
    Instance(warehouse, [[1, 2], []], [[1]], site={"robots": 1}).save("site.json")
    return "site.json"


NARROW = """
from autostore_env.problem.sight import Sight

class Agent:
    sight = Sight(lookahead=2, chooses_jobs=False)
    def act(self, observation, simulator):
        return observation["action_mask"].argmax()
"""
TOTALS = {"seconds": 20, "lead_seconds": 17, "work_seconds": 12, "relocations": 1, "parked": 0}
FIGURES = {"bins_per_hour": 180, "mean_lead_seconds": 17, "p95_lead_seconds": 17, "port_utilisation": 8 / 20}


def test_run_gives_the_totals_and_the_figures(autostore, site):
    found = json.loads(autostore("run", site, "--task", "site", "--agent", "put-back", "--json").out)
    table = autostore("run", site, "--agent", "put-back", "--objective", "work").out

    assert found.items() >= (TOTALS | FIGURES | {"actions": [1, 0]}).items()
    assert re.search(r"180\.0 +17 +17 +1\.00 +100% +40% +9\.0 +12\.00", table), table
    assert "task=site, objective=work, lookahead=20" in table


def test_the_benchmark_compares_the_objective_and_verifies_the_figures(autostore, bench, site, home):
    done = bench("put-back mine:first", "--objective", "lead_time", suite=site)

    row, line = (pd.read_csv(f"out/{name}.csv").iloc[0].to_dict() for name in ("results", "summary"))
    assert row.items() >= (TOTALS | FIGURES).items()
    assert line.items() >= (FIGURES | {"mean": 17, "objective": "lead_time"}).items()
    assert re.search(r"lead s +change.*put-back +17\.00 +– +– +180\.0 +17 +1\.00 ", done.out, re.DOTALL), done.out
    assert "site task (lookahead 20)" in done.out
    assert "‡" not in done.out
    assert (row["robot_blocked_share"], row["mean_bins_above"], row["dispatch"]) == (0, 1, "rule")
    assert pd.read_csv("out/bins_above.csv").query("agent == 'put-back'")["jobs"].tolist() == [0, 1]
    assert autostore("verify", "out").code == 0
    journal = home / "out/rows.jsonl"
    journal.write_text(journal.read_text().replace('"bins_per_hour":180.0', '"bins_per_hour":190.0'))
    assert "bins_per_hour is recorded as 190.0" in autostore("verify", "out").out
    journal.write_text(journal.read_text().replace('"bins_above":[0,1]', '"bins_above":[1,0]'))
    assert "bins_above is recorded as [1, 0]" in autostore("verify", "out").out


@pytest.mark.parametrize(
    ("objective", "figure", "heading"),
    [("seconds", "bins_per_hour", "bins/h"), ("lead_time", "mean_lead_seconds", "lead s")],
)
def test_a_table_leads_with_the_sites_figure_and_its_change_from_put_back(autostore, bench, objective, figure, heading):
    flags = "--task site --warehouse 4x3x5 --robots 2 --orders 20 --count 2 --out sites"
    autostore("generate", *flags.split())

    done = bench("random put-back", "--objective", objective, "--format", "markdown", suite="sites")

    other, own = pd.read_csv("out/results.csv").pivot_table(figure, "agent", "instance").to_numpy()
    line = pd.read_csv("out/summary.csv").iloc[0]
    change, low, high = np.array(ratio_of(own, other)) - 1
    assert change == pytest.approx(own.mean() / other.mean() - 1)
    assert line[[figure, f"{figure}_low", f"{figure}_high"]].tolist() == pytest.approx(mean_amount(own))
    assert line[[f"{figure}_change{end}" for end in ("", "_low", "_high")]].tolist() == pytest.approx(
        [change, low, high]
    )
    assert f"| agent | {heading} | change % |" in done.out
    assert float(re.search(r"\| random \| [^|]+ \| (\S+) \[", done.out)[1]) == pytest.approx(100 * change, abs=0.05)
    assert ("above 0 is better" in done.out, "p95" in done.out) == (objective == "seconds", objective == "lead_time")


@pytest.mark.parametrize(
    ("suite", "flags", "cause"),
    [
        ("site.json", ["--task", "shift"], "its task is 'site'"),
        ("site.json", ["--closed", "none"], "closed is no rule of the task 'site'"),
        ("two", ["--task", "site"], "needs an instance with a fleet"),
    ],
)
def test_the_wrong_model_is_named(autostore, bench, site, suite, flags, cause):
    for done in (bench("random", *flags, suite=suite), autostore("run", suite, "--agent", "random", *flags)):
        assert (done.code, done.out, cause in done.err) == (2, "", True)


def test_a_sites_search_is_not_said_to_have_had_a_time_limit(bench, site, monkeypatch):
    monkeypatch.setitem(SITE_AGENTS, "search", SITE_AGENTS["put-back"])  # Spares its compiling.
    notes = " ".join(bench("search mine:first", "--time-limit", 0.05, suite=site).out.split())

    assert "search did a fixed amount of work" in notes
    assert ("search had a time limit" in notes, "mine:first had a time limit of 0.05 s" in notes) == (False, True)


def test_choosing_jobs_stands_in_the_title_and_an_agent_that_cannot_is_refused(bench, site, autostore):
    Path("narrow.py").write_text(NARROW)

    refused = bench("put-back narrow.py:Agent", "--dispatch", "agent", suite=site)
    assert (refused.code, "only relocates" in refused.err, Path("out").exists()) == (2, True, False)

    assert "site task (dispatch agent, lookahead 20)" in bench("mine:first", "--dispatch", "agent", suite=site).out
    assert autostore("verify", "out").code == 0


def test_an_agent_with_a_shorter_lookahead_is_marked(bench, site, autostore):
    Path("narrow.py").write_text(NARROW)

    assert "‡ narrow.py:Agent played under other rules (lookahead 2)" in bench("narrow.py:Agent", suite=site).out
    assert autostore("verify", "out").code == 0


def test_fillers_are_named_under_the_table(bench, site):
    replace(Instance.load(site), fillers=1).save("filled.json")

    assert "Nobody orders the fillers, up to 1 bin here" in bench("put-back", suite="filled.json").out


def test_generate_takes_the_fleet_the_ports_and_the_arrivals(autostore, home):
    flags = "--task site --warehouse 4x3x5 --orders 3 --robots 2 --no-parking --open-orders 1 --orders-per-hour 60"
    keywords = {"warehouse": {"x": 4, "y": 3, "height": 5}, "orders": 3, "robots": 2, "parking": False}

    for text, ports in (("3", 3), ("-1:0,4:2", [[-1, 0], [4, 2]])):
        autostore("generate", *flags.split(), "--ports", text, "--out", "made.json", "--overwrite")

        wanted = Generator("site", **keywords, open_orders=1, orders_per_hour=60, ports=ports).draw(0)
        assert Instance.load("made.json") == wanted
