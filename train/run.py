"""A training run, from its configuration to its best policy."""

import math
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from time import monotonic
from typing import Any

import numpy as np
import torch
from stable_baselines3.common.utils import set_random_seed

from autostore_env.agents.learned.named_network import export_weights, restore_weights
from autostore_env.agents.learned.storage import Policy
from autostore_env.cli.terminal import progress_bar
from autostore_env.errors import InputError, check_flag, located
from autostore_env.io.files import PathLike
from autostore_env.io.learning_curves import BASELINE_PREFIX
from autostore_env.io.output_folder import START_AGAIN, open_output
from autostore_env.train import provenance
from autostore_env.train.checkpoint import Checkpoint, Progress, Validation
from autostore_env.train.config import PRICES, Config, OwnCode, with_defaults
from autostore_env.train.curve import curve_files
from autostore_env.train.evolution import Abandoned, Evolver
from autostore_env.train.folder import CHECKPOINT, RunFolder
from autostore_env.train.imitation import imitate
from autostore_env.train.learner import Learner
from autostore_env.train.ppo import PpoStage
from autostore_env.train.settings import load_config
from autostore_env.train.splits import plan_groups
from autostore_env.train.validation import USUAL_VALIDATIONS, Judge, Score

CHECKPOINT_SECONDS = 20


def train_policy(out: PathLike, config: PathLike | None = None, *, overwrite: bool = False, **settings: Any) -> Path:
    """Train a policy into the folder `out`, or go on with the run that it holds, and return the folder.

    `settings` are keys of the configuration, over those of the file `config`: `task="shift", minutes=5`. Four take
    your own code: `network` a class, `wrapper` a vector env's wrapper that changes the rewards, `shaping` a potential,
    and `instance` a function from a NumPy generator to an instance.
    """
    run_training(*load_config(config, settings), out, check_flag("overwrite", overwrite))
    return Path(out)


def run_training(config: Config, own: OwnCode, out: PathLike, overwrite: bool) -> "Run":
    """Ctrl-C stops, saves, and then raises `KeyboardInterrupt`."""
    with open_output(out, "train") as output, torch_threads(config.threads):
        if any(str(output.path.absolute()) in keywords.get("instance", []) for keywords in (config.env, *config.mix)):
            raise InputError(f"{out}: holds the instances to train on; choose another --out")
        run = Run(config, own, RunFolder(output), overwrite)
        with _deferred_interrupt() as interrupted:
            run.learn(interrupted)
    return run


class Run:
    def __init__(self, config: Config, own: OwnCode, folder: RunFolder, overwrite: bool) -> None:
        """Set everything up. The folder is touched last, so that bad settings leave nothing behind."""
        self._folder, self.groups = folder, plan_groups(config, own)
        checkpoint = None if overwrite else folder.read_checkpoint()
        start = None if checkpoint else provenance.starting_folder(config, self.groups)
        first = None if start is None else Policy.load(start)
        config = self.config = self._resumed(config, checkpoint.progress) if checkpoint else self._new(config, first)
        starts = 1 + (checkpoint.progress.starts if checkpoint else 0)
        seeds = np.random.SeedSequence([config.seed, starts])
        set_random_seed(int(seeds.generate_state(1)[0]))

        description = checkpoint.progress.description if checkpoint else provenance.describe(config, self.groups, first)
        learner = self._learner = Learner(description, own.network, config.device)
        self._ppo = PpoStage(learner, self.groups, config.ppo, own.shaping, seeds)
        self._evolver = None
        if config.evolution.after is not None:
            self._evolver = Evolver(learner, self.groups, config.evolution, seeds.spawn(1)[0])
        if checkpoint:
            with located(folder.path / CHECKPOINT):
                restore_weights(learner.module(), checkpoint.weights)
                self._ppo.restore(checkpoint.ppo, checkpoint.progress.updates)
        elif first:
            with located("start_from"):
                restore_weights(learner.module(), first.weights)
        if config.imitate is not None and not checkpoint:
            imitate(learner, config, own, self.groups)

        self.judge = Judge(config, self.groups, learner, checkpoint.progress.exam if checkpoint else None)
        self.held_out = [instance for group in self.groups for instance in group.held_out]
        new = Progress(description=description, config={}, instances=self._checksums, exam=self.judge.exam)
        self.progress, self._kept = (checkpoint.progress, checkpoint.kept) if checkpoint else (new, None)
        self._update(starts=starts, held_out=len(self.held_out), config=config.model_dump())
        self._first_score = None if self._kept else self.judge.score()
        inputs = [path for group in self.groups for path in group.files] + (list(start.iterdir()) if start else [])
        folder.begin(self.held_out, inputs, checkpoint is not None, overwrite)

    def _new(self, config: Config, first: Policy | None) -> Config:
        config = config if first is None else provenance.with_network_of(first, config)
        config = with_defaults(config, [group.rows.rules for group in self.groups])
        if config.ppo.discount == 0 and config.ppo.shaping not in PRICES:
            raise InputError(
                "with ppo.discount=0 and no shaping that prices a choice, no later cost would count; raise it"
            )
        return config

    def _resumed(self, config: Config, progress: Progress) -> Config:
        all_rules = [group.rows.rules for group in self.groups]
        stored = with_defaults(Config.parse(progress.config), all_rules)
        if config.start_from or (progress.has_earlier_defaults and not config.network.model_fields_set):
            config = provenance.keeping_network(stored.network, config)
        if progress.has_earlier_defaults:
            ppo = stored.ppo.model_dump() | config.ppo.model_dump(exclude_unset=True)
            config = config.model_copy(update={"ppo": config.ppo.parse(ppo)})
        config = with_defaults(config, all_rules)
        self._folder.check_same_run(stored, config)
        if progress.instances != self._checksums:
            raise InputError(f"{self._folder.path}: holds a run whose instance files have changed since. {START_AGAIN}")
        return config

    @property
    def _checksums(self) -> str:
        return "".join(group.checksum for group in self.groups)

    @property
    def share_done(self) -> float:
        return min(1.0, self.judge.share(self.progress.minutes, self.progress.steps))

    @property
    def _ppo_left(self) -> float:
        """The share of PPO's own budget that remains."""
        after = self.config.evolution.after
        if after is not None and self.progress.steps >= after:
            return 0.0
        return 1 - max(self.share_done, self.progress.steps / after if after else 0.0)

    @property
    def best(self) -> Validation:
        return min(self.progress.history[self.progress.lost :], key=lambda entry: entry.ratio)

    def learn(self, interrupted: threading.Event) -> None:
        self._folder.write_config(self.config)
        self._counted = (0.0, 0.0)
        with closing(self._folder.open_logger()) as self._logger:
            if self._first_score is None:
                self._count_validation()
                self._save()  # Counts this start, so that even after a kill the next one draws other episodes.
            else:
                self._update(lost=len(self.progress.history))
                self._validate(self._first_score)
            self._spend_budget(interrupted)
        self._save()
        self._folder.write(curve_files(self.progress.history, self.judge))
        self._folder.check_saved()

    def _spend_budget(self, interrupted: threading.Event) -> None:
        config, marks, saved = self.config, self.config.validations or USUAL_VALIDATIONS, monotonic()
        with progress_bar() as bar:
            line = bar.add_task("", total=1.0)
            while self.share_done < 1 and not interrupted.is_set():
                mark, by_ppo, started = int(self.share_done * marks), self._ppo_left > 0, monotonic()
                deadline = started + 60 * (config.minutes - self.progress.minutes) if config.minutes else math.inf
                steps = self._update_by_ppo() if by_ppo else self._update_by_evolution(interrupted, deadline)
                minutes = self.progress.minutes + (monotonic() - started) / 60
                self._update(steps=self.progress.steps + steps, minutes=minutes)
                is_due = int(self.share_done * marks) > mark or (by_ppo and self._ppo_left == 0)
                spent = self.judge.share(self.progress.validation_minutes, self.progress.validation_steps)
                is_last = self.share_done == 1 or interrupted.is_set()
                if is_last or (is_due and self.judge.affords(spent, self.share_done)):
                    self._validate(self.judge.score())
                    if not bar.console.is_terminal:
                        bar.console.print(f"{self.share_done:4.0%} {self._status()}", highlight=False)
                if monotonic() - saved > CHECKPOINT_SECONDS:
                    self._save()
                    saved = monotonic()
                bar.update(line, completed=self.share_done, description=self._status())

    def _update_by_ppo(self) -> int:
        steps = self._ppo.update(self.progress.steps, self._ppo_left, self._logger)
        self._logger.dump(self.progress.steps + steps)
        self._credit("PPO", provenance.ppo_rewards)
        return steps

    def _update_by_evolution(self, interrupted: threading.Event, deadline: float) -> int:
        assert self._evolver is not None
        try:
            steps, changed = self._evolver.generation(
                1 - self.share_done, lambda: interrupted.is_set() or monotonic() > deadline
            )
        except Abandoned:
            return 0
        if changed:
            self._credit("evolution strategies", provenance.true_rewards)
        return steps

    def _credit(self, stage: str, rewards: Callable[..., list[str]]) -> None:
        seen = rewards(self.config, self.groups)
        self._update(description=provenance.trained_by(stage, seen, self.progress.description))

    def _status(self) -> str:
        return f"{self.progress.steps:,} steps, best {self.best.ratio - 1:+.2%} against {self.judge.reference}"

    def _update(self, **fields: Any) -> None:
        self.progress = self.progress.model_copy(update=fields)

    def _count_validation(self) -> None:
        """Add what the judge has spent since the last count."""
        minutes, steps = self.judge.minutes - self._counted[0], self.judge.steps - self._counted[1]
        progress, self._counted = self.progress, (self.judge.minutes, self.judge.steps)
        self._update(
            minutes=progress.minutes + minutes,
            validation_minutes=progress.validation_minutes + minutes,
            validation_steps=progress.validation_steps + steps,
        )

    def _validate(self, score: Score) -> None:
        self._count_validation()
        progress = self.progress
        entry = Validation(steps=progress.steps, minutes=progress.minutes, **score._asdict())
        self._update(history=[*progress.history, entry])
        figures, judged_on = entry.labelled(self.judge.reference), "validation" if self.judge.is_unseen else "training"
        if self.best is entry:
            chosen_by = {"chosen_by": provenance.true_rewards(self.config, self.groups), "chosen_on": judged_on}
            training = progress.description.training | {"config": self.config.to_dict()} | chosen_by | figures
            description = progress.description.model_copy(update={"training": training})
            self._kept = Policy(description, export_weights(self._learner.module()))
        self._save()
        for name, value in figures.items():
            if name not in ("steps", "minutes") and value is not None:
                self._logger.record(f"{judged_on}/{name}", value)
        self._logger.dump(entry.steps)

    def _save(self) -> None:
        """The checkpoint goes first, since the other files are made from what it holds."""
        assert self._kept is not None
        self._update(updates=self._ppo.gradient_steps)
        checkpoint = Checkpoint(self.progress, export_weights(self._learner.module()), self._kept, self._ppo.export())
        self._folder.write({CHECKPOINT: checkpoint.to_bytes()})
        self._folder.write(self._kept.files())
        baselines = {
            BASELINE_PREFIX + name.replace("-", "_"): each.ratio for name, each in self.judge.baselines.items()
        }
        self._folder.write_log([each.labelled(self.judge.reference) | baselines for each in self.progress.history])


@contextmanager
def torch_threads(count: int) -> Iterator[None]:
    """Meanwhile tiny numbers count as 0: a sharp policy's gradients hold many, and processors are slow on them."""
    usual = torch.get_num_threads()
    torch.set_num_threads(count)
    torch.set_flush_denormal(True)
    try:
        yield
    finally:
        torch.set_num_threads(usual)
        torch.set_flush_denormal(False)


@contextmanager
def _deferred_interrupt() -> Iterator[threading.Event]:
    """The first Ctrl-C sets the event, and is raised at the end. A second one is raised at once."""
    interrupted = threading.Event()
    if threading.current_thread() is not threading.main_thread():
        yield interrupted
        return

    def note(*_: object) -> None:
        interrupted.set()
        signal.signal(signal.SIGINT, signal.default_int_handler)

    usual = signal.signal(signal.SIGINT, note)
    try:
        yield interrupted
    finally:
        signal.signal(signal.SIGINT, usual)
    if interrupted.is_set():
        raise KeyboardInterrupt
