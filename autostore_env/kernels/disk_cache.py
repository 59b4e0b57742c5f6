"""Keeps kernels' machine code on disk, in `<root>/<module>/<fingerprint>/`.

Numba's own cache misses edits to the functions and constants that a kernel takes from other files, and fails for
good on a damaged file or a full disk. This one recompiles. It uses Numba's private API, hence the bound on its version.
"""

import hashlib
import os
import pickle
import shutil
import sys
import tempfile
import time
import zlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any

import numba
import numpy as np
import platformdirs
from numba.core import caching, compiler, serialize

COMPILED: set[int] = set()
"""The ids of the functions that can end up in a kernel."""
UNUSED_SECONDS = 30 * 24 * 3600
"""Code that nothing has loaded for so long is removed."""


class DiskCache(caching.NullCache):  # type: ignore[misc]
    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function

    def load_overload(self, signature: Any, context: Any) -> Any:
        context.refresh()
        # zlib's checksum finds a file that was cut or zeroed.
        with suppress(OSError, zlib.error):
            stored = zlib.decompress(self._file(signature, context.codegen()).read_bytes())
            return compiler.CompileResult._rebuild(context, *pickle.loads(stored))
        _announce()
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        with suppress(OSError):
            file = self._file(signature, result.codegen)
            draft = file.with_suffix(f".{os.getpid()}")
            try:
                draft.write_bytes(zlib.compress(serialize.dumps(result._reduce()), 1))
                draft.replace(file)
            finally:
                draft.unlink(missing_ok=True)

    def _file(self, signature: Any, codegen: Any) -> Path:
        # A NamedTuple's type is named by its fields' types, so the name tells signatures apart.
        variant = _digest(f"{signature} {codegen.magic_tuple()}".encode())
        return _folder(self._function.__module__) / f"{self._function.__name__}-{variant}.code"


@cache
def _announce() -> None:
    print("autostore-env: compiling kernels, which can take a few minutes; later runs load them.", file=sys.stderr)


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]


def _fingerprint(module: str) -> str:
    """Of a module's source and constants, and those of each module whose compiled functions or tuples it uses."""
    found: dict[str, bytes] = {}
    waiting = [module, __name__]
    while waiting:
        name = waiting.pop()
        if name in found:
            continue
        found[name] = Path(sys.modules[name].__file__ or "").read_bytes()
        for key, value in vars(sys.modules[name]).items():
            if id(value) in COMPILED or (isinstance(value, type) and hasattr(value, "_fields")):
                waiting.append(value.__module__)
            elif isinstance(value, ModuleType) and value.__name__.startswith("autostore_env."):
                waiting.append(value.__name__)
            elif isinstance(value, int | float | tuple | np.number | np.ndarray):
                found[name] += f"{key}={value.tolist() if isinstance(value, np.ndarray) else value}".encode()
    settings = (numba.config.BOUNDSCHECK, numba.config.OPT)
    versions = f"{sys.version} {numba.__version__} {np.__version__} {settings}".encode()
    return _digest(versions + b"".join(found[name] for name in sorted(found)))


@cache
def _folder(module: str) -> Path:
    """Installs with the same sources share a folder. Age alone tells that one is unused, since hosts may share them."""
    folder = _root() / module / _fingerprint(module)
    with suppress(OSError):
        folder.mkdir(parents=True, exist_ok=True)
        os.utime(folder)
        for other in folder.parent.iterdir():
            if other.stat().st_mtime < time.time() - UNUSED_SECONDS:
                shutil.rmtree(other)
    return folder


@cache
def _root() -> Path:
    user = os.getuid() if hasattr(os, "getuid") else None
    shared = Path(tempfile.gettempdir(), f"autostore-env-{user}")
    chosen = [Path(numba.config.CACHE_DIR, "autostore-env")] if numba.config.CACHE_DIR else []
    for root in (*chosen, platformdirs.user_cache_path("autostore-env"), shared):
        with suppress(OSError):
            root.mkdir(mode=0o700, parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=root).close()
            # A cache is code, so never load one that another user could have put there.
            if root != shared or user in (None, root.lstat().st_uid):
                return root
    raise OSError("no folder can hold the cache")
