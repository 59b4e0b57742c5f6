"""The report, as Markdown. Every figure in it is computed from the results."""

from typing import Any

import pandas as pd

from autostore_env.eval.paper.cases import MODELS, STOP_GAP
from autostore_env.eval.paper.frames import MEASURES, SERIES, by_seed
from autostore_env.eval.paper.method_variants import PARTS, READINGS
from autostore_env.eval.paper.records import Manifest
from autostore_env.eval.paper.shifts import STUDIED_SIZE
from autostore_env.eval.tables import markdown_grid, markdown_text

_TEMPLATE = """\
# The paper's experiments, rerun{label}

The experiments of Chang, Yen and Chang (doi:10.1177/00368504261446484), on generated instances and with {solver}.
The paper used its own instances and Gurobi, so only trends can be compared.

{setup}

## The cases (Table 3)

Each case is one order. Its targets are the wanted bins, its depth is the mean number of bins above a target, and its
distance says how far apart the targets lie. The objective is the time in seconds of the digger, the robot that moves
the bins above the targets, replayed on the simulator. Solving times include building the model.

`literal` is the paper's model and `compact` an equivalent one; both may use every free slot and start without a plan.
`pruned` is `compact` as the agents solve it: from a first plan, and without the choices that no optimal plan makes.
Where a solver stops early, here and in Table 4, the objective is that of its plan, or of `greedy`'s if that is better.

{summary}

{cases}

## Solving time against depth and distance (Figures 2 and 3)

Each point is one instance. The grey line is the time limit.

![Solving time against depth](time-by-depth.png)

![Solving time against distance](time-by-distance.png)

## The gap over time (Figure 4)

These are the cases that were hardest for `literal`. The gap is the cost of the solver's best plan less its lower bound,
as a share of that cost. A case has no line until the solver has both.

![The gap over time](gap-over-time.png)

## Stopping at a gap of {gap:.0%} (Table 4)

{gaps}

## `paper` against `company-m` over consecutive orders (Table 5)

The table gives the change from `company-m` to `paper`, so below zero `paper` is better. Both serve the same orders from
the same layout, and ± is half the width of a paired 95% t interval. The digger is the paper's non-target AGV, and the
carrier its target AGV. Under `equal` demand the bins lie at random. Under `80-20`, a fifth of the bins gets 80% of the
requests, and recently wanted bins lie on top.

{table5}

## Beyond the paper

### The lead as orders go on

![The lead against the number of orders](lead-by-orders.png)

{drift}

### What each part contributes

Each row adds one part to the row above, and gives the change from it, for orders of {size} under equal demand. In
another sequence, the parts would get other shares.

![What each part contributes](parts.png)

{parts}

### Other readings of Company M's method

The paper says only "nearby" and "closest". This is the change from each reading to `paper`, with orders of {size}
under equal demand.

{readings}
"""


def write_up(
    cases: pd.DataFrame, orders: pd.DataFrame, comparisons: pd.DataFrame, manifest: Manifest, releases: list[str]
) -> str:
    settings, exact = manifest.settings, cases[cases["stop_gap"] == 0]
    studied = comparisons[(comparisons["demand"] == "equal") & (comparisons["targets"] == STUDIED_SIZE)]
    main = comparisons[(comparisons["method"] == "paper") & (comparisons["baseline"] == "company-m")]
    is_reading = (studied["method"] == "paper") & studied["baseline"].isin(list(READINGS))
    return _TEMPLATE.format(
        label=" (quick: a subset, not for quoting)" if settings.quick else "",
        solver=settings.solver,
        setup=_setup(cases, manifest, releases),
        summary=_summary(exact),
        cases=_cases(exact),
        gap=STOP_GAP,
        gaps=_gaps(cases),
        table5=_changes(
            main.sort_values(["orders", "demand"], ascending=[True, False]), ["orders", "demand", "targets"]
        ),
        drift=_drift(orders[orders["orders"] == settings.orders]),
        size=STUDIED_SIZE,
        parts=_changes(studied[~is_reading].assign(part=lambda rows: rows["method"].map(PARTS)), ["orders", "part"]),
        readings=_changes(
            studied[is_reading].assign(reading=lambda rows: rows["baseline"].map(READINGS)), ["orders", "reading"]
        ),
    )


def _setup(cases: pd.DataFrame, manifest: Manifest, releases: list[str]) -> str:
    settings, machine = manifest.settings, manifest.machine
    flags = f"--time-limit {settings.time_limit:g} --seeds {settings.seeds} --orders {settings.orders}"
    versions = ", ".join(f"{name} {version}" for name, version in machine.versions.items() if name != "torch")
    share = min(cases["cpu_seconds"].sum() / max(cases["solve_seconds"].sum(), 1e-9), 1.0)
    about = "".join(each for each in f"{machine.hardware}; {versions}" if each.isprintable() and each != "`")
    return (
        f"- Command: `autostore paper{' --quick' if settings.quick else ''} {flags} --solver {settings.solver}`, "
        f"release {markdown_text(' and '.join(releases))}. The paper's time limit is 300 s.\n"
        f"- Machine: `{about}`.\n"
        f"- Solving times are wall times. The solver's CPU time was {share:.0%} of them."
    )


def _summary(cases: pd.DataFrame) -> str:
    rows = []
    for model in MODELS:
        mine = cases[cases["model"] == model]
        proved, times = (mine["status"] == "optimal").sum(), mine["solve_seconds"]
        spread = (f"{value:.2f}" for value in (times.median(), times.max(), times.sum()))
        rows.append([model, f"{proved} of {len(mine)}", *spread])
    table = markdown_grid(["model", "proved optimal", "median s", "slowest s", "total s"], rows)
    optima = cases[cases["status"] == "optimal"].pivot(index="case", columns="model", values="seconds")
    optima = optima.reindex(columns=list(MODELS)).dropna()
    if optima.empty:
        return table
    apart = (optima.max(axis=1) - optima.min(axis=1)).max()
    return f"{table}\n\nOn the {len(optima)} cases that all three proved, the optima differ by at most {apart:.6f} s."


def _status(run: Any) -> str:
    if run["status"] == "optimal":
        return "optimal"
    return "no bound" if pd.isna(run["gap"]) else f"gap {run['gap']:.1%}"


def _cases(cases: pd.DataFrame) -> str:
    rows = []
    for case, runs in cases.groupby("case"):
        first = runs.iloc[0]
        row = [case, first["targets"], first["depth"], "" if pd.isna(first["spread"]) else first["spread"]]
        for _, run in runs.iterrows():
            row += [f"{run['seconds']:.2f}", _status(run), f"{run['solve_seconds']:.2f}"]
        rows.append(row)
    columns = [column for model in MODELS for column in (f"{model}: objective", "status", "s")]
    return markdown_grid(["case", "targets", "depth", "distance", *columns], rows)


def _gaps(cases: pd.DataFrame) -> str:
    rows = []
    for _, run in cases[cases["stop_gap"] > 0].sort_values(["model", "case"], ascending=[False, True]).iterrows():
        exact = cases[(cases["case"] == run["case"]) & (cases["stop_gap"] == 0)]
        whole, optimum = exact[exact["model"] == run["model"]].iloc[0], exact[exact["status"] == "optimal"]["seconds"]
        above = f"{run['seconds'] / optimum.min() - 1:.2%}" if len(optimum) else "no optimum known"
        stopped = f"{'over ' if run['status'] == 'time_limit' else ''}{run['solve_seconds']:.2f}"
        proved = f"{'' if whole['status'] == 'optimal' else 'over '}{whole['solve_seconds']:.2f}"
        rows.append([run["model"], run["case"], stopped, proved, f"{run['seconds']:.2f}", _status(run), above])
    return markdown_grid(["model", "case", "s to stop", "s to prove", "objective", "status", "above the optimum"], rows)


def _changes(comparisons: pd.DataFrame, keys: list[str]) -> str:
    rows = []
    for key, found in comparisons.groupby([*keys, "seeds"], sort=False):
        cells = found.set_index("measure").loc[list(MEASURES)]
        changes = zip(cells["change_percent"], cells["margin_percent"], strict=True)
        before, after = (cells[column].iloc[0] / cells["orders"].iloc[0] for column in ("baseline_mean", "mean"))
        rows.append(
            [*key, f"{before:.1f} → {after:.1f}", *(f"{each:+.1f}% ± {margin:.1f}" for each, margin in changes)]
        )
    return markdown_grid([*keys, "seeds", "s an order", *MEASURES.values()], rows, len(keys))


def _drift(orders: pd.DataFrame) -> str:
    """How much digging each method has in the first and the last quarter of its orders."""
    rows = []
    for (demand, targets, count), series in orders.groupby(SERIES, sort=False):
        quarter, row = int(str(count)) // 4, [demand, targets]
        for method in ("company-m", "paper"):
            blockers, depth = (by_seed(series, method, each).mean(axis=0) for each in ("relocations", "mean_depth"))
            row += [
                f"{blockers[:quarter].mean():.1f} → {blockers[-quarter:].mean():.1f}",
                f"{depth[0]:.2f} → {depth[-1]:.2f}",
            ]
        rows.append(row)
    measures = ("relocations an order, first → last quarter", "mean bins above a bin, first → last order")
    return markdown_grid(
        ["demand", "targets", *(f"`{who}`: {what}" for who in ("company-m", "paper") for what in measures)], rows
    )
