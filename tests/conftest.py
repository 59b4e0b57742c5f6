import gc
from dataclasses import dataclass
from pathlib import Path

import pytest

from autostore_env import Instance
from autostore_env.__main__ import main

ROOT = Path(__file__).parents[1]
# Compiling makes millions of objects, and at the usual threshold a seventh of its time goes into collecting them.
gc.set_threshold(100_000)


@dataclass
class Finished:
    code: int
    out: str
    err: str


@pytest.fixture
def autostore(capsys):
    """Runs the command line in this process. A traceback fails the test."""

    def run(*arguments):
        capsys.readouterr()
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return Finished(stop.value.code or 0, *capsys.readouterr())

    return run


@pytest.fixture
def public_data():
    """The folder of public data sets, which is no part of the repository."""
    folder = ROOT.parent / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the public data sets are not beside this checkout")
    return folder


@pytest.fixture
def toy():
    """A drive of one cell takes 1 s along x and 2 s along y; a hoist to layer 3, 2, 1 takes 1, 2, 3 s."""
    warehouse = {"x": 2, "y": 2, "height": 3, "bin_length": 1, "bin_width": 2, "bin_height": 0.5}
    warehouse |= {"horizontal_speed": 1, "vertical_speed": 1}
    return Instance(warehouse, [[1, 2, 3], [4], [], [5, 6]], [[1, 5], [4]], {"1": 5.0, "4": 1.0})
