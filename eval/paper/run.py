"""Runs the jobs that are missing, then writes every table and figure from the stored results."""

from functools import partial
from pathlib import Path

from autostore_env.cli.terminal import progress_bar
from autostore_env.errors import InputError
from autostore_env.eval.paper import frames, plots
from autostore_env.eval.paper.cases import MODELS, STOP_GAP, hardness, run_case
from autostore_env.eval.paper.folder import begin, result_of, run_file
from autostore_env.eval.paper.records import CaseRun, Settings, ShiftRun
from autostore_env.eval.paper.report import write_up
from autostore_env.eval.paper.shifts import Shift, list_shifts, run_shift
from autostore_env.io.output_folder import OutputFolder, open_output


def reproduce(path: Path, settings: Settings, overwrite: bool = False) -> Path:
    """Returns the report's path."""
    with open_output(path, "paper") as folder:
        manifest = begin(folder, settings, overwrite)
        case_runs, shift_runs = _run_jobs(folder, settings)
        cases, traces = frames.case_table(case_runs), frames.trace_table(case_runs)
        orders = frames.order_table(shift_runs)
        comparisons = frames.comparison_table(orders)
        releases = sorted({run.release for run in (*case_runs.values(), *shift_runs.values())})
        tables = {"cases": cases, "traces": traces, "orders": orders, "comparisons": comparisons}
        outputs: dict[str, str | bytes] = {
            **{f"{name}.csv": frame.to_csv(index=False, float_format="%.10g") for name, frame in tables.items()},
            **plots.draw_all(cases, traces, orders, comparisons, settings),
            "report.md": write_up(cases, orders, comparisons, manifest, releases),
        }
        folder.write_reports(outputs)
    return path / "report.md"


def _run_jobs(folder: OutputFolder, settings: Settings) -> tuple[frames.CaseRuns, dict[Shift, ShiftRun]]:
    cases: frames.CaseRuns = {}
    shifts: dict[Shift, ShiftRun] = {}

    def solve(case: int, model: str, gap: float) -> None:
        name = f"case-{case + 1:02}-{model}{'-gap' if gap else ''}"
        cases[case, model, gap] = result_of(folder, name, CaseRun, partial(run_case, case, model, gap, settings))

    with progress_bar() as bar:
        for shift in bar.track(list_shifts(settings), description="Consecutive orders"):
            name = "shift-{}-{}-targets-{}-orders-seed-{}".format(*shift)
            shifts[shift] = run = result_of(folder, name, ShiftRun, partial(run_shift, shift, settings.solver))
            lengths = {len(values) for served in run.methods.values() for _, values in served}
            if run.methods.keys() != set(shift.methods) or lengths != {shift.orders}:
                raise InputError(
                    f"{folder.path / run_file(name)}: has other methods or orders. Delete it to run it again"
                )
        for case in bar.track(settings.cases, description="The cases"):
            for model in MODELS:
                solve(case, model, 0.0)
        ranked = sorted(settings.cases, key=lambda case: hardness(cases[case, "literal", 0.0]))
        for case in bar.track(sorted(ranked[-settings.hardest :]), description="The hardest, to a gap"):
            for model in MODELS[:2]:
                solve(case, model, STOP_GAP)
    return cases, shifts
