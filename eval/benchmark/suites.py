"""The frozen suites, and users' files as a suite. A change to a suite's cases needs a new version of it."""

import hashlib
import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any

from autostore_env.cli.terminal import printable
from autostore_env.errors import InputError, check_choice, check_names, located, show, suggest
from autostore_env.eval.benchmark.records import Totals
from autostore_env.eval.episode import play_until, replay
from autostore_env.io.files import PathLike, natural_key
from autostore_env.models import MODELS, simulate
from autostore_env.problem.generator import PAPER_KINDS, Generator
from autostore_env.problem.instance import Instance
from autostore_env.problem.rules import SITE, Rules
from autostore_env.problem.settling import settle_rules, unplayed_notice

WHOLE = "all"
"""The group that stands for a whole suite in reports."""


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

    def score(self, rules: Rules, actions: list[int]) -> Totals:
        """What a plan comes to after the warm-up. Raises `InputError` unless it is legal and complete."""
        instance, result = self.instance, replay(self.instance, rules, actions)
        totals = {name: result.totals[name] for name in MODELS[rules.task].result_totals}
        if self.warm_up_orders:
            # A decision may lie well inside the next order, so the warm-up is replayed as a run of its own.
            play_until(simulator := simulate(instance, rules), actions, self.warm_up_orders)
            start = Instance(instance.warehouse, instance.stacks, instance.orders[: self.warm_up_orders])
            before = replay(start, rules, simulator.actions).totals
            totals = {name: value - before[name] for name, value in totals.items()}
        return Totals.parse(totals | result.figures)


@dataclass(frozen=True)
class Suite:
    name: str
    version: int | None
    """`None` for a user's own files."""
    cases: tuple[Case, ...]
    about: str = ""
    has_total: bool = True
    """Whether a mean over all its groups means anything."""
    notice: str | None = None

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


def _draw(task: str, seed: int, **keywords: Any) -> Callable[[], Instance]:
    return partial(_without_task, Generator(task, **keywords), seed)


def _without_task(generator: Generator, seed: int) -> Instance:
    """The suites were frozen with no task in their instances, and their checksums must stay."""
    return replace(generator.draw(seed, "test"), rules=None)


def _paper_cases(suite: str, task: str) -> Iterator[Case]:
    for seed, (targets, depth, spread) in enumerate(PAPER_KINDS):
        name = f"{suite}/t{targets}-d{depth}" + (f"-{spread}" if spread else "")
        read = _draw("relocation", seed, order_size=targets, depth=depth, spread=spread)
        yield Case(name, f"targets-{targets}", task, 0, read)


def _group(path: str, task: str, first_seed: int, count: int, lookahead: int = 0, **keywords: Any) -> Iterator[Case]:
    for number in range(count):
        read = _draw(task, first_seed + number, **keywords)
        yield Case(f"{path}/{number}", path.split("/")[1], task, lookahead, read)


def _large_cases() -> Iterator[Case]:
    sizes = ((16, 10, 30), (30, 20, 50), (50, 40, 100))
    for index, (x, y, lines) in enumerate(sizes):
        path = f"large/{x}x{y}-t{lines}"
        yield from _group(path, "relocation", 1000 + 100 * index, 4, warehouse={"x": x, "y": y}, order_size=lines)


def _shift_cases(suite: str = "shift", first_seed: int = 2000, count: int = 8, orders: int = 100) -> Iterator[Case]:
    for group, seed, layout, share in (
        ("equal", first_seed, "random", 0.2),
        ("skewed", first_seed + 100, "settled", 0.8),
    ):
        for suffix, lookahead in (("", 0), ("-ahead", 5)):
            path = f"{suite}/{group}{suffix}"
            yield from _group(path, "shift", seed, count, lookahead, layout=layout, demand_share=share, orders=orders)


def _long_shift_cases() -> Iterator[Case]:
    """Few instances, since `paper` takes minutes for each."""
    return (replace(case, warm_up_orders=500) for case in _shift_cases("long-shift", 4000, 2, 2000))


def _generalisation_cases() -> Iterator[Case]:
    groups: dict[str, dict[str, Any]] = {
        "30x20x12": {"warehouse": {"x": 30, "y": 20, "height": 12}},
        "20-lines": {"order_size": 20},
        "8x6x8": {"orders": 20, "warehouse": {"x": 8, "y": 6, "height": 8}},
        "fill-60": {"orders": 20, "fill": 0.6},
        "fill-90": {"orders": 20, "fill": 0.9},
        "side-port": {"orders": 20, "warehouse": {"port": (8, -1)}},
        "physics": {"orders": 20, "warehouse": {"acceleration": 0.8, "grip_seconds": 1, "port_seconds": 3}},
    }
    for index, (group, keywords) in enumerate(groups.items()):
        yield from _group(f"generalisation/{group}", "shift", 3000 + 100 * index, 8, **keywords)


def _site_group(path: str, orders: int = 6000, **keywords: Any) -> Iterator[Case]:
    """Seeds 0 to 7, so that `autostore generate --stream test --count 8` writes the same instances."""
    return _group(path, SITE, 0, 8, Rules(SITE).lookahead, orders=orders, **keywords)


def _site_variant_cases() -> Iterator[Case]:
    groups: dict[str, dict[str, Any]] = {
        "30x20x12": {"warehouse": {"x": 30, "y": 20, "height": 12}, "robots": 20, "ports": 4},
        "8x6x8": {"orders": 1500, "warehouse": {"x": 8, "y": 6, "height": 8}, "robots": 2, "ports": 1},
        "12-robots": {"orders": 1500, "robots": 12, "ports": 3},
        "no-parking": {"orders": 1500, "parking": False},
        "equal": {"orders": 1500, "demand_share": 0.2},
    }
    for group, keywords in groups.items():
        yield from _site_group(f"site-variants/{group}", **keywords)


def _site_arrival_cases() -> Iterator[Case]:
    """77 orders an hour are 90% of what `put-back` serves on the default site."""
    for case in _site_group("site-arrivals/77-an-hour", orders_per_hour=77):
        yield replace(case, read=partial(_for_lead_time, case.read))


def _for_lead_time(read: Callable[[], Instance]) -> Instance:
    return replace(read(), rules={"objective": "lead_time"})


_BUILT_IN: dict[str, tuple[Callable[[], Iterable[Case]], str, bool]] = {
    "paper40": (partial(_paper_cases, "paper40", "relocation"), "The paper's 40 kinds of case", True),
    "paper40-order": (partial(_paper_cases, "paper40-order", "order"), "The same, with both AGVs", True),
    "large": (_large_cases, "Bigger grids, longer orders", True),
    "shift": (_shift_cases, "100 orders of 5 bins", False),
    "generalisation": (_generalisation_cases, "Other sizes, fills, ports, physics", False),
    "long-shift": (_long_shift_cases, "2,000 orders of 5 bins, scored after the first 500", False),
    "site": (partial(_site_group, "site/default"), "The default site, with 6,000 orders", True),
    "site-variants": (_site_variant_cases, "Other grids and fleets, no parking, equal demand", False),
    "site-arrivals": (_site_arrival_cases, "The default site, with orders that arrive over time", True),
}
SUITES = tuple(_BUILT_IN)


def built_in_suite(name: str) -> Suite:
    cases, about, has_total = _BUILT_IN[check_choice("suite", name, SUITES)]
    return Suite(name, 1, tuple(cases()), about, has_total)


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
    if path.resolve() == out.resolve():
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
            rules, meant = settle_rules(given, instance), settle_rules({"task": given.get("task")}, instance)
        first_of_kind.setdefault((rules.task, rules.objective), file)
        cases.append(Case(name, group, rules.task, meant.lookahead, partial(_itself, instance)))
    if len(first_of_kind) > 1:
        kinds = "; ".join(f"{file} is for {task} and {aim}" for (task, aim), file in first_of_kind.items())
        raise InputError(f"a suite has one task and objective, but {kinds}. Pass --task and --objective, or split it")
    return Suite(suite, None, tuple(cases), notice=unplayed_notice(given, [case.instance for case in cases]))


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
    return (folder / "rows.jsonl").exists()
