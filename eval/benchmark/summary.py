"""Means, intervals and paired comparisons. An agent that failed on a case gets no mean over that case's group."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from autostore_env.eval.benchmark.lineup import Lineup
from autostore_env.eval.benchmark.suites import WHOLE, Suite
from autostore_env.intervals import Estimate, Floats, difference_of, mean_amount, mean_of, ratio_of
from autostore_env.models import MODELS
from autostore_env.problem.rules import OBJECTIVE_TOTALS, RULE_NAMES, Rules

TIE = 1e-6
COLUMNS = (
    *("suite", "group", "agent", "cases", "seeds", "failed", "missing", "stored", "rules", "objective"),
    *("mean", "mean_low", "mean_high", "seed_deviation", "seconds", "relocations"),
    *("gap", "gap_low", "gap_high", "gap_to", "optima", "choice_gap", "choice_gap_low", "choice_gap_high"),
    *("baseline", "difference", "difference_low", "difference_high", "change", "change_low", "change_high"),
    *("wins", "ties", "losses", "p_value", "orders_per_hour", "digs_per_bin", "solve_seconds_per_order"),
)
_COUNTS = ("optima", "wins", "ties", "losses")


def summarise(results: pd.DataFrame, suites: list[Suite], lineup: Lineup, figures: list[str]) -> pd.DataFrame:
    """`figures` are further columns of `results`, of which it gives the means."""
    results, records = results.assign(cost=cost_of(results)), []
    for suite, group, cases in _scopes(suites):
        scope = results[results["instance"].isin(cases)]
        for method, agents in lineup.methods.items():
            if scope["agent"].isin(agents).any():
                rivals = [] if method == lineup.baseline else lineup.methods[lineup.baseline]
                record = _describe(scope, agents, rivals, cases, figures)
                records.append({"suite": suite, "group": group, "agent": method, "baseline": lineup.baseline, **record})
    columns = dict.fromkeys([*COLUMNS, *figures, *(name for record in records for name in record)])
    return pd.DataFrame(records, columns=list(columns)).astype(dict.fromkeys(_COUNTS, "Int64"))


def cost_of(results: pd.DataFrame) -> "pd.Series[float]":
    """Each row's objective."""
    totals = results["objective"].map(OBJECTIVE_TOTALS)
    return pd.Series([results.at[row, total] for row, total in totals.items()], results.index, "Float64").astype(float)


def rules_in_words(rules: Rules, with_lookahead: bool) -> str:
    """`source` and `dispatch` stand only where the agent chooses them."""
    words = [rule for rule in (rules.sequence, rules.closed) if rule is not None]
    if rules.chooses_sources:
        words += [f"{name} {rule}" for name in ("source", "dispatch") if (rule := getattr(rules, name))]
    if with_lookahead:
        words.append(f"lookahead {rules.lookahead}")
    return ", ".join(words)


def by_seed_and_case(rows: pd.DataFrame, agents: list[str], cases: list[str], column: str) -> Floats:
    """With NaN where there is no value."""
    values = dict(zip(zip(rows["agent"], rows["instance"], strict=True), rows[column], strict=True))
    return np.array([[values.get((agent, case), np.nan) for case in cases] for agent in agents], np.float64)


def _scopes(suites: list[Suite]) -> Iterator[tuple[str, str, list[str]]]:
    for suite in suites:
        if suite.has_total:
            yield suite.name, WHOLE, [case.name for case in suite.cases]
        if not suite.has_total or len(suite.groups) > 1:
            for group in suite.groups:
                yield suite.name, group, [case.name for case in suite.cases_of(group)]


def _describe(
    scope: pd.DataFrame, agents: list[str], rivals: list[str], cases: list[str], figures: list[str]
) -> dict[str, Any]:
    """The row of a method's `agents`, against the baseline's `rivals`."""
    rows = scope[scope["agent"].isin(agents)]
    cost, rival_cost = (by_seed_and_case(scope, side, cases, "cost") for side in (agents, rivals))
    played_under = [Rules(**rules.dropna()) for _, rules in rows[list(RULE_NAMES)].drop_duplicates().iterrows()]
    record: dict[str, Any] = {
        "cases": len(cases),
        "seeds": len(agents),
        "failed": int((rows["status"] == "failed").sum()),
        "missing": cost.size - len(rows),
        "stored": bool(rows["stored"].any()),
        "rules": " / ".join(dict.fromkeys(rules_in_words(rules, False) for rules in played_under)),
        "objective": rows["objective"].iloc[0],
    }
    is_compared = bool(rivals) and not np.isnan(rival_cost).any()
    if is_compared and not record["missing"]:
        record |= contest(cost.mean(axis=0) - rival_cost.mean(axis=0))
    if np.isnan(cost).any():
        return record
    record |= _columns("mean", mean_amount(cost)) | _rates(rows) | dict(rows[figures].mean(skipna=False).dropna())
    record["seed_deviation"] = cost.mean(axis=1).std(ddof=1) if len(agents) > 1 else np.nan
    if is_compared:
        record |= _columns("difference", difference_of(cost, rival_cost)) | _change("change", cost, rival_cost)
    if headline := MODELS[rows["task"].iloc[0]].headlines.get(record["objective"]):
        own, theirs = (by_seed_and_case(scope, side, cases, headline) for side in (agents, rivals))
        record |= _columns(headline, mean_amount(own))
        if is_compared:  # A fifth fewer seconds is a quarter more bins an hour.
            record |= _change(f"{headline}_change", own, theirs)
    return record | _gaps(rows, agents, cases)


def _columns(name: str, estimate: Estimate) -> dict[str, float]:
    return {name: estimate.value, f"{name}_low": estimate.low, f"{name}_high": estimate.high}


def _change(name: str, own: Floats, theirs: Floats) -> dict[str, float]:
    return _columns(name, Estimate(*(each - 1 for each in ratio_of(own, theirs))))


def _rates(rows: pd.DataFrame) -> dict[str, float]:
    seconds, orders, lines = (float(rows[name].sum()) for name in ("seconds", "orders", "lines"))
    return {
        "seconds": rows["seconds"].mean(),
        "relocations": float(rows["relocations"].mean()),
        "orders_per_hour": 3600 * orders / seconds if seconds else np.nan,
        "digs_per_bin": rows["relocations"].sum() / lines if lines else np.nan,
        "solve_seconds_per_order": rows["solve_seconds"].sum() / (orders + rows["warm_up_orders"].sum()),
    }


def _gaps(rows: pd.DataFrame, agents: list[str], cases: list[str]) -> dict[str, Any]:
    record: dict[str, Any] = {}
    for name in ("gap", "choice_gap"):
        if np.isfinite(gaps := by_seed_and_case(rows, agents, cases, name)).all():
            estimate = mean_of(gaps)
            record |= _columns(name, estimate._replace(low=float(np.maximum(estimate.low, 0))))
    if "gap" in record:
        optima = len(cases) - rows.loc[rows["gap_to"] != "optimum", "instance"].nunique()
        record |= {"optima": optima, "gap_to": "optimum" if optima == len(cases) else "bound"}
    return record


def contest(differences: Floats) -> dict[str, Any]:
    """A failure is a loss. The test is Wilcoxon's, two-sided, without the ties."""
    wins, tied = int((differences < -TIE).sum()), np.abs(differences) <= TIE
    record: dict[str, Any] = {"wins": wins, "ties": int(tied.sum()), "losses": int((~tied).sum()) - wins}
    if not np.isnan(differences).any():
        decided = differences[~tied]
        # SciPy's own choice, permutations where sizes repeat, takes seconds.
        exact = len(decided) <= 50 and len(np.unique(np.abs(decided))) == len(decided)
        method: Any = "exact" if exact else "asymptotic"
        record["p_value"] = stats.wilcoxon(decided, method=method).pvalue if len(decided) else 1.0
    return record
