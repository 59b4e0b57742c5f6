"""`autostore sweep`, as it is typed."""

import json
import re
import shutil
from pathlib import Path

import pandas as pd
import pytest

from autostore_env import Generator, Instance
from autostore_env.eval import load_results, load_row
from autostore_env.eval.sweep import run

SAMPLE = Path(__file__).with_name("sample-v2")
"""What the release d334484 wrote, without the plots."""
HOUR = 3600


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def shop():
    """Open from 08:00 to 18:00. Drives and hoists take next to no time, and a pick takes 30 minutes."""
    grid = {"x": 3, "y": 2, "height": 2, "horizontal_speed": 1e6, "vertical_speed": 1e6, "port_seconds": 1800}
    return Instance(
        grid,
        [[1], [2], [3], [4], [5], [6]],
        [[1], [1, 2, 3, 4, 5, 6], [2], [3], [4]],
        site={"robots": 1, "ports": [[-1, 0]], "open_orders": 1, "pauses": [[9 * HOUR, 23 * HOUR], [33 * HOUR, 1e6]]},
        release_seconds=[0, 5.25 * HOUR, 5.5 * HOUR, 8 * HOUR, 11 * HOUR],
        order_ids=["=1+1", "long", "behind", "after", "night"],
        start_time="2024-03-04T09:00",
        fillers=2,
    )


def words(text):
    return " ".join(text.split())


def test_a_deadline_worked_by_hand(autostore, shop):
    # With picks of 40 minutes, `long` runs from 14:15 to 18:15, and `behind` waits for the morning.
    shop.save("shop.json")
    target = (
        "--target-on-time",
        0.5,
        "--by-line",
        "--layouts",
        2,
        "--cut-off",
        "15:00",
        "--robot-price",
        100,
        "--port-price",
        7,
    )
    agent = ("--agent", "<b>mine</b>=leave")
    done = autostore("sweep", "shop.json", "--set", "port_seconds=1800,2400", *target, *agent, "--out", "out")
    assert done.code == 0, done.err
    assert "put-back (port_seconds=1800): 1 robot and 1 port. It gives 100.0% of the lines on time" in words(done.out)
    assert "put-back (port_seconds=2400): no fleet of this sweep." in words(done.out)
    assert "2 of the 6 bins are fillers" in done.out

    slow = "agent == 'put-back' and port_seconds == 2400"
    orders = pd.read_csv("out/orders.csv", dtype=str).astype({"port_seconds": int}).query(slow).fillna("")
    assert orders["order"].tolist() == ["'=1+1", "long", "behind", "after", "night"]
    assert orders["release"].str[8:16].tolist() == ["04 09:00", "04 14:15", "04 14:30", "04 17:00", "04 20:00"]
    assert orders["finish"].str[8:16].tolist() == ["04 09:40", "04 18:15", "05 08:40", "05 09:20", "05 10:00"]
    assert orders["on_time"].tolist() == ["True", "False", "False", "", "True"]
    (row,) = pd.read_csv("out/sweep.csv").query(slow).to_dict("records")
    assert (row["on_time_share"], row["line_on_time_share"]) == pytest.approx((2 / 4, 2 / 9))
    minutes = [40, 240, 1090, 980, 840]
    assert row["mean_lead_seconds"] == pytest.approx(60 * sum(minutes) / 5)
    assert row["line_mean_lead_seconds"] == pytest.approx(60 * (sum(minutes) + 5 * 240) / 10)
    assert (row["price"], row["target"], "bins_per_hour" in row) == (107, "missed", False)

    page = Path("out/report.html").read_text(encoding="utf-8")
    assert page.index("1 robot and 1 port") < page.index("are fillers") < page.index("Assumptions")
    assert "&lt;b&gt;mine&lt;/b&gt;" in page and "<b>mine" not in page
    assert set(re.findall(r'(?:src|href)="(\w+)', page)) == {"data"}


def test_a_sweep_agrees_with_single_runs_and_leaves_no_stale_report(autostore, monkeypatch):
    Generator("site", warehouse={"x": 6, "y": 5, "height": 5}, orders=40, fill=0.8).draw(0).save("site.json")
    sweep = ("sweep", "site.json", "--robots", "4,1", "--layouts", 3, "--agent", "put-back", "--out", "out")
    done = autostore(*sweep, "--target-bins-per-hour", 200)
    assert done.code == 0, done.err
    assert "put-back: 4 robots and 2 ports." in words(done.out)
    rates = []
    for name in ("", "-layout-2", "-layout-3"):
        site = load_row("out", f"robots-4-ports-2{name}", "put-back")[0]
        assert site.site.traffic
        site.save("one.json", overwrite=True)
        rates.append(json.loads(autostore("run", "one.json", "--agent", "put-back", "--json").out)["bins_per_hour"])
    table = pd.read_csv("out/sweep.csv").set_index("robots")
    assert table["bins_per_hour"][4] == pytest.approx(sum(rates) / 3)
    assert table["bins_per_hour_low"][4] < table["bins_per_hour"][4] < table["bins_per_hour_high"][4]
    assert (table["robot_blocked_share"][1], table["robot_blocked_share"][4] > 0) == (0, True)
    assert not [name for name in table if "lead" in name] and not list(Path("out").glob("*lead*"))

    def interrupt(*arguments):
        raise KeyboardInterrupt

    monkeypatch.setattr(run, "measure", interrupt)
    assert autostore(*sweep, "--no-traffic", "--overwrite").code == 130
    assert not [file for file in Path("out").iterdir() if file.suffix in (".html", ".csv", ".md", ".png", ".pdf")]
    assert "Reused 6 of 6 rows" in autostore(*sweep, "--no-traffic", "--target-bins-per-hour", 300).err


def test_an_agent_that_fails_is_reported_and_gets_no_answer(autostore, shop):
    shop.save("shop.json")
    Path("bad.py").write_text("def choose(observation):\n    raise KeyError('lost')\n")
    target = ("--target-mean-lead", 1e5, "--layouts", 2)
    done = autostore("sweep", "shop.json", "--agent", "bad.py:choose", *target, "--out", "out")
    assert (done.code, "FAILED with 1 robot and 1 port: raised KeyError" in words(done.out)) == (2, True), done.err
    assert "KeyError" in Path("out/report.html").read_text(encoding="utf-8")


def test_a_sweep_of_the_last_release_opens_and_goes_on(autostore):
    shutil.copytree(SAMPLE, "old")
    stored = pd.read_csv("old/sweep.csv")["bins_per_hour"].tolist()
    assert load_results("old")["bins_per_hour"].tolist() == pytest.approx(stored)
    assert autostore("verify", "old").code == 0
    load_row("old", "robots-2-ports-1", "put-back")[0].save("site.json")
    as_then = ("--robots", "1,2", "--layouts", 1, "--no-traffic", "--reuse")
    done = autostore("sweep", "site.json", *as_then, "--agent", "put-back", "--agent", "leave", "--out", "old")
    assert (done.code, "Reused 2 of 4 rows" in done.err) == (0, True), done.err
    assert pd.read_csv("old/sweep.csv").query("agent == 'put-back'")["bins_per_hour"].tolist() == pytest.approx(stored)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("plain.json", "plain.json: is no site"),
        ("empty.json", "all its orders are empty"),
        ("site.json --robots 4-8", "--robots must be whole numbers with commas"),
        ("site.json --robots 0,2", "robots must be a whole number from 1"),
        ("site.json --ports 9", "9 ports don't fit"),
        ("site.json --set port_second=3", "Did you mean 'port_seconds'?"),
        ("site.json --set port_seconds", "can't read --set"),
        ("site.json --set open_orders=3,many", "with open_orders=many, ports=1, robots=1: open_orders must be"),
        ("site.json --set lookahead=3 --lookahead 4", "lookahead is given twice"),
        ("site.json --set growth=2", "growth changes no load"),
        ("site.json --target-p95-lead -1", "--target-p95-lead must be a number"),
        ("site.json --target-p95-lead 60", "all orders are released at once"),
        ("site.json --target-bins-per-hour 9 --layouts 1", "one layout gives no interval"),
        ("site.json --target-bins-per-hour 9 --robot-price 5", "needs both --robot-price and --port-price"),
        ("site.json --availability 0.85", "need a target"),
        ("site.json --target-on-time 0.9 --cut-off 15:00", "a deadline needs the orders' times of day"),
        ("shop.json --target-on-time 95 --cut-off 15:00", "--target-on-time must be a number from 0.01 to 1"),
        ("shop.json --target-on-time 0.9", "need --cut-off"),
        ("shop.json --cut-off 3pm", "--cut-off must be a time of day"),
        ("shop.json --target-bins-per-hour 400", "the orders ask for only 1 bins an hour"),
        (
            "shop.json --target-mean-lead 3600",
            "the wait for the ports to open alone gives a mean lead time of 144.0 min",
        ),
        ("site.json --overwrite", "orders.csv: already exists"),
    ],
)
def test_bad_input_is_refused_before_anything_is_written(autostore, toy, shop, flags, message):
    toy.save("plain.json")
    shop.save("shop.json")
    Instance(toy.warehouse, toy.stacks, toy.orders, site={"robots": 1}).save("site.json")
    Instance(toy.warehouse, toy.stacks, [[]], site={"robots": 1}).save("empty.json")
    Path("out").mkdir()
    Path("out/orders.csv").write_text("mine")
    done = autostore("sweep", *flags.split(), "--agent", "put-back", "--out", "out")
    assert (done.code, message in words(done.err)) == (2, True), done.err
    assert [file.read_text() for file in Path("out").iterdir()] == ["mine"]
