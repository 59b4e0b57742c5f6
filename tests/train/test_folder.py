"""No command loses a run, or another file in its folder."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import safetensors.numpy

from autostore_env import Generator, InputError, Instance
from autostore_env.agents.learned.storage import Policy
from autostore_env.io import files
from autostore_env.io.output_folder import open_output
from autostore_env.train import train_policy
from autostore_env.train.folder import RunFolder
from autostore_env.train.validation import Judge, Score
from tests.train.parts import SAMPLES, TINY, WAREHOUSE, latest


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file() and path.name != ".lock"}


@pytest.fixture
def on_a_log(tmp_path):
    Generator("shift", warehouse=WAREHOUSE, orders=10).draw(0).save(tmp_path / "log.json")
    return TINY | {"task": "shift", "steps": 64, "env": {"instance": tmp_path / "log.json"}}


def test_a_folder_in_use_is_not_even_read(tmp_path, monkeypatch):
    monkeypatch.delattr(RunFolder, "read_checkpoint")
    with open_output(tmp_path, "train"), pytest.raises(InputError, match="another run is using"):
        train_policy(tmp_path, steps=64, **TINY)


def test_overwrite_removes_only_what_a_run_wrote(tmp_path, on_a_log):
    out = train_policy(tmp_path / "run", **on_a_log)
    [events] = (out / "tensorboard").iterdir()
    theirs = [out / "tensorboard/events.out.tfevents.1.other", out / "tensorboard/notes", out / "held-out/2.json"]
    for path in theirs:
        path.write_text("mine")
    train_policy(out, steps=64, overwrite=True, **TINY)
    assert [path.read_text() for path in theirs] == ["mine"] * 3
    assert not (events.exists() and events.read_bytes().count(b"validation/objective") > 2)
    assert not (out / "held-out/1.json").exists()


def test_overwrite_never_removes_an_input(tmp_path, on_a_log):
    out = train_policy(tmp_path / "run", **on_a_log)
    before = contents(out)
    for reading in (
        {"env": {"instance": out / "held-out/1.json"}},
        {"env": {"instance": out / "held-out"}},
        {"start_from": out},
    ):
        with pytest.raises(InputError, match="this run reads the file"):
            train_policy(out, overwrite=True, **on_a_log | reading)
    assert contents(out) == before


@pytest.mark.parametrize("name", ["config.json", "progress.csv", "curve.png", "held-out/1.json"])
def test_a_file_of_the_users_with_one_of_our_names_stops_even_overwrite(tmp_path, on_a_log, name):
    theirs = tmp_path / "run" / name
    theirs.parent.mkdir(parents=True)
    theirs.write_text("mine")
    with pytest.raises(InputError, match="doesn't list it as a file of ours"):
        train_policy(tmp_path / "run", overwrite=True, **on_a_log)
    assert contents(tmp_path / "run") == {theirs: b"mine"}


def half_zeroed(path):
    content = path.read_bytes()
    path.write_bytes(content[: len(content) // 2].ljust(len(content), b"\0"))


def saved_again(path):
    safetensors.numpy.save_file({name: 0 * each for name, each in safetensors.numpy.load_file(path).items()}, path)


@pytest.mark.parametrize(
    ("damage", "message"),
    [(half_zeroed, "checksum"), (saved_again, "checksum"), (lambda path: path.unlink(), "can't be read")],
)
def test_damaged_weights_are_refused_and_the_same_command_restores_the_best(worsened, damage, message):
    best = Policy.load(worsened).weights
    damage(worsened / "policy.safetensors")
    with pytest.raises(InputError, match=rf"policy\.safetensors: .*{message}"):
        Policy.load(worsened)

    train_policy(worsened, steps=64, **TINY)

    assert np.array_equal(Policy.load(worsened).weights["stack_in"], best["stack_in"])
    assert not np.array_equal(best["stack_in"], latest(worsened).weights["stack_in"])


@pytest.fixture
def worsened(tmp_path, monkeypatch):
    """A run whose best weights are its first."""
    ratios = iter([1.0, 1.1])
    monkeypatch.setattr(Judge, "score", lambda *_: Score(100.0, next(ratios)))
    return train_policy(tmp_path, steps=64, **TINY)


def add_a_key(folder):
    (folder / "policy.json").write_text(json.dumps(json.loads((folder / "policy.json").read_text()) | {"note": "mine"}))


def test_an_edited_description_stops_the_run_and_changes_nothing(worsened):
    add_a_key(worsened)
    before = contents(worsened)
    with pytest.raises(InputError, match=r"unknown key 'note'.*delete it: the checkpoint has a copy"):
        train_policy(worsened, steps=128, **TINY)
    assert contents(worsened) == before
    (worsened / "policy.json").unlink()
    assert Policy.load(train_policy(worsened, steps=64, **TINY)).description.training["steps"] == 0


@pytest.mark.parametrize("fault", [add_a_key, lambda folder: (folder / "policy.json").unlink()])
def test_so_does_any_fault_where_the_checkpoint_has_no_copy(tmp_path, fault):
    out = shutil.copytree(SAMPLES / "shortlist-run-v3", tmp_path / "run")
    fault(out)
    before = contents(out)
    with pytest.raises(InputError, match="to go on from the latest weights"):
        train_policy(out, out / "config.json")
    assert contents(out) == before
    for path in out.glob("policy.*"):
        path.unlink()
    assert Policy.load(train_policy(out, out / "config.json")).description.training["steps"] == 140


def test_a_file_that_a_viewer_holds_open_stops_no_training(tmp_path, monkeypatch, capsys):
    held, move = {"progress.csv", "policy.json"}, Path.replace

    def as_on_windows(draft, path):
        if path.name in held:
            raise PermissionError(13, "Access is denied")
        return move(draft, path)

    monkeypatch.setattr(files, "REPLACE_WAITS_SECONDS", ())
    monkeypatch.setattr(Path, "replace", as_on_windows)
    with pytest.raises(InputError, match=r"policy\.json: can't be replaced.*give the same command again"):
        train_policy(tmp_path, steps=128, **TINY)
    assert latest(tmp_path).progress.steps == 128 and capsys.readouterr().err.count("Training goes on") == 2
    held.remove("policy.json")
    assert Policy.load(train_policy(tmp_path, steps=128, **TINY)).description == latest(tmp_path).kept.description


def test_a_changed_checkpoint_is_refused_and_can_be_overwritten(tmp_path):
    checkpoint = train_policy(tmp_path, steps=64, **TINY) / "checkpoint.safetensors"
    content = checkpoint.read_bytes()
    checkpoint.write_bytes(content[:20_000] + bytes(1_000) + content[21_000:])
    with pytest.raises(InputError, match=r"checkpoint\.safetensors: .*checksum"):
        train_policy(tmp_path, steps=128, **TINY)
    assert latest(train_policy(tmp_path, steps=64, overwrite=True, **TINY)).progress.starts == 1


def test_an_instances_own_rules_are_trained_under_unless_others_are_given(tmp_path):
    drawn = Generator("shift", warehouse=WAREHOUSE, orders=10).draw(0)
    Instance(WAREHOUSE, drawn.stacks, drawn.orders, rules={"task": "shift", "closed": "none"}).save(
        tmp_path / "log.json"
    )
    for given, expected in (({}, ("shift", "none")), ({"task": "order", "env.closed": "order"}, ("order", "order"))):
        out = train_policy(
            tmp_path / expected[0], steps=64, **TINY | {"env": {"instance": tmp_path / "log.json"}} | given
        )
        config = json.loads((out / "config.json").read_text())
        assert (config["task"], config["env"]["closed"]) == expected
