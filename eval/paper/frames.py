"""The stored results as data frames, and the paired comparisons."""

import numpy as np
import pandas as pd

from autostore_env.agents.protocol import check_bound
from autostore_env.errors import located
from autostore_env.eval.paper.method_variants import PARTS, READINGS
from autostore_env.eval.paper.records import CaseRun, ShiftRun
from autostore_env.eval.paper.shifts import Shift
from autostore_env.intervals import difference_of
from autostore_env.kernels.arrays import Array
from autostore_env.problem.generator import PAPER_KINDS

CaseRuns = dict[tuple[int, str, float], CaseRun]
"""By position in `PAPER_KINDS`, model and the gap at which it stops."""
MEASURES = {
    "seconds": "time",
    "relocations": "relocations",
    "digger_metres": "digger, driven",
    "digger_with_hoist": "digger, with hoist",
    "carrier_metres": "carrier, driven",
    "carrier_with_hoist": "carrier, with hoist",
}
SERIES = ["demand", "targets", "orders"]


def case_table(runs: CaseRuns) -> pd.DataFrame:
    for (case, model, _), run in runs.items():
        with located(f"case {case + 1}, the model {model}"):
            check_bound(run.bound, min(other.seconds for key, other in runs.items() if key[0] == case))
    rows = [
        {
            "case": case + 1,
            **dict(zip(("targets", "depth", "spread"), PAPER_KINDS[case], strict=True)),
            "model": model,
            "stop_gap": gap,
            **run.model_dump(exclude={"actions", "trace"}),
        }
        for (case, model, gap), run in runs.items()
    ]
    table = pd.DataFrame(rows).astype({"bound": float})
    return table.assign(gap=(1 - table["bound"] / table["seconds"]).clip(lower=0))  # Of rounding, after the check.


def trace_table(runs: CaseRuns) -> pd.DataFrame:
    rows = [(case + 1, model, *point) for (case, model, gap), run in runs.items() if not gap for point in run.trace]
    values = ["solve_seconds", "incumbent", "bound"]
    return pd.DataFrame(rows, columns=["case", "model", *values]).astype(dict.fromkeys(values, float))


def order_table(runs: dict[Shift, ShiftRun]) -> pd.DataFrame:
    """A row for each order that a method served."""
    frames = [
        pd.DataFrame({**shift._asdict(), "method": method, "order": range(1, shift.orders + 1), **dict(served)})
        for shift, run in runs.items()
        for method, served in run.methods.items()
    ]
    return pd.concat(frames, ignore_index=True)


def by_seed(orders: pd.DataFrame, method: str, measure: str) -> Array:
    """Shape (seeds, orders), from the rows of one series."""
    rows = orders[orders["method"] == method]
    if measure.endswith("_with_hoist"):
        agv = measure.removesuffix("_with_hoist")
        rows = rows.assign(**{measure: rows[f"{agv}_metres"] + rows[f"{agv}_hoist_metres"]})
    return rows.pivot(index="seed", columns="order", values=measure).to_numpy()


def paired_change(values: Array, baseline: Array) -> tuple[float, float]:
    """The mean difference over seeds, and half its 95% interval, as percentages of the baseline's mean."""
    difference = difference_of(values, baseline)
    scale = 100 / baseline.mean() if baseline.mean() > 0 else np.nan
    return scale * difference.value, scale * (difference.high - difference.value)


def comparison_table(orders: pd.DataFrame) -> pd.DataFrame:
    """`paper` against each reading of `company-m`, and each part against the one before, over whole runs."""
    parts = list(PARTS)
    pairs = [*(("paper", reading) for reading in READINGS), *zip(parts[1:], parts, strict=False)]
    rows = []
    for key, series in orders.groupby(SERIES, sort=False):
        for method, baseline in (pair for pair in pairs if set(pair) <= set(series["method"])):
            for measure in MEASURES:
                values, others = (by_seed(series, each, measure).sum(axis=1) for each in (method, baseline))
                change, margin = paired_change(values, others)
                rows.append(
                    (*key, len(values), method, baseline, measure, values.mean(), others.mean(), change, margin)
                )
    names = ["seeds", "method", "baseline", "measure", "mean", "baseline_mean", "change_percent", "margin_percent"]
    return pd.DataFrame(rows, columns=[*SERIES, *names])
