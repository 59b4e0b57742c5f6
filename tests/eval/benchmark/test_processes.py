"""Runs with real player processes."""

import signal
import socket
import subprocess
import sys
import time
from pathlib import Path

import pandas as pd
import psutil
import pytest

from autostore_env.eval import load_results
from autostore_env.eval.benchmark import cluster as on_cluster

pytestmark = pytest.mark.usefixtures("no_plots")


def wait_until(condition):
    for _ in range(6000):
        if condition():
            return
        time.sleep(0.02)
    raise AssertionError("it never happened")


def has_ended(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_a_hang_and_a_crash_cost_one_row_each(bench):
    done = bench("mine:hangs mine:crashes mine:forks mine:chatty", "--time-limit", 0.5, "--jobs", 2)

    results = load_results("out")
    assert done.code == 0
    assert results["seconds"].fillna(-1).tolist() == [7, 7, 7, 7, -1, -1, -1, 10]
    assert results["error"].dropna().tolist() == [
        "overran the time limit of 0.5 s for one order",
        "crashed its process: EXIT(7)",
        "crashed its process: EXIT(7)",
    ]


@pytest.mark.skipif(sys.platform == "win32", reason="needs signals")
@pytest.mark.parametrize(("sent", "code"), [("SIGINT", 130), ("SIGKILL", -9)])
def test_a_stopped_run_keeps_its_rows_and_leaves_no_process(bench, played, sent, code):
    command = "benchmark --suite two --out out --agent mine:waits"
    # A shell's background jobs, and so perhaps this test, inherit an ignored Ctrl-C.
    start = (
        "import signal; signal.signal(2, signal.default_int_handler); from autostore_env.__main__ import main; main()"
    )
    with subprocess.Popen([sys.executable, "-c", start, *command.split()], stderr=subprocess.PIPE) as process:
        try:
            wait_until(lambda: Path("waiting").exists() and Path("out/rows.jsonl").read_text().endswith("\n"))
        finally:
            process.send_signal(getattr(signal, sent))
        _, said = process.communicate(timeout=60)
    wait_until(lambda: has_ended(int(Path("waiting").read_text())))
    Path("go").touch()

    assert process.returncode == code
    assert b"Traceback" not in said
    assert bench("mine:waits").code == 0
    assert len(played) == 2  # The kept row is checked, and the other played.
    assert load_results("out")["seconds"].tolist() == [7, 10]


def test_a_dask_cluster_gives_the_same_results(bench, autostore, played):
    distributed = pytest.importorskip("distributed")
    autostore("generate", "--count", 4, "--warehouse", "4x4x5", "--out", "four")
    agents = "random greedy mine:dice mine:Counter"
    bench(agents, suite="four", out="here")

    with distributed.LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
    ) as cluster:
        done = bench(f"{agents} mine:by_hash", "--scheduler", cluster.scheduler_address, suite="four", out="there")

    assert done.code == 0
    here, there = (load_results(out).drop(columns="solve_seconds") for out in ("here", "there"))
    assert set(there["status"]) == {"ok"}  # So our hash seed holds, and not the one that Dask sets.
    pd.testing.assert_frame_equal(here, there[there["agent"] != "mine:by_hash"].reset_index(drop=True))


def test_a_scheduler_that_does_not_answer_is_bad_input(bench, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(on_cluster, "CONNECT_SECONDS", 0.2)
    with socket.socket() as own:  # Bound, so that the port is nobody else's, and not listening.
        own.bind(("127.0.0.1", 0))
        done = bench("greedy", "--scheduler", f"tcp://127.0.0.1:{own.getsockname()[1]}")

    assert done.code == 2
    assert "no Dask scheduler answers" in done.err
    assert not Path("out").exists()


def test_a_lost_job_shows_its_whole_cause(bench, monkeypatch):
    distributed = pytest.importorskip("distributed")

    def lost(*arguments):
        raise RuntimeError("the graph can't be read; " + 40 * "so on, " + "the end") from ImportError("no such module")

    monkeypatch.setattr(on_cluster, "_perform_on_worker", lost)
    with distributed.LocalCluster(
        n_workers=1, processes=False, protocol="tcp", host="127.0.0.1", dashboard_address="127.0.0.1:0"
    ) as cluster:
        done = bench("greedy", "--scheduler", cluster.scheduler_address)

    assert done.code == 2
    assert "Its scheduler and each of its workers need" in done.err
    assert "the end\nImportError: no such module" in done.err
