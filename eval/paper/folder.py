"""A result folder: `paper.json` says what is run, and `runs/` holds a file for each finished job."""

import os
from collections.abc import Callable
from typing import TypeVar

from autostore_env import __version__
from autostore_env.errors import InputError
from autostore_env.eval.paper.records import Manifest, PaperRun, Settings
from autostore_env.eval.result_folders import Machine, changes, refuse_other_run
from autostore_env.io.output_folder import START_AGAIN, OutputFolder

MANIFEST = "paper.json"
_PLOTS = ("time-by-depth", "time-by-distance", "gap-over-time", "lead-by-orders", "parts")
REPORTS = (
    *("report.md", "cases.csv", "traces.csv", "orders.csv", "comparisons.csv"),
    *(f"{stem}.{kind}" for stem in _PLOTS for kind in ("png", "pdf")),
)

Kind = TypeVar("Kind", bound=PaperRun)


def begin(folder: OutputFolder, settings: Settings, overwrite: bool) -> Manifest:
    """Continue the folder's run, or begin one. Refuses another run's folder, and files that it would replace."""
    if os.path.lexists(folder.path / MANIFEST) and not overwrite:
        manifest = Manifest.load(folder.path / MANIFEST)
        refuse_other_run(folder, changes(dict(manifest.settings), dict(settings)))
        folder.migrate([MANIFEST], REPORTS)
        folder.refuse_foreign(REPORTS)
        folder.remove_reports()
        return manifest
    folder.refuse_foreign([MANIFEST, *REPORTS])
    if folder.has_manifest and not overwrite:
        raise InputError(f"{folder.path}: has lost its {MANIFEST}. {START_AGAIN}")
    folder.clear()
    manifest = Manifest(settings=settings, machine=Machine.here())
    folder.write(MANIFEST, manifest.to_text())
    return manifest


def run_file(job: str) -> str:
    return f"runs/{job}.json"


def result_of(folder: OutputFolder, job: str, kind: type[Kind], compute: Callable[[], Kind]) -> Kind:
    """A job's stored result, computed first if need be."""
    name = run_file(job)
    if not os.path.lexists(folder.path / name):
        folder.write(name, compute().model_copy(update={"release": __version__}).to_text())
    try:
        run = kind.load(folder.path / name)
    except InputError as error:
        raise InputError(f"{error}. Delete the file to run it again") from None
    folder.adopt([name])  # A folder from before manifests lists it only now that it has been read.
    return run
