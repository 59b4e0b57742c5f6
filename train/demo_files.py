"""Demonstrations on disk: a NumPy archive or a Minari dataset. Rows wait in files, so memory sets no limit."""

import json
import os
import re
import shutil
import zipfile
from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from importlib.util import find_spec
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from gymnasium import spaces
from gymnasium.envs.registration import EnvSpec

from autostore_env import limits
from autostore_env.errors import InputError
from autostore_env.io.files import draft_folder, refuse_overwrite, replace_file
from autostore_env.kernels.arrays import Array

FORMAT, VERSION = "autostore-demos", 1
MINARI_FILES = ("data/main_data.hdf5", "data/metadata.json")


class Spool:
    """Arrays that grow by a row at a time, each in a file of `folder`."""

    def __init__(self, folder: Path, closing: ExitStack) -> None:
        self.folder, self._closing, self._bytes = folder, closing, 0
        self.counts: Counter[str] = Counter()
        self._files: dict[str, tuple[BinaryIO, Array]] = {}
        """Each with its first row."""

    def append(self, row: Mapping[str, Any]) -> None:
        for key, value in row.items():
            array = np.asarray(value)
            if key not in self._files:
                self._files[key] = self._closing.enter_context((self.folder / key).open("w+b")), array
            try:
                self._bytes += self._files[key][0].write(array.tobytes())
            except OSError as error:  # Or the agent, which is playing, would get the blame.
                raise InputError(f"{self.folder.parent}: can't be written: {error.strerror}") from None
        self.counts.update(row.keys())
        if self._bytes > limits.DEMO_BYTES:
            limit = f"{limits.DEMO_BYTES / 2**30:g} GB"
            raise InputError(f"the demonstrations would pass {limit}; use fewer episodes or --observation compact")

    def read(self, key: str, start: int, stop: int) -> Array:
        file, first = self._files[key]
        file.seek(start * first.nbytes)
        return np.frombuffer(file.read((stop - start) * first.nbytes), first.dtype).reshape(stop - start, *first.shape)

    def copy_as_npy(self, key: str, target: Any) -> None:
        file, first = self._files[key]
        header = np.lib.format.header_data_from_array_1_0(first) | {"shape": (self.counts[key], *first.shape)}
        np.lib.format.write_array_header_1_0(target, header)
        file.seek(0)
        shutil.copyfileobj(file, target)


@contextmanager
def spool_beside(out: Path) -> Iterator[Spool]:
    """Made before any play, which finds an `out` that can't be written at once."""
    try:
        out.parent.mkdir(parents=True, exist_ok=True)
        with draft_folder(out) as folder, ExitStack() as closing:
            (folder / "out").mkdir()
            (folder / "out" / out.name).touch()  # The name may be too long.
            yield Spool(folder, closing)
    except OSError as error:
        cause = f"{out.parent} is a file" if isinstance(error, FileExistsError) else error.strerror
        raise InputError(f"{out}: can't be written: {cause}") from None


def check_out(out: Path, as_minari: bool, overwrite: bool) -> None:
    """`overwrite` replaces earlier demonstrations, and nothing else."""
    if as_minari and not (find_spec("minari") and find_spec("h5py")):
        raise InputError("--format minari needs the extra: pip install 'autostore-env[minari]'")
    if as_minari and not re.fullmatch(r"[-\w]+-v\d+", out.name):
        raise InputError(f"{out}: Minari names a dataset's folder with a version, such as greedy-v0")
    if not overwrite:
        refuse_overwrite(out)
    elif os.path.lexists(out) and (out.is_symlink() or not (_is_our_dataset if as_minari else _is_our_archive)(out)):
        raise InputError(
            f"{out}: holds no demonstrations of this format, so --overwrite leaves it; choose another name"
        )


def _is_our_archive(path: Path) -> bool:
    if not path.is_file() or not zipfile.is_zipfile(path):
        return path.is_file() and path.stat().st_size == 0
    with zipfile.ZipFile(path) as archive:
        return {"about.npy", "action.npy"} <= set(archive.namelist())


def _is_our_dataset(folder: Path) -> bool:
    files = [folder / name for name in MINARI_FILES]
    return all(file.is_file() and not file.is_symlink() for file in files) and FORMAT.encode() in files[1].read_bytes()


def write_npz(spool: Spool, out: Path, about: dict[str, Any]) -> None:
    """A compressed archive that `numpy.load` opens without pickle."""
    draft = spool.folder / "draft.npz"
    with draft.open("wb") as file:
        with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
            with archive.open("about.npy", "w") as member:
                np.save(member, np.array(json.dumps({"format": FORMAT, "version": VERSION, **about})))
            for key in spool.counts:
                with archive.open(f"{key}.npy", "w", force_zip64=True) as member:
                    spool.copy_as_npy(key, member)
        file.flush()
        os.fsync(file.fileno())
    replace_file(draft, out)


def write_minari(spool: Spool, out: Path, about: dict[str, Any], space: spaces.Dict, env_spec: EnvSpec) -> None:
    """The spool must hold each episode's last observation too. One episode at a time is in memory."""
    import minari
    from minari.data_collector import EpisodeBuffer
    from minari.dataset.minari_storage import MinariStorage

    def episodes() -> Iterator[EpisodeBuffer]:
        ends = (np.flatnonzero(spool.read("terminated", 0, spool.counts["terminated"])) + 1).tolist()
        for index, (start, stop) in enumerate(zip([0, *ends], ends, strict=False)):
            steps: dict[str, Any] = {key: spool.read(key, start, stop) for key in ("action", "reward", "terminated")}
            yield EpisodeBuffer(
                observations={key: spool.read(key, start + index, stop + index + 1) for key in space},
                actions=steps["action"],
                rewards=steps["reward"],
                terminations=steps["terminated"],
                truncations=[False] * (stop - start),
                infos={},
            )

    draft = spool.folder.absolute() / "dataset"  # Minari fails on a relative path.
    draft.mkdir()
    storage = MinariStorage.new(
        draft / "data", space, spaces.Discrete(int(spaces.flatdim(space["action_mask"]))), env_spec
    )
    storage.update_metadata(
        {
            "dataset_id": _dataset_id(out),
            "minari_version": minari.__version__,
            "algorithm_name": about["agent"],
            "about": {"format": FORMAT, "version": VERSION, **about},
        }
    )
    storage.update_episodes(episodes())
    if out.exists():
        for name in MINARI_FILES:
            replace_file(draft / name, out / name)
    else:
        replace_file(draft, out)


def _dataset_id(out: Path) -> str:
    """Within Minari's own folder, the path is the id: Minari lists no dataset whose id lacks its namespace."""
    root = Path(os.environ.get("MINARI_DATASETS_PATH", "~/.minari/datasets")).expanduser().resolve()
    return out.resolve().relative_to(root).as_posix() if out.resolve().is_relative_to(root) else out.name
