"""What Windows does otherwise, imitated."""

import io
import os
import stat
import sys
from pathlib import Path

import pytest

from autostore_env.__main__ import main
from autostore_env.io import files


def test_redirected_output_is_utf8_whatever_the_code_page(monkeypatch, tmp_path):
    monkeypatch.setattr(sys, "stdout", stream := io.TextIOWrapper(io.BytesIO(), "cp1252"))
    with pytest.raises(SystemExit) as stop:
        main(["generate", "--out", str(tmp_path / "倉庫−1.json")])
    stream.flush()
    assert (stop.value.code, stream.buffer.getvalue().decode().strip()[-9:]) == (0, "倉庫−1.json")


@pytest.mark.parametrize("refusals", [2, 99])
def test_a_file_that_a_viewer_holds_is_tried_again_and_never_lost(monkeypatch, tmp_path, refusals):
    (path := tmp_path / "progress.csv").write_text("old")
    left = iter(range(refusals))

    def replace(draft, target):
        if next(left, None) is not None:
            raise PermissionError(13, "Access is denied")
        os.replace(draft, target)  # noqa: PTH105

    monkeypatch.setattr(Path, "replace", replace)
    monkeypatch.setattr(files.time, "sleep", lambda seconds: None)
    if refusals == 2:
        files.write_atomic(path, "new", overwrite=True)
    else:
        with pytest.raises(files.FileInUse, match=r"progress\.csv: can't be replaced.*close it there"):
            files.write_atomic(path, "new", overwrite=True)
    assert (path.read_text(), list(tmp_path.iterdir())) == ("new" if refusals == 2 else "old", [path])


def test_drafts_wait_in_a_folder_with_the_usual_rights(tmp_path):
    (usual := tmp_path / "usual").mkdir()
    with files.draft_folder(tmp_path / "new" / "file") as drafts:
        (drafts / "left").touch()
        assert stat.S_IMODE(drafts.stat().st_mode) == stat.S_IMODE(usual.stat().st_mode)
    assert list(tmp_path.iterdir()) == [usual]
