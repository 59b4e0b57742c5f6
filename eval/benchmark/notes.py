"""The words around a suite's table: its title, and the notes under it."""

from collections.abc import Iterator, Sequence
from typing import Any

import pandas as pd

from autostore_env.eval.benchmark.folder import Results
from autostore_env.eval.benchmark.lineup import Lineup
from autostore_env.eval.benchmark.stored_plans import read_plan_file
from autostore_env.eval.benchmark.suites import WHOLE, Suite, built_in_suite
from autostore_env.eval.benchmark.summary import rules_in_words
from autostore_env.eval.result_folders import counted
from autostore_env.eval.tables import OWN_RULES, STORED
from autostore_env.models import MODELS

Line = dict[Any, Any]
"""A row of the summary."""
COUNT_THEIR_WORK = {("site", "search")}
"""By model: the agents that turn `--time-limit` into an amount of work, and never read the clock."""


def known(value: Any) -> bool:
    return not pd.isna(value)


class SuiteNotes:
    def __init__(self, results: Results, suite: Suite, lines: list[Line], unchecked: Sequence[str]) -> None:
        self._manifest, self._suite, self._lines, self._unchecked = results.manifest, suite, lines, unchecked
        self._lineup = Lineup.of(results.manifest)
        self._usual = {case.name: case.rules(results.manifest.settings) for case in suite.cases}
        keys = [(case.name, agent.name) for case in suite.cases for agent in results.manifest.agents]
        self._rows = [results.rows[key] for key in keys if key in results.rows]
        self._agents = [each for each in results.manifest.agents if any(row.agent == each.name for row in self._rows)]
        first = self._usual[suite.cases[0].name]
        self.model, self.objective, self.serves_all_orders = (
            MODELS[first.task],
            first.objective,
            first.serves_all_orders,
        )
        self.headline = self.model.headlines.get(first.objective)
        self.has_arrivals = any(any(case.instance.release_seconds or ()) for case in suite.cases)

    def title(self) -> str:
        suite, all_rules = self._suite, list(self._usual.values())
        size = counted(len(suite.cases), "instance")
        if suite.version is None:
            name = f"{suite.name} (own files)"
        else:
            name = f"{suite.name.removesuffix(f'-v{suite.version}')} v{suite.version}"
            if (whole := len(built_in_suite(suite.name).cases)) > len(suite.cases):
                size = f"{len(suite.cases)} of {whole} instances"
        lookaheads = {rules.lookahead for rules in all_rules}
        with_lookahead = "lookahead" in self._manifest.settings.rules or (len(lookaheads) == 1 and lookaheads != {0})
        under = " / ".join(dict.fromkeys(rules_in_words(rules, with_lookahead) for rules in all_rules))
        title = f"{name}, {size}, checksum {suite.checksum[:12]}: {suite.task} task"
        return f"{title} ({under})" if under else title

    def marked_name(self, line: Line) -> str:
        marks = (STORED if line["stored"] else "") + (OWN_RULES if self._own_rules(line) else "")
        return f"{line['agent']} {marks}".strip()

    def under_table(self, headings: list[str]) -> list[str]:
        return [*self._legend(headings), *self._on_the_run(), *self._on_stored_plans(), *self._on_agents()]

    def _own_rules(self, line: Line) -> list[str]:
        """Those under which a line's agents played where they are not the table's."""
        cases = self._suite.cases if line["group"] == WHOLE else self._suite.cases_of(line["group"])
        names, agents = {case.name for case in cases}, self._lineup.methods[line["agent"]]
        pairs = [
            (row.rules, self._usual[row.instance])
            for row in self._rows
            if row.agent in agents and row.instance in names
        ]
        return [rules_in_words(own, own.lookahead != usual.lookahead) for own, usual in pairs if own != usual]

    def _legend(self, headings: list[str]) -> Iterator[str]:
        machines = " and ".join(dict.fromkeys(agent.machine.hardware for agent in self._agents))
        yield f"Means, with 95% intervals (Student's t). decide: wall time for one order, on {machines}."
        if "gap %" in headings:
            against, with_gap = "the proven optimum", [line for line in self._lines if known(line["gap"])]
            if any(line["gap_to"] == "bound" for line in with_gap):
                optima = min(line["optima"] for line in with_gap) if with_gap[0]["group"] == WHOLE else 0
                against = f"a proven lower bound (the optimum in {optima} cases)" if optima else "a proven lower bound"
            yield f"gap: mean % above {against}. choice: the same, on the cost that choices can change."
        if "p95 lead s" in headings:
            yield "lead: from an order's release to its last pick; p95: its 95th percentile."
        if "change %" in headings:
            sense = "bins an hour; above" if self.headline == "bins_per_hour" else "the mean; below"
            yield f"change (of {sense} 0 is better), wins/ties/losses: paired against {self._lineup.baseline}."

    def _on_the_run(self) -> Iterator[str]:
        if warm_up := self._suite.cases[0].warm_up_orders:
            yield f"The first {warm_up:,} orders are played, and count only in the time to decide."
        if self.headline == "bins_per_hour" and self.has_arrivals:
            yield "No agent serves more bins an hour than arrive. --objective lead_time compares lead times."
        if fillers := max(case.instance.fillers for case in self._suite.cases):
            yield f"Nobody orders the fillers, up to {counted(fillers, 'bin')} here, which flatters every figure."
        if batched := ", ".join(dict.fromkeys(row.agent for row in self._rows if row.batch > 1)):
            most = max(row.batch for row in self._rows)
            yield f"{batched} played up to {most} instances at once, which share the time to decide."
        if unchecked := ", ".join(agent.name for agent in self._agents if agent.name in self._unchecked):
            yield f"Rows of an earlier command, not checked against the agent as it is today: {unchecked}."
        if len(releases := sorted({row.release for row in self._rows})) > 1:
            yield f"The rows were played by the releases {' and '.join(releases)}; results.csv says which."

    def _on_stored_plans(self) -> Iterator[str]:
        file = read_plan_file(self._suite.name) if self._suite.version else None
        if file is None:
            return
        limits = {plan.agent: plan.time_limit for plan in file.plans if plan.time_limit is not None}
        had = [f"{agent} had {limit:g} s an order" for agent, limit in limits.items()]
        if self._manifest.settings.recompute:
            yield "No stored plan or bound was used." + (
                f" Unless flags say otherwise, {'; '.join(had)}." if had else ""
            )
        elif any(line["stored"] for line in self._lines):
            timed_on = "; ".join([file.machine.hardware, *had])
            yield f"{STORED} Stored plans, replayed here. They were timed on {timed_on}."
        elif any(known(line["gap"]) for line in self._lines):
            yield "The optima and bounds are those stored with the suite."

    def _on_agents(self) -> Iterator[str]:
        has_gaps = any(known(line["gap"]) for line in self._lines)
        for agent, rules in dict.fromkeys(
            (line["agent"], own) for line in self._lines for own in self._own_rules(line)
        ):
            on_gaps = "; a gap needs a bound that holds under those" if has_gaps else ""
            yield f"{OWN_RULES} {agent} played under other rules ({rules}){on_gaps}."
        for method, agents in self._lineup.methods.items():
            if len(agents) > 1:
                yield f"{method}: the mean of {len(agents)} training seeds, whose spread its intervals include."
        for record in self._agents:
            limit = record.options.get("time_limit")
            if limit is not None and (self.model.name, record.source) in COUNT_THEIR_WORK:
                yield f"{record.name} did a fixed amount of work, sized by --time-limit {limit}, and read no clock."
            elif limit is not None:
                yield f"{record.name} had a time limit of {limit} s an order."
        for record in self._agents:
            if failed := [row for row in self._rows if row.agent == record.name and row.error is not None]:
                count, first = f"{len(failed)} of {len(self._suite.cases)} instances", failed[0]
                yield f"{record.name} FAILED on {count}, so it has no mean there. On {first.instance}: {first.error}"
