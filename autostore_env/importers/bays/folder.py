"""A folder of block relocation files, converted as a whole or not at all."""
# ruff: noqa: PTH112  # Unlike `Path.is_dir`, `os.path.isdir` doesn't raise for a name that is too long.

import os
from pathlib import Path

from autostore_env.errors import InputError
from autostore_env.importers.bays.bay_file import import_brp
from autostore_env.importers.replacing import check_output
from autostore_env.importers.tables.columns import listed
from autostore_env.io.files import natural_key, write_together
from autostore_env.problem.instance import Instance

SUFFIXES = (".dat", ".bay", ".txt")
"""The first that any file has is the one converted, so a `readme.txt` beside the bays does no harm."""


def convert_folder(
    source: Path, out: Path, height: int | None, encoding: str | None, overwrite: bool
) -> tuple[int, str]:
    """Write `NAME.json` for each file. Returns how many, and the names of what was passed over."""
    try:
        entries = sorted((path for path in source.iterdir() if not path.name.startswith(".")), key=natural_key)
    except OSError as error:
        raise InputError(f"{source}: can't be read: {error.strerror}") from None
    by_suffix = ([path for path in entries if path.suffix.lower() == suffix] for suffix in SUFFIXES)
    files = next(filter(None, by_suffix), [])
    if not files:
        raise InputError(
            f"{source}: holds no {' or '.join(SUFFIXES)} files, but {listed([p.name for p in entries]) or 'nothing'}"
        )
    if out.suffix.lower() == ".json" and not os.path.isdir(out):
        raise InputError(f"{out}: --brp is a folder, so --out must name a folder too")
    instances: dict[str, Instance] = {}
    for file in files:
        name = f"{file.stem}.json"
        if name in instances or os.path.isdir(out / name):
            raise InputError(f"{file}: its name is taken: {out / name} is a folder, or another file becomes it too")
        check_output(out / name, overwrite=overwrite)
        instances[name] = import_brp(file, height=height, encoding=encoding)
    write_together(out, [out / name for name in instances], (each.save for each in instances.values()))
    return len(instances), listed([path.name for path in sorted(set(entries) - set(files))])
