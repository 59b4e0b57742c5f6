"""A suite is a set of instances to play: one of the frozen ones, or a user's files."""

import hashlib
import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any, NamedTuple

from autostore_env.cli.terminal import printable
from autostore_env.errors import InputError, check_choice, check_names, located, show, suggest
from autostore_env.eval.benchmark.frozen_suites import FROZEN
from autostore_env.eval.benchmark.records import Settings, Totals
from autostore_env.eval.episode import play_until, replay
from autostore_env.io import output_folder
from autostore_env.io.files import PathLike, natural_key
from autostore_env.models import MODELS, simulate
from autostore_env.problem.instance import Instance
from autostore_env.problem.rules import Rules
from autostore_env.problem.settling import settle_rules

SUITES = tuple(FROZEN)
WHOLE = "all"
"""The group that stands for a whole suite in reports."""


class Score(NamedTuple):
    totals: Totals
    histograms: dict[str, list[int]]


@dataclass(frozen=True)
class Case:
    name: str
    group: str
    task: str
    lookahead: int
    read: Callable[[], Instance]
    warm_up_orders: int = 0
    """Those that are played first, and not scored."""

    @cached_property
    def instance(self) -> Instance:
        return self.read()

    @cached_property
    def checksum(self) -> str:
        return self.instance.checksum()

    def rules(self, settings: Settings, agent: object = None) -> Rules:
        """Those that a run with these settings plays here, for an agent that may bring some of its own."""
        return settle_rules({"task": self.task, "lookahead": self.lookahead, **settings.rules}, self.instance, agent)

    def score(self, rules: Rules, actions: list[int]) -> Score:
        """What a plan comes to after the warm-up. Raises `InputError` unless it is legal and complete."""
        instance, result = self.instance, replay(self.instance, rules, actions)
        totals = {name: result.totals[name] for name in MODELS[rules.task].result_totals}
        if self.warm_up_orders:
            # A decision may lie well inside the next order, so the warm-up is replayed as a run of its own.
            play_until(simulator := simulate(instance, rules), actions, self.warm_up_orders)
            start = replace(instance, orders=instance.orders[: self.warm_up_orders])
            before = replay(start, rules, simulator.actions).totals
            totals = {name: value - before[name] for name, value in totals.items()}
        return Score(Totals.parse(totals | result.figures), result.histograms)


@dataclass(frozen=True)
class Suite:
    name: str
    version: int | None
    """`None` for a user's own files."""
    cases: tuple[Case, ...]
    about: str = ""
    has_total: bool = True
    """Whether a mean over all its groups means anything."""

    @property
    def task(self) -> str:
        return self.cases[0].task

    def cases_of(self, group: str) -> list[Case]:
        return [case for case in self.cases if case.group == group]

    @property
    def groups(self) -> list[str]:
        return list(dict.fromkeys(case.group for case in self.cases))

    @property
    def checksum(self) -> str:
        return hashlib.sha256(" ".join(case.checksum for case in self.cases).encode()).hexdigest()


def built_in_suite(name: str) -> Suite:
    frozen = FROZEN[check_choice("suite", name, SUITES)]
    cases = [
        Case(f"{name}/{each.name}", each.group, frozen.task, each.lookahead, each.draw, frozen.warm_up_orders)
        for each in frozen.instances()
    ]
    return Suite(name, frozen.version, tuple(cases), frozen.about, frozen.has_total)


def load_suite(name: str) -> dict[str, Instance]:
    """A built-in suite's instances, by name."""
    return {case.name: case.instance for case in built_in_suite(name).cases}


def choose_suites(names: Sequence[PathLike], groups: Sequence[str], given: Mapping[str, Any], out: Path) -> list[Suite]:
    """The suites that a user names, cut down to `groups` if there are any.

    `given` holds the flags for the task and rules. Files under `out` are no instances.
    """
    if not names:
        raise InputError(f"name a suite: {', '.join(SUITES)}, or a folder of instance files")
    suites: list[Suite] = []
    for name in names:
        if not isinstance(name, str | os.PathLike):
            raise InputError(f"a suite is a built-in name or a path, got {show(name)}")
        suite = built_in_suite(str(name)) if name in SUITES else _own_suite(name, given, out, len(names) > 1)
        if given.get("task", suite.task) != suite.task:
            raise InputError(f"the suite {suite.name} plays the task {suite.task}; leave out --task {given['task']}")
        Rules(**{**given, "task": suite.task})
        if suite.name in [earlier.name for earlier in suites]:
            raise InputError(f"two suites are called {show(suite.name)}")
        suites.append(suite)
    if not groups:
        return suites
    check_names("group", groups, [group for suite in suites for group in suite.groups])
    cut = [replace(suite, cases=tuple(case for case in suite.cases if case.group in groups)) for suite in suites]
    return [suite for suite in cut if suite.cases]


def one_line(text: object) -> str:
    """A user's name for something, as it stands in results."""
    return printable(text).replace("\n", "\\n")


def _own_suite(source: PathLike, given: Mapping[str, Any], out: Path, prefixed: bool) -> Suite:
    """One file, or every `.json` file under a folder. Each subfolder is a group."""
    if not os.path.exists(source):  # noqa: PTH110 (`Path.exists` raises on a name that is too long)
        raise InputError(f"suite {show(str(source))} is no built-in name, folder or file. {suggest(source, SUITES)}")
    path = Path(source)
    if path.resolve() in (out.resolve(), out.resolve() / "instances"):
        raise InputError(f"{out}: is the suite itself; give the results a folder of their own")
    root, files = (path, _instance_files(path, out)) if path.is_dir() else (path.parent, [path])
    if not files:
        raise InputError(f"{path}: holds no instance files (*.json); `autostore generate` writes some")
    suite = one_line(path.resolve().name)
    cases: list[Case] = []
    first_of_kind: dict[tuple[str, str], Path] = {}
    for file in files:
        name = one_line(file.relative_to(root).as_posix())
        group = name.split("/")[0] if "/" in name else "."
        name = f"{suite}/{name}" if prefixed else name
        group = f"{group}/" if group == WHOLE else group
        instance = Instance.load(file)
        with located(file):
            rules = settle_rules(given, instance)
            lookahead = (instance.rules or {}).get("lookahead", Rules(rules.task).lookahead)
        first_of_kind.setdefault((rules.task, rules.objective), file)
        cases.append(Case(name, group, rules.task, lookahead, partial(_itself, instance)))
    if len(first_of_kind) > 1:
        kinds = "; ".join(f"{file} is for {task} and {aim}" for (task, aim), file in first_of_kind.items())
        raise InputError(f"a suite has one task and objective, but {kinds}. Pass --task and --objective, or split it")
    return Suite(suite, None, tuple(cases))


def _itself(instance: Instance) -> Instance:
    return instance


def _instance_files(folder: Path, out: Path) -> list[Path]:
    files = []
    for parent, folders, names in os.walk(folder):
        inside = {name: Path(parent, name) for name in folders if not name.startswith(".")}
        results = [name for name, path in inside.items() if path.resolve() == out.resolve() or _holds_results(path)]
        folders[:] = [name for name in inside if name not in results]
        files += [Path(parent, name) for name in names if name.lower().endswith(".json") and name[0] != "."]
    return sorted(files, key=natural_key)


def _holds_results(folder: Path) -> bool:
    return (folder / "rows.jsonl").exists() or (folder / output_folder.MANIFEST).exists()
