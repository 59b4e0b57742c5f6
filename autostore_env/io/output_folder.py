"""The folder that a command writes to. Its manifest lists what we wrote there, and nothing else is ever replaced."""

import json
import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path, PurePosixPath

from filelock import FileLock, Timeout

from autostore_env.errors import InputError, located, show
from autostore_env.io.files import check_format, read_json, write_atomic
from autostore_env.io.validation import Checked

FORMAT, VERSION = "autostore-output", 1
MANIFEST, LOCK, EARLIER = "autostore-output.json", ".lock", "earlier-reports"
START_AGAIN = "Choose another --out, or pass --overwrite (overwrite=True) to start again"


class _Manifest(Checked):
    command: str
    files: list[str]
    reports: list[str]


class OutputFolder:
    """Made by `open_output`. Names are relative to the folder, with `/` between their parts.

    A name enters the manifest before its file is written and leaves it after the file is gone, so a kill at any point
    leaves no file of ours unlisted. *Reports* are the files that are made anew from the others.
    """

    def __init__(self, path: Path, command: str) -> None:
        self.path, self._command = path, command
        self.has_manifest = os.path.lexists(path / MANIFEST)
        held = self._read_manifest() if self.has_manifest else _Manifest(command=command, files=[], reports=[])
        self._files, self._reports = dict.fromkeys(held.files), dict.fromkeys(held.reports)

    def holds(self, name: str) -> bool:
        """Whether we wrote this file, and it is still there."""
        return self._lists(name) and os.path.lexists(self.path / name)

    def refuse_foreign(self, names: Iterable[str]) -> None:
        """Stop if someone else's file has one of these names. Call it before long work whose results go there."""
        for name in names:
            path = self.path / name
            for parent in PurePosixPath(name).parents[:-1]:
                subfolder = self.path / parent
                if os.path.lexists(subfolder) and (subfolder.is_symlink() or not subfolder.is_dir()):
                    raise _in_the_way(subfolder)
            if os.path.lexists(path) and (not self._lists(name) or path.is_symlink() or not path.is_file()):
                raise _in_the_way(path)

    def claim(self, *names: str) -> None:
        """List files that other code is about to write, and make their subfolders."""
        self.refuse_foreign(names)
        self.adopt(names)
        for subfolder in {(self.path / name).parent for name in names}:
            subfolder.mkdir(parents=True, exist_ok=True)

    def adopt(self, names: Iterable[str]) -> None:
        """List files that are known to be ours, such as one that a library has just named and written."""
        if new := [name for name in names if not self._lists(name)]:
            self._files |= dict.fromkeys(new)
            self._save_manifest()

    def write(self, name: str, content: str | bytes) -> None:
        """Write or replace a whole file."""
        self.claim(name)
        write_atomic(self.path / name, content, overwrite=True)

    def append(self, name: str, text: str) -> None:
        self.claim(name)
        try:
            with (self.path / name).open("a", encoding="utf-8", newline="") as file:
                file.write(text)
                file.flush()
                os.fsync(file.fileno())
        except OSError as error:
            raise InputError(f"{self.path / name}: can't be written: {error.strerror}") from None

    def write_reports(self, contents: Mapping[str, str | bytes]) -> None:
        """Replace all earlier reports with these."""
        self.refuse_foreign(contents)
        self.remove_reports()
        self._reports = dict.fromkeys(contents)
        self._save_manifest()
        for name, content in contents.items():
            write_atomic(self.path / name, content, overwrite=True)

    def remove_reports(self) -> None:
        """Call it before changing what they report on, so that an interrupted run leaves none that is stale."""
        self.remove(self._reports)

    def clear(self, inputs: Iterable[Path] = ()) -> None:
        """For `--overwrite`: remove the reports, then our other files, newest first. The run reads `inputs`."""
        names, read = [*self._reports, *reversed(self._files)], {path.resolve() for path in inputs}
        for path in (self.path / name for name in names):
            if path.resolve() in read:
                raise InputError(
                    f"{path}: this run reads the file, and --overwrite would remove it; choose another --out"
                )
        self.remove(names)

    def remove(self, names: Iterable[str]) -> None:
        """Remove those of the files that we wrote."""
        ours = [name for name in names if self._lists(name)]
        self.refuse_foreign(ours)
        for name in ours:
            try:
                (self.path / name).unlink(missing_ok=True)
            except OSError as error:
                raise InputError(f"{self.path / name}: can't be removed: {error.strerror}") from None
            self._files.pop(name, None)
            self._reports.pop(name, None)
        if ours:
            self._save_manifest()

    def migrate(self, files: Iterable[str], reports: Iterable[str]) -> None:
        """Take over a folder from before manifests, once its run has been read and is to go on.

        `files` are those that were read. Nothing shows who wrote a file with a report's name, so it is moved aside.
        """
        if self.has_manifest:
            return
        found = [name for name in reports if os.path.lexists(self.path / name)]
        self.refuse_foreign(f"{EARLIER}/{name}" for name in found)
        for name in found:
            (self.path / EARLIER / name).parent.mkdir(parents=True, exist_ok=True)
            (self.path / name).rename(self.path / EARLIER / name)
        self.adopt(name for name in files if os.path.lexists(self.path / name))

    def _lists(self, name: str) -> bool:
        return name in self._files or name in self._reports

    def _read_manifest(self) -> _Manifest:
        data = read_json(self.path / MANIFEST)
        with located(self.path / MANIFEST):
            held = _Manifest.parse(check_format(data, FORMAT, VERSION))
            for name in (*held.files, *held.reports):
                if Path(name).anchor or ".." in Path(name).parts or "\0" in name:
                    raise InputError(f"{show(name)} is not inside the folder")
        if held.command != self._command:
            raise InputError(f"{self.path}: holds the output of the command {show(held.command)}; choose another --out")
        return held

    def _save_manifest(self) -> None:
        listed = {"command": self._command, "files": list(self._files), "reports": list(self._reports)}
        text = json.dumps({"format": FORMAT, "version": VERSION, **listed}, indent=1)
        write_atomic(self.path / MANIFEST, text + "\n", overwrite=True)
        self.has_manifest = True


def _in_the_way(path: Path) -> InputError:
    return InputError(
        f"{path}: already exists, and {MANIFEST} doesn't list it as a file of ours; move it, or choose another --out"
    )


def output_path(path: object) -> Path:
    if not isinstance(path, str | os.PathLike) or not str(path):
        raise InputError(f"out must be a folder's path, got {show(path)}")
    return Path(path)


@contextmanager
def open_output(path: object, command: str) -> Iterator[OutputFolder]:
    """Make the folder, and keep other runs out of it. If nothing gets written, nothing is left behind."""
    folder = output_path(path)
    if os.path.lexists(folder) and not folder.is_dir():
        raise InputError(f"{folder}: is a file; --out names a folder")
    made = [each for each in (folder, *folder.parents) if not os.path.lexists(each)]
    lock = _acquire_lock(folder)
    try:
        yield OutputFolder(folder, command)
    finally:
        unused = not os.path.lexists(folder / MANIFEST)
        lock.release()
        if unused:
            with suppress(OSError):
                (folder / LOCK).unlink(missing_ok=True)
                for each in made:
                    each.rmdir()


def _acquire_lock(folder: Path) -> FileLock:
    """The system lifts it when a process dies, but on a file system without locks it is a marker that stays."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock = FileLock(folder / LOCK, blocking=False)
        lock.acquire()
    except Timeout:
        raise InputError(f"{folder}: another run is using this folder. If none is, delete {folder / LOCK}") from None
    except (OSError, ValueError) as error:
        raise InputError(f"{folder}: can't be written: {getattr(error, 'strerror', error)}") from None
    return lock
