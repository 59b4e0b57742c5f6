"""The processes in which agents play, so that one that hangs or crashes takes nothing else with it.

Each is a loky pool with one worker, since a pool loses all its running calls when one worker dies.
"""

import faulthandler
import os
import pickle
import re
import signal
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed, wait
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any, NamedTuple

import cloudpickle
import loky
import psutil
from loky.process_executor import TerminatedWorkerError

from autostore_env.io.scratch_folders import PREFIX, remove_scratch_folders

IDLE_SECONDS, IDLE = 120, "had no work"
"""A run that was killed can't tell a cluster to end its players, so one without work ends after this long."""
ENVIRONMENT = {
    # One thread and one hash seed, whatever a shell or a Dask worker has set, so that no split changes a result.
    **dict.fromkeys(("OMP_NUM_THREADS", "MKL_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1"),
    "PYTHONHASHSEED": "0",
    "PYTHONSAFEPATH": "1",
    "LOKY_MAX_MEMORY_LEAK_SIZE": "1e15",  # Loading torch is no leak.
}


class Lost(NamedTuple):
    """Stands for the result of a call whose process ended."""

    cause: str
    is_agents_fault: bool = True


Runner = Callable[[Sequence[Callable[[], Any]]], Iterator[tuple[int, Any]]]
"""Gives each call's position and its result or `Lost`, as they finish."""

_alarm_file: IO[str] | None = None


def set_alarm(seconds: float, cause: str) -> None:
    """End this player's process after so many seconds, unless the alarm is set again."""
    if _alarm_file is not None:
        _alarm_file.truncate(0)
        print(cause, file=_alarm_file, flush=True)
        # It adds "Timeout" to the file and exits, even where compiled code never lets Python run again.
        faulthandler.dump_traceback_later(seconds, file=_alarm_file, exit=True)


def _start(folder: str, parent_id: int) -> tuple[int, Path]:
    """A player's first call. Returns the id of its process, and its alarm's file."""
    global _alarm_file
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    with suppress(AttributeError):  # Windows has no process groups.
        os.setsid()
    with suppress(OSError):  # A cluster's machine may lack the folder.
        os.chdir(folder)
    os.dup2(2, 1)  # What an agent prints stays out of our tables.
    sys.stdout = sys.stderr
    threading.Thread(target=_end_with_parent, args=(parent_id,), daemon=True).start()
    path = Path(tempfile.mkdtemp(prefix=PREFIX.format(os.getpid())), "alarm")
    _alarm_file = path.open("a", encoding="utf-8")
    return os.getpid(), path


def _end_with_parent(parent_id: int) -> None:
    while _is_running(parent_id):
        time.sleep(0.5)
    remove_scratch_folders(os.getpid())
    _kill_group(os.getpid())
    os._exit(0)


def _perform(call: bytes) -> Any:
    try:
        return pickle.loads(call)()
    finally:
        set_alarm(IDLE_SECONDS, IDLE)


def _is_running(process_id: int) -> bool:
    with suppress(psutil.NoSuchProcess):
        return bool(psutil.Process(process_id).status() != psutil.STATUS_ZOMBIE)
    return False


def _kill_group(process_id: int) -> None:
    """With the solvers that the player has started."""
    with suppress(OSError, AttributeError):
        os.killpg(process_id, signal.SIGKILL)


class _Player:
    def __init__(self, folder: str) -> None:
        self._pool = loky.ProcessPoolExecutor(max_workers=1, env=ENVIRONMENT)
        self._started = self._pool.submit(_start, folder, os.getpid())

    def perform(self, call: bytes) -> Any:
        process_id, alarm_file = self._started.result()
        try:
            future = self._pool.submit(_perform, call)
            while not wait([future], timeout=1).done:
                if not _is_running(process_id):  # loky sees no death while a fork of the agent lives on.
                    _kill_group(process_id)
            return future.result()
        except TerminatedWorkerError as error:
            cause, rang, _ = alarm_file.read_text("utf-8").partition("\nTimeout")
            if rang:
                return Lost(cause, is_agents_fault=cause != IDLE)
            code = "".join(re.findall(r"\{(\w+\(-?\d+\))\}", str(error))) or "cause unknown"
            return Lost(f"crashed its process: {code}", is_agents_fault=not code.startswith(("SIGKILL", "SIGTERM")))

    def end(self) -> None:
        if self._started.done() and not self._started.exception():
            process_id, _ = self._started.result()
            _kill_group(process_id)
            remove_scratch_folders(process_id)
        self._pool.shutdown(kill_workers=True)


class Players:
    """Those of one run on one machine: one for each thread that brings calls."""

    def __init__(self, folder: str) -> None:
        self._folder, self._lock, self._closed = folder, threading.Lock(), False
        self._by_thread: dict[int, _Player] = {}

    def perform(self, call: bytes) -> Any:
        result = self._attempt(call)
        return self._attempt(call) if isinstance(result, Lost) and not result.is_agents_fault else result

    def _attempt(self, call: bytes) -> Any:
        thread = threading.get_ident()
        with self._lock:
            if self._closed:
                raise RuntimeError("the run has ended")
            player = self._by_thread[thread] = self._by_thread.get(thread) or _Player(self._folder)
        if isinstance(result := player.perform(call), Lost):
            with self._lock:
                self._by_thread.pop(thread).end()
        return result

    def close(self) -> None:
        with self._lock:
            self._closed = True
            while self._by_thread:
                self._by_thread.popitem()[1].end()


@contextmanager
def local_runner(processes: int) -> Iterator[Runner]:
    players, threads = Players(str(Path.cwd())), ThreadPoolExecutor(processes)

    def run(calls: Sequence[Callable[[], Any]]) -> Iterator[tuple[int, Any]]:
        futures = {threads.submit(players.perform, cloudpickle.dumps(call)): at for at, call in enumerate(calls)}
        return ((futures[future], future.result()) for future in as_completed(futures))

    try:
        yield run
    finally:
        threads.shutdown(wait=False, cancel_futures=True)
        players.close()
