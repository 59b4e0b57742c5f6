"""A benchmark from start to end: check everything, play the rows that are missing, and report.

A row goes from here through `jobs.py` and `players.py` to `referee.py`, which plays it, and ends in `folder.py`.
"""

import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager
from dataclasses import dataclass, fields
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any, NamedTuple

from autostore_env.agents.options import AgentOptions
from autostore_env.cli.flags import RuleFlags
from autostore_env.cli.terminal import printable, progress_bar
from autostore_env.errors import InputError, check_flag, check_integer, check_names
from autostore_env.eval.benchmark import folder as folders, jobs
from autostore_env.eval.benchmark.cluster import dask_runner
from autostore_env.eval.benchmark.entrants import Entrant, enter, is_unchanged_built_in
from autostore_env.eval.benchmark.folder import Results
from autostore_env.eval.benchmark.lineup import arranged
from autostore_env.eval.benchmark.players import Runner, local_runner
from autostore_env.eval.benchmark.records import AgentRecord, Manifest, Row, Rows, Settings
from autostore_env.eval.benchmark.stored_plans import stored_agents
from autostore_env.eval.benchmark.suites import Suite, choose_suites
from autostore_env.eval.result_folders import Machine, usable_cores
from autostore_env.io.files import PathLike
from autostore_env.io.output_folder import OutputFolder, open_output, output_path

if TYPE_CHECKING:
    import pandas as pd

    from autostore_env.eval.benchmark.report import Report

MOST_JOBS = 1024


def run_benchmark(
    suite: PathLike | Sequence[PathLike],
    agents: Sequence[Any] | Mapping[str, Any],
    out: PathLike | None = None,
    **keywords: Any,
) -> "pd.DataFrame":
    """What `autostore benchmark` does. Returns the summary: a row for each suite, group and agent.

    An agent is anything that `make_agent` takes; a mapping names them. Without `out`, no file is kept. The keywords
    are the command's flags, such as `groups`, `task`, `objective`, `baseline`, `pool`, `reuse`, `jobs` and
    `time_limit`, and `quiet`.
    """
    own, theirs = ([field.name for field in fields(each)] for each in (Request, AgentOptions))
    check_names("keyword", keywords, own + theirs)
    options = AgentOptions(**{name: keywords.pop(name) for name in theirs if name in keywords})
    with ExitStack() as stack:
        folder = stack.enter_context(TemporaryDirectory()) if out is None else out
        report = benchmark(suite, agents, folder, options, Request(**keywords), write_reports=out is not None)
    return report.summary


@dataclass(frozen=True)
class Request(RuleFlags):
    groups: Sequence[str] = ()
    seed: int = 0
    baseline: str | None = None
    pool: Mapping[str, Sequence[str]] | None = None
    recompute: bool = False
    reuse: bool = False
    jobs: int = 1
    scheduler: str | None = None
    overwrite: bool = False
    quiet: bool = False

    def __post_init__(self) -> None:
        for name in ("recompute", "reuse", "overwrite", "quiet"):
            check_flag(name, getattr(self, name))
        if check_integer("jobs", self.jobs, -1, MOST_JOBS) == 0:
            raise InputError("jobs must be at least 1, or -1 for every core, got 0")
        if self.jobs != 1 and self.scheduler is not None:
            raise InputError("--jobs is for this machine and --scheduler for a cluster; pass one of them")
        if self.reuse and self.overwrite:
            raise InputError("--reuse keeps a folder's rows and --overwrite removes them; pass one of them")

    def settings(self) -> Settings:
        """Call it once the suites have accepted the rules."""
        named = {name: value if isinstance(value, str) else int(value) for name, value in self.keywords().items()}
        named.pop("task", None)  # Each case records its own.
        return Settings(rules=named, seed=check_integer("seed", self.seed, 0, 2**63), recompute=self.recompute)

    def runner(self) -> AbstractContextManager[Runner]:
        if self.scheduler is not None:
            return dask_runner(self.scheduler)
        return local_runner(usable_cores() if self.jobs == -1 else int(self.jobs))


def benchmark(
    suite_names: object, agents: object, out: PathLike, options: AgentOptions, request: Request, write_reports: bool
) -> "Report":
    suites = choose_suites(_as_list(suite_names), _as_list(request.groups), request.keywords(), output_path(out))
    with play_suites(suites, agents, Path(out), options, request, reports=folders.REPORTS) as played:
        from autostore_env.eval.benchmark.report import Report

        report = Report(Results(played.manifest, suites, played.rows), [*played.unchecked, *played.on_trust])
        if write_reports:
            played.folder.write_reports(report.files())
    return report


class Played(NamedTuple):
    manifest: Manifest
    suites: list[Suite]
    rows: Rows
    folder: OutputFolder
    unchecked: list[str]
    """The agents that this command doesn't name, and that may have changed since an earlier one played their rows."""
    on_trust: list[str]
    """The agents that may have changed too, and whose rows `reuse` has kept."""


@contextmanager
def play_suites(
    suites: list[Suite],
    agents: object,
    out: Path,
    options: AgentOptions,
    request: Request,
    command: str = "benchmark",
    reports: Sequence[str] = (),
) -> Iterator[Played]:
    """Play the rows that the folder lacks. It stays locked while the caller writes its `reports`."""
    settings, entrants = request.settings(), _enter(agents, suites, options, request)
    machine = Machine.here().model_copy(update={"hardware": "a Dask cluster"} if request.scheduler else {})
    records, names = [entrant.record(machine) for entrant in entrants], [entrant.name for entrant in entrants]
    wanted = Manifest(settings=settings, suites=list(map(folders.describe, suites)), agents=records, playing=names)
    with open_output(out, command) as folder, request.runner() as run:
        held = folders.held_run(folder, wanted, reports, request.overwrite) or Results(wanted, suites, {})
        manifest = arranged(_joined(held.manifest, wanted), request.pool, request.baseline)
        stored, work = jobs.plan_work(suites, entrants, settings, run)
        stale = set() if request.reuse else _stale_agents(held, wanted, stored, work, run)
        rows = {key: row for key, row in held.rows.items() if row.agent not in stale}
        manifest = _with_earlier_records(manifest, held.manifest, {row.agent for row in rows.values()})
        reused, vouched = len(rows), {agent.name for agent in manifest.agents if is_unchanged_built_in(agent)}
        on_trust = sorted({row.agent for row in rows.values() if request.reuse and not row.stored} - vouched)
        # Nothing has been written so far, so bad input leaves nothing behind.
        if request.overwrite:
            folder.clear()
        replaced = [row for row in held.rows.values() if row.agent in stale]
        folders.begin(folder, Results(manifest, suites, rows), replaced, reports)
        if stale:
            again = f"Playing again, since an agent may have changed: {', '.join(sorted(stale))}."
            print(printable(f"{again} The old rows are in {folders.REPLACED}; --reuse keeps rows."), file=sys.stderr)
        _add_new(folder, rows, stored)
        _play_missing(folder, work, rows, settings, run, request.quiet)
        if held.rows and not request.quiet:
            print(f"Reused {reused:,} of {len(rows):,} rows from an earlier run.", file=sys.stderr)
        unchecked = [agent.name for agent in manifest.agents if agent.name not in {*names, *vouched}]
        yield Played(manifest, suites, rows, folder, unchecked, on_trust)
        folders.save_manifest(folder, manifest.model_copy(update={"playing": []}))


def _enter(agents: object, suites: list[Suite], options: AgentOptions, request: Request) -> list[Entrant]:
    """Where the stored bounds are not to be used, `oracle` joins in to find them."""
    entrants = enter(agents if isinstance(agents, Mapping) else _as_list(agents), options)
    has_oracle = any(entrant.source == "oracle" for entrant in entrants)
    if request.recompute and not has_oracle and any("oracle" in stored_agents(suite) for suite in suites):
        entrants += enter(["oracle"], options)
    return entrants


def _joined(held: Manifest, wanted: Manifest) -> Manifest:
    """With the earlier agents first, and the earlier pools and baseline."""
    agents = {agent.name: agent for agent in (*held.agents, *wanted.agents)}
    return wanted.model_copy(update={"agents": list(agents.values()), "pools": held.pools, "baseline": held.baseline})


def _with_earlier_records(manifest: Manifest, held: Manifest, with_rows: set[str]) -> Manifest:
    """An agent whose rows are kept also keeps the checksum and the machine that they were played with."""
    earlier = {agent.name: agent for agent in held.agents if agent.name in with_rows}
    return manifest.model_copy(update={"agents": [earlier.get(agent.name, agent) for agent in manifest.agents]})


def _stale_agents(held: Results, wanted: Manifest, stored: list[Row], work: list[jobs.Work], run: Runner) -> set[str]:
    """Those that play all their rows again: all but unchanged built-in agents, and those that were interrupted."""
    stale = {row.agent for row in stored if held.rows.get((row.instance, row.agent), row).actions != row.actions}
    earlier = {agent.name: agent for agent in held.manifest.agents}
    for agent in wanted.agents:
        own = [each for each in work if each.entrant.name == agent.name]
        begun = [each for each in own if any(key in held.rows for key in each.keys)]
        if not begun or is_unchanged_built_in(earlier[agent.name]):
            continue
        lacks_rows = any(key not in held.rows for each in own for key in each.keys)
        is_interrupted = lacks_rows or agent.name in held.manifest.playing
        if not is_interrupted or not _may_go_on(begun[0], earlier[agent.name], held, run):
            stale.add(agent.name)
    return stale


def _may_go_on(finished: jobs.Work, earlier: AgentRecord, held: Results, run: Runner) -> bool:
    """Whether an interrupted agent is still the same, as far as its files and one of its finished jobs show."""
    entrant = finished.entrant
    has_same_files = entrant.checksum == earlier.checksum
    if entrant.options.time_limit is not None:  # It need not play the same twice.
        return has_same_files
    if not has_same_files and not entrant.built_in:  # A new release changes every built-in agent's files.
        return False
    [rows] = jobs.play([finished], held.manifest.settings, run)
    return all(held.rows.get((row.instance, row.agent), row).actions == row.actions for row in rows)


def _play_missing(
    folder: OutputFolder, work: list[jobs.Work], rows: Rows, settings: Settings, run: Runner, quiet: bool
) -> None:
    work = [each for each in work if not all(key in rows for key in each.keys)]
    missing = sum(key not in rows for each in work for key in each.keys)
    with progress_bar(quiet=quiet or not work) as bar:
        progress = bar.add_task(f"{missing:,} rows to play", total=missing)
        for played in jobs.play(work, settings, run):
            bar.advance(progress, _add_new(folder, rows, played))


def _add_new(folder: OutputFolder, rows: Rows, played: list[Row]) -> int:
    """Add those that `rows` lacks to it and to the folder, and count them."""
    new = {(row.instance, row.agent): row for row in played if (row.instance, row.agent) not in rows}
    folders.append(folder, new.values())
    rows |= new
    return len(new)


def _as_list(value: object) -> list[Any]:
    return list(value) if isinstance(value, list | tuple) else [value]
