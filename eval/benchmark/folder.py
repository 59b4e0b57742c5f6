"""A result folder: `benchmark.json` says what is run, and `rows.jsonl` grows by a line for each finished row."""

import json
import os
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from autostore_env import limits
from autostore_env.errors import InputError, check_choice, located, show
from autostore_env.eval.benchmark.records import CaseRecord, Manifest, Row, Rows, SuiteRecord
from autostore_env.eval.benchmark.suites import Case, Suite, built_in_suite
from autostore_env.eval.result_folders import changes, refuse_other_run
from autostore_env.io.files import PathLike, read_bytes
from autostore_env.io.output_folder import OutputFolder
from autostore_env.problem.instance import Instance
from autostore_env.problem.rules import OBJECTIVE_TOTALS
from autostore_env.problem.settling import settle_rules

MANIFEST, JOURNAL, REPLACED, COPIES = "benchmark.json", "rows.jsonl", "replaced.jsonl", "instances"
_PLOTS = ("gap_vs_time", "gap_vs_depth", "gap_vs_order_size", "seconds_over_time", "bins_above", "training_curves")
REPORTS = (
    *("results.csv", "summary.csv", "bins_above.csv", "report.md", "report.tex"),
    *(f"{stem}.{kind}" for stem in _PLOTS for kind in ("png", "pdf")),
)
JOURNAL_BYTES = 8 * limits.FILE_BYTES


class Results(NamedTuple):
    """All that a folder records."""

    manifest: Manifest
    suites: list[Suite]
    rows: Rows

    @property
    def cases(self) -> dict[str, Case]:
        return {case.name: case for suite in self.suites for case in suite.cases}


def read_results(folder: PathLike) -> Results:
    """Each instance is read on first use, and refused unless it is the one that was played."""
    if not isinstance(folder, str | os.PathLike):
        raise InputError(f"expected a result folder's path, got {show(folder)}")
    manifest = _read_manifest(Path(folder))
    with located(Path(folder, MANIFEST)):
        suites = [_read_suite(Path(folder), record) for record in manifest.suites]
    return Results(manifest, suites, _read_rows(Path(folder, JOURNAL), manifest))


def _read_manifest(folder: Path) -> Manifest:
    if not os.path.lexists(folder / MANIFEST):
        raise InputError(f"{folder}: is no result folder of `autostore benchmark`: it has no {MANIFEST}")
    manifest = Manifest.load(folder / MANIFEST)
    with located(folder / MANIFEST):
        cases = [case for suite in manifest.suites for case in suite.cases]
        for case in cases:
            settle_rules({"lookahead": case.lookahead, **manifest.settings.rules, "task": case.task})
        for named in (manifest.suites, manifest.agents, cases):
            for name, following in pairwise(sorted(each.name for each in named)):
                if name == following:
                    raise InputError(f"the name {show(name)} is listed twice")
    return manifest


def _read_suite(folder: Path, record: SuiteRecord) -> Suite:
    shipped = None if record.version is None else built_in_suite(record.name)
    drawn = {case.name: case for case in shipped.cases} if shipped else {}
    cases = []
    for case in record.cases:
        source = drawn[check_choice("instance", case.name, drawn)] if shipped else None
        read, warm_up = partial(_read_instance, folder, case, source), source.warm_up_orders if source else 0
        cases.append(Case(case.name, case.group, case.task, case.lookahead, read, warm_up))
    return Suite(record.name, record.version, tuple(cases), has_total=not shipped or shipped.has_total)


def _read_instance(folder: Path, record: CaseRecord, drawn: Case | None) -> Instance:
    path = folder / (MANIFEST if drawn else _copy_name(record.checksum))
    instance = drawn.instance if drawn else Instance.load(path)
    if instance.checksum() != record.checksum:
        raise InputError(f"{path}: the instance {show(record.name)} is not the one that was played: checksums differ")
    return instance


def _copy_name(checksum: str) -> str:
    return f"{COPIES}/{checksum[:16]}.json"


def _read_rows(path: Path, manifest: Manifest) -> Rows:
    tasks = {case.name: case.task for suite in manifest.suites for case in suite.cases}
    agents = [agent.name for agent in manifest.agents]
    rows: Rows = {}
    for number, line in enumerate(_whole_lines(path), 1):
        if line.strip():
            with located(f"{path}, line {number}"):
                row = _read_row(line)
                check_choice("instance", row.instance, tasks)
                check_choice("agent", row.agent, agents)
                check_choice("rules.task", row.rules.task, [tasks[row.instance]])
                if rows.setdefault((row.instance, row.agent), row) is not row:
                    raise InputError(f"a second row for {show(row.agent)} on {show(row.instance)}")
    return rows


def _whole_lines(path: Path) -> list[bytes]:
    """The journal's lines, without the start of a row that a kill cut short."""
    lines = read_bytes(path, JOURNAL_BYTES).splitlines(keepends=True) if path.exists() else []
    if lines and not lines[-1].endswith((b"\n", b"\r")) and b"}{" not in lines[-1]:
        try:
            json.loads(lines[-1])
        except (ValueError, RecursionError):
            lines.pop()
    return lines


def _read_row(line: bytes) -> Row:
    try:
        data = json.loads(line.decode("utf-8-sig"))
    except (ValueError, RecursionError):
        raise InputError(f"not JSON in UTF-8: {show(line)}; delete the line to play it again") from None
    row = Row.parse(data)
    if row.totals is not None and row.objective is None:
        raise InputError(f"the key 'totals.{OBJECTIVE_TOTALS[row.rules.objective]}' is missing")
    if (row.error is None) == (row.totals is None):
        raise InputError("a row has either totals or an error")
    return row


def describe(suite: Suite) -> SuiteRecord:
    cases = [
        CaseRecord(name=case.name, group=case.group, task=case.task, lookahead=case.lookahead, checksum=case.checksum)
        for case in suite.cases
    ]
    return SuiteRecord(name=suite.name, version=suite.version, cases=cases)


def _own_files(manifest: Manifest) -> list[str]:
    copies = [_copy_name(case.checksum) for suite in manifest.suites if suite.version is None for case in suite.cases]
    return [MANIFEST, JOURNAL, REPLACED, *copies]


def held_run(folder: OutputFolder, wanted: Manifest, reports: Sequence[str], overwrite: bool) -> Results | None:
    """The run that `wanted` continues, if any. Refuses a folder of another run, or with others' files in the way."""
    held = None if overwrite or not os.path.lexists(folder.path / MANIFEST) else read_results(folder.path)
    if held:
        refuse_other_run(folder, _differences(held.manifest, wanted))
    if folder.has_manifest or not held:
        folder.refuse_foreign([*_own_files(wanted), *reports])
    return held


def _differences(held: Manifest, wanted: Manifest) -> Iterator[str]:
    yield from changes(held.settings.rules, wanted.settings.rules)
    yield from changes(dict(held.settings), dict(wanted.settings))
    old, new = ({suite.name: suite for suite in manifest.suites} for manifest in (held, wanted))
    if old.keys() != new.keys():
        yield f"its suites are {show(list(old))}, not {show(list(new))}"
    for name, suite in old.items():
        before, now = ({case.name: dict(case) for case in each.cases} for each in (suite, new[name]))
        for case in sorted(before.keys() ^ now.keys()):
            yield f"the instance {show(case)} is {'no longer' if case in before else 'new'} in the suite"
        for case in before:
            yield from (f"on {show(case)}, {change}" for change in changes(before[case], now[case]))
        yield from changes({"version": suite.version}, {"version": new[name].version})
    agents = {agent.name: agent for agent in held.agents}
    for agent in wanted.agents:
        earlier = agents.get(agent.name, agent)
        found = list(changes(earlier.options, agent.options))
        if earlier.checksum != agent.checksum:  # Else its files have only moved.
            found += changes({"its source": earlier.source}, {"its source": agent.source})
        for change in found:
            yield f"for the agent {show(agent.name)}, {change} (--agent NAME=AGENT adds it under another name)"


def begin(folder: OutputFolder, kept: Results, replaced: list[Row], reports: Sequence[str]) -> None:
    """Get the folder ready for `append`. In this sequence, a kill at any point leaves nothing mixed."""
    if (folder.path / MANIFEST).exists():
        folder.migrate(_own_files(kept.manifest), reports)
    folder.remove_reports()
    if replaced:
        folder.append(REPLACED, _lines(replaced))
    folder.write(JOURNAL, _lines(kept.rows.values()))
    copies = {_copy_name(case.checksum): case for suite in kept.suites if suite.version is None for case in suite.cases}
    folder.claim(*copies)
    for name, case in copies.items():
        if not folder.holds(name):
            case.instance.save(folder.path / name)
    save_manifest(folder, kept.manifest)


def save_manifest(folder: OutputFolder, manifest: Manifest) -> None:
    folder.write(MANIFEST, manifest.to_text(indent=1))


def append(folder: OutputFolder, rows: Iterable[Row]) -> None:
    folder.append(JOURNAL, _lines(rows))


def _lines(rows: Iterable[Row]) -> str:
    return "".join(json.dumps(row.model_dump(), separators=(",", ":")) + "\n" for row in rows)
