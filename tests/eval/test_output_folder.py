"""The folder that commands write to."""

import json
from pathlib import Path

import pytest

from autostore_env.errors import InputError
from autostore_env.io.output_folder import EARLIER, MANIFEST, open_output


def contents(folder):
    files = [path for path in folder.rglob("*") if path.is_file() and path.name not in (MANIFEST, ".lock")]
    return {path.relative_to(folder).as_posix(): path.read_text() for path in files}


@pytest.fixture
def out(tmp_path):
    with open_output(tmp_path / "out", "sweep") as folder:
        folder.write("run.json", "run")
        folder.append("parts/rows.txt", "1")
        folder.append("parts/rows.txt", "2")
        folder.write_reports({"report.md": "old", "plot.png": b"old"})
    (tmp_path / "out/notes.txt").write_text("mine")
    return tmp_path / "out"


def test_reports_replace_all_earlier_ones(out):
    with open_output(out, "sweep") as folder:
        folder.write_reports({"report.md": "new"})
    assert contents(out) == {"run.json": "run", "parts/rows.txt": "12", "report.md": "new", "notes.txt": "mine"}


def test_clearing_removes_only_what_we_wrote_and_frees_its_names(out):
    with open_output(out, "sweep") as folder:
        folder.clear()
        assert not folder.holds("run.json")
        (out / "report.md").write_text("mine too")
        for write in (lambda: folder.write("notes.txt", ""), lambda: folder.write_reports({"report.md": ""})):
            with pytest.raises(InputError, match=r"(notes\.txt|report\.md): already exists"):
                write()
    assert contents(out) == {"notes.txt": "mine", "report.md": "mine too"}


def test_an_interrupted_clearing_leaves_no_report_and_can_be_finished(out, monkeypatch):
    unlink = Path.unlink

    def stop_at_rows(path, **keywords):
        if path.name == "rows.txt":
            raise KeyboardInterrupt
        unlink(path, **keywords)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt), open_output(out, "sweep") as folder:
        patch.setattr(Path, "unlink", stop_at_rows)
        folder.clear()
    assert contents(out).keys() == {"run.json", "parts/rows.txt", "notes.txt"}
    with open_output(out, "sweep") as folder:
        folder.clear()
    assert contents(out) == {"notes.txt": "mine"}


def test_clearing_spares_an_input_and_what_lies_behind_a_link(out, tmp_path):
    before = contents(out)
    with open_output(out, "sweep") as folder:
        with pytest.raises(InputError, match="this run reads the file"):
            folder.clear([out / "run.json"])
        assert contents(out) == before
        (out / "parts").rename(tmp_path / "shared")
        (out / "parts").symlink_to(tmp_path / "shared")
        with pytest.raises(InputError, match="parts: already exists"):
            folder.clear()
    assert contents(tmp_path / "shared") == {"rows.txt": "12"}


@pytest.mark.parametrize("name", ["../notes.txt", "/notes.txt"])
def test_a_manifest_lists_nothing_outside_its_folder(out, name):
    (out / MANIFEST).write_text(json.dumps(json.loads((out / MANIFEST).read_text()) | {"files": [name]}))
    with pytest.raises(InputError, match="is not inside the folder"), open_output(out, "sweep"):
        pass


def test_a_folder_has_one_command_and_one_run_at_a_time(out):
    with pytest.raises(InputError, match="holds the output of the command 'sweep'"), open_output(out, "train"):
        pass
    with open_output(out, "sweep"), pytest.raises(InputError, match=r"delete .*\.lock"), open_output(out, "sweep"):
        pass


def test_a_run_that_wrote_nothing_leaves_nothing(tmp_path):
    with pytest.raises(InputError, match="bad"), open_output(tmp_path / "new/out", "sweep"):
        raise InputError("bad")
    assert list(tmp_path.iterdir()) == []


def test_a_folder_from_before_manifests_goes_on_and_loses_nothing(out):
    (out / MANIFEST).unlink()
    with open_output(out, "sweep") as folder:
        folder.migrate(["run.json", "parts/rows.txt", "absent.txt"], ["report.md", "plot.png", "plot.pdf"])
        folder.append("parts/rows.txt", "3")
        folder.write_reports({"report.md": "new"})
    assert contents(out) == {
        "run.json": "run",
        "parts/rows.txt": "123",
        "report.md": "new",
        "notes.txt": "mine",
        f"{EARLIER}/report.md": "old",
        f"{EARLIER}/plot.png": "old",
    }
