"""Playing on a Dask cluster. Each of its workers keeps players of its own."""

import multiprocessing
import sys
import traceback
import uuid
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import cloudpickle

from autostore_env.errors import InputError, show
from autostore_env.eval.benchmark.players import Players, Runner

CONNECT_SECONDS = 10

_on_this_worker: dict[str, Players] = {}


def _perform_on_worker(run_id: str, folder: str, call: bytes) -> Any:
    multiprocessing.current_process().daemon = False  # A Dask worker is one, and a daemon may start no process.
    return _on_this_worker.setdefault(run_id, Players(folder)).perform(call)


def _close_on_worker(run_id: str) -> None:
    _on_this_worker.setdefault(run_id, Players("")).close()


def _causes(error: BaseException | None) -> Iterator[str]:
    if error is not None:
        yield from traceback.format_exception_only(error)
        yield from _causes(error.__cause__ or error.__context__)


@contextmanager
def dask_runner(address: str) -> Iterator[Runner]:
    try:
        import distributed
    except ImportError:
        raise InputError("--scheduler needs Dask: install the extra autostore-env[dask]") from None
    if not isinstance(address, str) or not address.strip():
        raise InputError(f"scheduler must be an address such as tcp://127.0.0.1:8786, got {show(address)}")
    try:
        client = distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(f"no Dask scheduler answers at {show(address)}: {error}") from None
    run_id, folder = uuid.uuid4().hex, str(Path.cwd())
    futures: dict[Any, int] = {}

    def run(calls: Sequence[Callable[[], Any]]) -> Iterator[tuple[int, Any]]:
        futures.clear()
        for position, call in enumerate(calls):
            futures[client.submit(_perform_on_worker, run_id, folder, cloudpickle.dumps(call), pure=False)] = position
        for future in distributed.as_completed(futures, loop=client.loop):
            try:
                result = future.result()
            except InputError:
                raise
            except Exception as error:
                raise InputError(
                    f"the cluster at {show(address)} lost a job. Its scheduler and each of its workers need this "
                    f"release of autostore-env. The cause:\n{''.join(_causes(error)).strip()}"
                ) from None
            yield futures[future], result

    with client:
        if not client.nthreads():
            print(f"Waiting for a worker to join {address}.", file=sys.stderr)
        try:
            yield run
        finally:
            with suppress(Exception):  # The cluster may be gone.
                client.cancel(list(futures))
                client.run(_close_on_worker, run_id)
