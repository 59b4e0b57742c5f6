"""What the folders of `benchmark` and `paper` share: versioned records, and keeping two runs apart."""

import json
import os
import platform
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path
from typing import Annotated, ClassVar, Self

from pydantic import Field

from autostore_env.errors import InputError, located, show
from autostore_env.io.files import check_format, read_json
from autostore_env.io.output_folder import START_AGAIN, OutputFolder
from autostore_env.io.validation import Checked

Amount = Annotated[float, Field(ge=0, le=1e100)]
LIBRARIES = ("numpy", "numba", "scipy", "pulp", "highspy", "torch")
FIRST_RELEASE = "0.1.0"
"""That of every record which names none."""


class Versioned(Checked):
    """A record that is a JSON file of its own."""

    FORMAT: ClassVar[str]
    VERSION: ClassVar[int] = 1

    @classmethod
    def from_file_data(cls, data: object) -> Self:
        return cls.parse(check_format(data, cls.FORMAT, cls.VERSION))

    @classmethod
    def load(cls, path: Path) -> Self:
        data = read_json(path)
        with located(path):
            return cls.from_file_data(data)

    def to_text(self, indent: int | None = None) -> str:
        data = {"format": self.FORMAT, "version": self.VERSION, **self.model_dump()}
        return json.dumps(data, indent=indent, separators=None if indent else (",", ":")) + "\n"


class Machine(Checked):
    hardware: str
    versions: dict[str, str]

    @classmethod
    def here(cls) -> Self:
        processor = platform.processor() or platform.machine()
        with suppress(OSError, IndexError):
            processor = Path("/proc/cpuinfo").read_text("utf-8").split("model name")[1].split("\n")[0].strip("\t :")
        versions = {"python": platform.python_version()}
        for name in LIBRARIES:
            with suppress(ImportError):
                versions[name] = version(name)
        cores = usable_cores()
        return cls(hardware=f"{processor}, {counted(cores, 'core')}", versions=versions)


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def counted(count: int, noun: str) -> str:
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"


def changes(old: Mapping[str, object], new: Mapping[str, object]) -> Iterator[str]:
    for name in {**old, **new}:
        if old.get(name) != new.get(name):
            yield f"{name} was {show(old.get(name))} and is now {show(new.get(name))}"


def refuse_other_run(folder: OutputFolder, differences: Iterable[str]) -> None:
    way_out = START_AGAIN if folder.has_manifest else "Choose another --out"
    for difference in differences:
        raise InputError(f"{folder.path}: holds a run with other settings: {difference}. {way_out}")
