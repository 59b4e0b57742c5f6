"""A run's folder: whether a command may go on with what it holds, and writing to it."""

import csv
import io
import json
import sys
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from stable_baselines3.common.logger import Logger, TensorBoardOutputFormat

from autostore_env.agents.learned.named_network import class_name
from autostore_env.agents.learned.storage import DESCRIPTION_FILE, WEIGHTS_FILE, Policy, read_description
from autostore_env.cli.terminal import printable
from autostore_env.errors import InputError, show
from autostore_env.io.files import FileInUse
from autostore_env.io.learning_curves import LOG_FILE
from autostore_env.io.output_folder import START_AGAIN, OutputFolder
from autostore_env.problem.instance import Instance
from autostore_env.train.checkpoint import Checkpoint
from autostore_env.train.config import Config
from autostore_env.train.curve import CURVE

CONFIG, CHECKPOINT, TENSORBOARD, HELD_OUT = "config.json", "checkpoint.safetensors", "tensorboard", "held-out"
RESULTS = (CHECKPOINT, WEIGHTS_FILE, DESCRIPTION_FILE)
REPORTS = (LOG_FILE, f"{CURVE}.png", f"{CURVE}.pdf")
FREE_TO_CHANGE = ("minutes", "steps", "device", "threads", "validations")


class RunFolder:
    def __init__(self, output: OutputFolder) -> None:
        self._output, self.path = output, output.path
        self._held_open: dict[str, FileInUse] = {}
        """The files that could not be replaced at the last try."""

    def read_checkpoint(self) -> Checkpoint | None:
        """With the best policy so far, unless that was removed from the folder of an earlier version."""
        if not (self.path / CHECKPOINT).exists():
            return None
        checkpoint = Checkpoint.load(self.path / CHECKPOINT)
        try:
            if checkpoint.kept is None and any((self.path / name).exists() for name in RESULTS[1:]):
                return replace(checkpoint, kept=Policy.load(self.path))
            if (self.path / DESCRIPTION_FILE).exists():
                read_description(self.path)  # It is about to be written anew, which must not undo someone's edit.
        except InputError as error:
            way_out = "delete it: the checkpoint has a copy"
            if checkpoint.kept is None:
                way_out = f"delete {DESCRIPTION_FILE} and {WEIGHTS_FILE} to go on from the latest weights, not the best"
            raise InputError(f"{error}. Nothing was changed. Mend the file, or {way_out}") from None
        return checkpoint

    def check_same_run(self, stored: Config, wanted: Config) -> None:
        before, now = _dotted(stored), _dotted(wanted)
        for key in sorted({*before, *now} - set(FREE_TO_CHANGE), key=lambda key: (key != "network.name", key)):
            if before.get(key) != now.get(key):
                values = f"{key}={show(before.get(key))}, not {show(now.get(key))}"
                raise InputError(f"{self.path}: holds a run with {values}. {START_AGAIN}")

    def begin(self, held_out: list[Instance], inputs: Iterable[Path], resumed: bool, overwrite: bool) -> None:
        """Make sure that the run's files can be written. With `overwrite`, an earlier run's go."""
        unseen = {f"{HELD_OUT}/{index + 1}.json": instance for index, instance in enumerate(held_out)}
        if resumed:
            self._output.migrate([CONFIG, *RESULTS, *unseen], REPORTS)
        self._output.refuse_foreign([CONFIG, *RESULTS, *REPORTS, *unseen, f"{TENSORBOARD}/events"])
        if overwrite:
            self._output.clear(inputs)
        elif not resumed and (held := next(filter(self._output.holds, RESULTS), None)):
            raise InputError(f"{self.path}: already holds {held}, and no checkpoint to go on from. {START_AGAIN}")
        for name, instance in unseen.items():
            if not self._output.holds(name):
                self._output.claim(name)
                instance.save(self.path / name)

    def open_logger(self) -> Logger:
        earlier = set((self.path / TENSORBOARD).glob("*"))
        logger = Logger(None, [TensorBoardOutputFormat(str(self.path / TENSORBOARD))])
        self._output.adopt(f"{TENSORBOARD}/{path.name}" for path in {*(self.path / TENSORBOARD).glob("*")} - earlier)
        return logger

    def write(self, contents: Mapping[str, str | bytes]) -> None:
        """In turn. Windows can't replace a file that a viewer holds open: that and the rest wait for the next try."""
        for name, content in contents.items():
            try:
                self._output.write(name, content)
            except FileInUse as error:
                if name not in self._held_open:
                    print(printable(f"{error}. Training goes on."), file=sys.stderr)
                self._held_open[name] = error
                return
            self._held_open.pop(name, None)

    def check_saved(self) -> None:
        """At the run's end."""
        for name in RESULTS:
            if name in self._held_open:
                raise InputError(f"{self._held_open[name]}, and give the same command again")

    def write_config(self, config: Config) -> None:
        self.write({CONFIG: json.dumps(config.to_dict(), indent=1) + "\n"})

    def write_log(self, rows: list[dict[str, float | None]]) -> None:
        text = io.StringIO()
        writer = csv.DictWriter(text, list(rows[0]), lineterminator="\n")
        writer.writeheader()
        writer.writerows(rows)
        self.write({LOG_FILE: text.getvalue()})


def _dotted(config: Config) -> dict[str, Any]:
    """With a network's class without its module, since the file may have moved."""
    flat: dict[str, Any] = {}
    for key, value in config.model_dump().items():
        flat |= {f"{key}.{name}": value[name] for name in value} if isinstance(value, dict) else {key: value}
    return flat | {"network.name": class_name(config.network.name)}
