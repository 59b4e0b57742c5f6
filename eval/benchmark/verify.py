"""Checks a result folder without running any agent."""

import csv
import io
import math
from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path
from types import SimpleNamespace

from autostore_env.agents.protocol import OPTIMAL_WITHIN
from autostore_env.cli.terminal import progress_bar
from autostore_env.errors import InputError, located, show
from autostore_env.eval.benchmark.folder import read_results
from autostore_env.eval.benchmark.records import Row, Settings
from autostore_env.eval.benchmark.results import Evidence, gather_evidence, holds_under, results_frame
from autostore_env.eval.benchmark.rows import find_name
from autostore_env.eval.benchmark.stored_plans import AGREE_WITHIN
from autostore_env.eval.benchmark.suites import Case
from autostore_env.eval.tables import to_csv
from autostore_env.io.files import read_bytes
from autostore_env.models import MODELS
from autostore_env.problem.sight import Sight


def verify(folder: Path, instance: str | None, agent: str | None) -> tuple[list[Row], list[str]]:
    """The rows that were checked, which are all unless an instance or agent is named, and what is wrong."""
    results = read_results(folder)
    manifest, rows, cases = results.manifest, results.rows, results.cases
    with located(folder):
        instance = None if instance is None else find_name("instance", instance, cases)
        agent = None if agent is None else find_name("agent", agent, [each.name for each in manifest.agents])
        chosen = [row for row in rows.values() if instance in (None, row.instance) and agent in (None, row.agent)]
        if not chosen:
            raise InputError("holds no such row yet; run the benchmark again to finish it")
    evidence, faults = gather_evidence(results), []
    with progress_bar(quiet=len(chosen) < 1000) as bar:
        for row in bar.track(chosen, description="Replaying"):
            found = _check_row(row, cases[row.instance], manifest.settings, evidence[row.instance])
            faults += [f"{row.agent} on {row.instance}: {fault}" for fault in found]
    if (table := folder / "results.csv").exists():
        try:
            expected = to_csv(results_frame(results))
        except InputError as error:  # A bound that a plan refutes.
            return chosen, faults or [str(error)]
        faults += [f"{table}: {fault}" for fault in _check_table(table, expected)]
    return chosen, faults


def _check_row(row: Row, case: Case, settings: Settings, evidence: list[Evidence]) -> Iterator[str]:
    rules = row.rules
    declared = SimpleNamespace(**asdict(rules), sight=Sight(lookahead=rules.lookahead))
    if rules != case.rules(settings, declared):
        yield "its rules are not the run's"
    if row.totals is None or row.objective is None:
        return
    try:
        totals, histograms = case.score(rules, row.actions)
    except InputError as error:
        yield str(error)
        return
    recorded, replayed = dict(row.totals), dict(totals)
    for name in dict.fromkeys((*MODELS[case.task].result_totals, *recorded)):  # A later release has more figures.
        if not _same(str(recorded.get(name)), str(replayed.get(name))):
            yield f"{name} is recorded as {recorded.get(name)}, and the actions give {replayed.get(name)}"
    for name, counts in row.histograms.items():
        if counts != histograms.get(name):
            yield f"{name} is recorded as {show(counts)}, and the actions give {show(histograms.get(name))}"
    bounds = [row.bound, *(each.bound for each in evidence if holds_under(each.rules, row.rules))]
    if (bound := max(each or 0 for each in bounds)) > row.objective + OPTIMAL_WITHIN:
        yield f"its objective of {row.objective} is below the bound of {bound}"


def _check_table(path: Path, expected: str) -> Iterator[str]:
    """The table may have been sorted or saved again, but each row must say what the recorded one does."""
    text = read_bytes(path).decode("utf-8-sig", errors="replace")
    wanted = {(row["instance"], row["agent"]): row for row in csv.DictReader(io.StringIO(expected))}
    reader = csv.DictReader(io.StringIO(text.strip(), newline=""))
    try:
        if not {"instance", "agent", "seconds"} <= set(reader.fieldnames or ()):
            raise InputError(
                f"{path}: line 1 must name the columns instance, agent and seconds, in UTF-8 and with commas between; "
                "the benchmark's command writes the file again"
            )
        for row in reader:
            if not row["instance"] or not row["agent"]:
                continue
            recorded = wanted.pop((row["instance"], row["agent"]), None)
            if recorded is None:
                yield f"line {reader.line_num}: {show(row['agent'])} on {show(row['instance'])} is no recorded row"
            for name, value in (recorded or {}).items():
                if name in row and not _same(row[name] or "", value):
                    yield f"line {reader.line_num}: {name} is {show(row[name])}, and the record gives {show(value)}"
    except csv.Error as error:
        raise InputError(f"{path}: line {reader.line_num}: {error}") from None
    for instance, agent in wanted:
        yield f"the row of {show(agent)} on {show(instance)} is missing"


def _same(found: str, expected: str) -> bool:
    try:
        return found == expected or math.isclose(float(found), float(expected), abs_tol=AGREE_WITHIN)
    except ValueError:
        return found.lower() == expected.lower()
