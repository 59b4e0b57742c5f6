"""The table with a row for each instance and agent, and the gaps in it."""

import math
from collections import defaultdict
from dataclasses import asdict, dataclass
from typing import Any, Self

import pandas as pd

from autostore_env.agents.protocol import OPTIMAL_WITHIN, check_bound
from autostore_env.agents.registry import BUILT_IN
from autostore_env.errors import located
from autostore_env.eval.benchmark.folder import Results, read_results
from autostore_env.eval.benchmark.records import Row
from autostore_env.eval.benchmark.stored_plans import stored_plans
from autostore_env.eval.benchmark.suites import Case
from autostore_env.eval.episode import played_orders
from autostore_env.io.files import PathLike
from autostore_env.models import MODELS
from autostore_env.problem.rules import CLOSED_RULES, RULE_NAMES, SOURCES, Rules

_BEFORE_TOTALS = ("instance", "agent", "suite", "group", "status")
_AFTER_TOTALS = (
    *("solve_seconds", "stored", "reference", "gap_to", "gap", "choice_gap", "bound", *RULE_NAMES),
    *("orders", "lines", "depth", "seed", "checksum", "release", "error", "warm_up_orders", "batch"),
)
_NUMBERS = ("solve_seconds", "reference", "gap", "choice_gap", "bound")


@dataclass(frozen=True)
class Facts:
    """What an instance asks for after its warm-up, whoever plays it."""

    orders: int
    lines: int
    depth: float
    """The mean number of bins above an ordered one, at the start."""
    fixed: dict[str, float]
    """By objective: what it costs to lift the first order's blockers, which no choice changes."""

    @classmethod
    def of(cls, case: Case) -> Self:
        instance = case.instance
        orders = [set(order) for order in played_orders(instance, Rules(case.task))[case.warm_up_orders :]]
        above = {name: len(stack) - layer for stack in instance.stacks for layer, name in enumerate(stack, 1)}
        depths = [above[name] for order in orders for name in order]
        hoist, lifts = instance.warehouse.hoist_table(), []
        for stack in instance.stacks:
            covers_target = False
            for layer, name in enumerate(stack, 1):
                covers_target |= name in orders[0]
                if covers_target and name not in orders[0]:
                    lifts.append(float(hoist[layer]))
        fixed = {"seconds": math.fsum(lifts), "moves": len(lifts)}
        return cls(len(orders), len(depths), sum(depths) / max(len(depths), 1), fixed)


@dataclass(frozen=True)
class Evidence:
    """A replayed plan's objective, and the bound that came with it if a built-in agent proved one."""

    rules: Rules
    objective: float
    bound: float | None


def holds_under(proved: Rules, played: Rules) -> bool:
    """Whether every plan that is legal under `played` is legal, at the same cost, under `proved`."""
    alike = all(
        getattr(proved, name) == getattr(played, name) for name in ("task", "sequence", "objective", "dispatch")
    )
    loosening = {"closed": (*CLOSED_RULES, None), "source": (*SOURCES, None)}
    return alike and all(
        values.index(getattr(played, name)) <= values.index(getattr(proved, name)) for name, values in loosening.items()
    )


def reference_for(rules: Rules, evidence: list[Evidence]) -> tuple[float, str] | None:
    """The optimum under `rules` where a plan meets a bound, and else the best bound that holds."""
    bounds = [each.bound for each in evidence if each.bound is not None and holds_under(each.rules, rules)]
    if not bounds:
        return None
    best = min((each.objective for each in evidence if holds_under(rules, each.rules)), default=math.inf)
    check_bound(max(bounds), best)
    return (best, "optimum") if abs(best - max(bounds)) <= OPTIMAL_WITHIN else (max(bounds), "bound")


def gather_evidence(results: Results) -> dict[str, list[Evidence]]:
    """By case."""
    manifest, suites, rows = results
    evidence, cases = defaultdict(list), results.cases
    plans = {} if manifest.settings.recompute else stored_plans(suites)
    for (name, _), plan in plans.items():
        if plan.bound is not None:
            evidence[name].append(Evidence(plan.rules, plan.replay(cases[name]), plan.bound))
    trusted = [agent.name for agent in manifest.agents if agent.source in BUILT_IN]
    for row in rows.values():
        if row.objective is not None:
            bound = row.bound if row.agent in trusted else None
            evidence[row.instance].append(Evidence(row.rules, row.objective, bound))
    return evidence


def _share(excess: float, whole: float) -> float:
    if abs(excess) <= 1e-9:
        return 0.0
    return excess / whole if whole > 1e-9 else math.inf


def _gaps(row: Row, facts: Facts, evidence: list[Evidence]) -> dict[str, Any]:
    with located(row.instance):
        found = reference_for(row.rules, evidence)
    if found is None or row.objective is None:
        return {}
    reference, kind = found
    excess, open_to_choice = row.objective - reference, reference - facts.fixed.get(row.rules.objective, 0)
    gaps = {"gap": _share(excess, reference), "choice_gap": _share(excess, open_to_choice)}
    return {"reference": reference, "gap_to": kind, **gaps}


def results_frame(results: Results) -> pd.DataFrame:
    """In the suites' and agents' own sequence, however the rows came in."""
    evidence, records = gather_evidence(results), []
    for suite in results.suites:
        for case in suite.cases:
            facts = Facts.of(case)
            about = {"suite": suite.name, "group": case.group, "checksum": case.checksum[:16], **vars(facts)}
            for agent in results.manifest.agents:
                if row := results.rows.get((case.name, agent.name)):
                    played = {**dict(row), **asdict(row.rules), **dict(row.totals or {})}
                    played |= {"status": "ok" if row.totals else "failed", "warm_up_orders": case.warm_up_orders}
                    records.append(about | played | _gaps(row, facts, evidence[case.name]))
    amounts = [*total_names(results), *figure_names(results)]
    frame = pd.DataFrame(records, columns=[*_BEFORE_TOTALS, *amounts, *_AFTER_TOTALS])
    return frame.astype(dict.fromkeys((*amounts, *_NUMBERS), "float64") | {"relocations": "Int64"})


def bins_above_frame(results: Results) -> pd.DataFrame:
    """For each row that has such a histogram: how many jobs found so many bins above their target."""
    records = [
        (suite.name, case.group, case.name, agent.name, above, jobs)
        for suite in results.suites
        for case in suite.cases
        for agent in results.manifest.agents
        if (row := results.rows.get((case.name, agent.name)))
        for above, jobs in enumerate(row.histograms.get("bins_above", ()))
    ]
    return pd.DataFrame(records, columns=["suite", "group", "instance", "agent", "bins_above", "jobs"])


def total_names(results: Results) -> list[str]:
    return list(dict.fromkeys(name for suite in results.suites for name in MODELS[suite.task].result_totals))


def figure_names(results: Results) -> list[str]:
    """What rows record beside their models' totals."""
    recorded = dict.fromkeys(name for row in results.rows.values() for name in dict(row.totals or {}))
    return [name for name in recorded if name not in {*_BEFORE_TOTALS, *total_names(results), *_AFTER_TOTALS}]


def load_results(folder: PathLike) -> pd.DataFrame:
    """A result folder's rows, as in `results.csv`. The run need not have finished."""
    return results_frame(read_results(folder))
