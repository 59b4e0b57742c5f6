"""Reading users' files with clear errors, and writing ours without losing theirs."""

import json
import os
import re
import shutil
import stat
import time
import uuid
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from autostore_env import limits
from autostore_env.errors import InputError, show

PathLike = str | os.PathLike[str]
REPLACE_WAITS_SECONDS = (0.01, 0.05, 0.2, 0.5)
"""On Windows, a virus scanner or an indexer may hold a file for a moment."""


class FileInUse(InputError):
    """A file can't be replaced, as on Windows while another program has it open. It is left as it was."""


def _check_path(path: object) -> None:
    if not isinstance(path, str | os.PathLike) or "\0" in str(path):
        raise InputError(f"expected a file's path, got {show(path)}")


def read_bytes(path: PathLike, max_bytes: int = limits.FILE_BYTES) -> bytes:
    """The content of a file or pipe of at most `max_bytes`."""
    _check_path(path)
    try:
        status = Path(path).stat()
        too_large = stat.S_ISREG(status.st_mode) and status.st_size > max_bytes
        if not too_large:
            with Path(path).open("rb") as file:
                content = file.read(status.st_size + 1 if stat.S_ISREG(status.st_mode) else max_bytes + 1)
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: can't be read: {getattr(error, 'strerror', error)}") from None
    if too_large or len(content) > max_bytes:
        raise InputError(f"{path}: the file is larger than the limit of {max_bytes / 2**20:g} MB")
    return content


def read_json(path: PathLike, max_bytes: int = limits.FILE_BYTES) -> Any:
    """Parse a JSON file in UTF-8, UTF-16 or UTF-32, with or without a byte order mark."""
    content = read_bytes(path, max_bytes)
    try:
        return json.loads(content, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        cause = f"line {error.lineno}, column {error.colno}: not JSON: {error.msg}"
        raise InputError(f"{path}: {cause if error.doc.strip() else 'the file is empty'}") from None
    except UnicodeDecodeError as error:
        raise InputError(f"{path}: byte {error.start} is not {error.encoding} text; save it as UTF-8") from None
    except RecursionError:
        raise InputError(f"{path}: lists or objects are nested too deep") from None
    except ValueError as error:
        cause = str(error) if isinstance(error, InputError) else "a number has too many digits"
        raise InputError(f"{path}: {cause}") from None


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """The parser would keep the last of a repeated key, and drop the others in silence."""
    fields = dict(pairs)
    if len(fields) < len(pairs):
        name = Counter(name for name, _ in pairs).most_common(1)[0][0]
        raise InputError(f"the key {show(name)} appears twice in one object")
    return fields


def check_format(data: object, name: str, version: int) -> dict[str, Any]:
    """Check the `format` and `version` that each stored file carries, and return its other fields."""
    if not isinstance(data, dict):
        raise InputError(f"expected a JSON object with the format {name!r}, got {show(data)}")
    if data.get("format") != name:
        raise InputError(f"format must be {name!r}, got {show(data.get('format'))}")
    found = data.get("version")
    if type(found) is not int or found < 1:
        raise InputError(f"version must be a whole number from 1 to {version}, got {show(found)}")
    if found > version:
        raise InputError(f"version {show(found)} is newer than this release reads; upgrade autostore-env")
    return {key: value for key, value in data.items() if key not in ("format", "version")}


def refuse_overwrite(path: PathLike) -> None:
    if os.path.lexists(path):
        raise InputError(f"{path}: already exists; choose another name, or pass --overwrite (overwrite=True)")


def refuse_own_input(out: Path, sources: Iterable[Path | None]) -> None:
    """Not even `--overwrite` lets a command replace a file that it reads."""
    for source in sources:
        if source is not None and os.path.isfile(source) and os.path.isfile(out) and source.samefile(out):  # noqa: PTH113
            raise InputError(f"{out}: the output would replace the file that is read; choose another name")


def write_atomic(path: PathLike, content: str | bytes, *, overwrite: bool = False) -> None:
    """Write the whole file or nothing, and make its folder if need be."""
    _check_path(path)
    path = Path(path)
    if not overwrite:
        refuse_overwrite(path)
    draft = path.parent / f".{uuid.uuid4().hex}.draft"
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            with draft.open("xb") as file:
                file.write(content.encode(errors="backslashreplace") if isinstance(content, str) else content)
                file.flush()
                os.fsync(file.fileno())
            replace_file(draft, path)
        finally:
            draft.unlink(missing_ok=True)
    except FileExistsError:
        raise InputError(f"{path}: can't be written: {path.parent} is a file, not a folder") from None
    except OSError as error:
        raise InputError(f"{path}: can't be written: {error.strerror}") from None


def replace_file(draft: Path, path: Path) -> None:
    """Move a finished file into its place, over what is there."""
    for wait in (*REPLACE_WAITS_SECONDS, None):
        try:
            draft.replace(path)
            return
        except PermissionError as error:
            if wait is None:
                cause = f"can't be replaced: {error.strerror}. If another program has it open, close it there"
                raise FileInUse(f"{path}: {cause}") from None
            time.sleep(wait)


@contextmanager
def draft_folder(near: Path) -> Iterator[Path]:
    """An empty, hidden folder from which files can be moved to `near`. It is removed with what is left in it.

    It is no `TemporaryDirectory`, since on Windows files moved out of one keep its owner-only rights.
    """
    parent = next(folder for folder in near.absolute().parents if folder.exists())
    folder = parent / f".{uuid.uuid4().hex}.draft"
    folder.mkdir()
    try:
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def write_together(out: Path, paths: list[Path], writers: Iterable[Callable[[Path], None]]) -> None:
    """Write all the files of `out` or none: they wait in a hidden folder nearby until each writer has succeeded."""
    try:
        for path in paths:
            if path.is_dir():
                raise InputError(f"{path}: can't be written: it is a folder")
        with draft_folder(paths[0]) as drafts:
            for number, write in enumerate(writers):
                write(drafts / str(number))
            for number, path in enumerate(paths):
                path.parent.mkdir(parents=True, exist_ok=True)
                replace_file(drafts / str(number), path)
    except OSError as error:
        raise InputError(f"{out}: can't be written: {error.strerror}") from None


def instance_files(paths: Iterable[Path]) -> list[Path]:
    """The paths, with each folder's `.json` files in its place."""
    files: list[Path] = []
    for path in paths:
        found = sorted(path.glob("*.json"), key=natural_key) if os.path.isdir(path) else [path]  # noqa: PTH112
        if not found:
            raise InputError(f"{path}: the folder holds no .json file")
        files += found
    return files


def natural_key(path: PathLike) -> list[str]:
    """Sorts `case-2` before `case-10`."""
    return [part.zfill(20) if part.isdecimal() else part for part in re.split(r"(\d+)", str(path))]
