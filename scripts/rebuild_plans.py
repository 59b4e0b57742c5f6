"""`python scripts/rebuild_plans.py SUITE OUT` writes a suite's stored plans."""

from pathlib import Path

import typer

from autostore_env.eval.benchmark.folder import read_results
from autostore_env.eval.benchmark.run import run_benchmark
from autostore_env.eval.benchmark.stored_plans import Plan, PlanFile, write_plan_file
from autostore_env.eval.benchmark.suites import built_in_suite

TIME_LIMITS: dict[str, dict[str, float | None]] = {
    "paper40": {"oracle": 10.0, "paper": None},
    "paper40-order": {"oracle": 10.0, "paper": None},
    "large": {"oracle": 5.0, "paper": 5.0},
    "shift": {"paper": None},
    "generalisation": {"paper": None},
    "long-shift": {"paper": None},
    "bays": {"oracle": 300.0},
    "bays-any": {"oracle": 300.0},
}
"""The agents that are stored for each suite, with their seconds for an order. `None` is the agent's default."""


def rebuild(suite: str, out: Path, jobs: int = 1) -> None:
    """Solve in benchmark folders under `out`, so the same command resumes. Delete the old file of plans first."""
    cases = {case.name: case for case in built_in_suite(suite).cases if not case.lookahead}
    groups, plans = list(dict.fromkeys(case.group for case in cases.values())), []
    for agent, limit in TIME_LIMITS[suite].items():
        run_benchmark(suite, agent, out / agent, groups=groups, time_limit=limit, recompute=True, jobs=jobs)
        manifest, _, rows = read_results(out / agent)
        for row in (row for row in rows.values() if row.agent == agent):
            if row.totals is None:
                raise RuntimeError(f"{agent} failed on {row.instance}: {row.error}")
            found = row.model_dump(include={"agent", "rules", "bound", "solve_seconds", "actions"})
            checksum = cases[row.instance].checksum
            plans.append(Plan(checksum=checksum, time_limit=limit, seconds=row.totals.seconds, **found))
    plans.sort(key=lambda plan: (plan.checksum, plan.agent))
    write_plan_file(suite, PlanFile(machine=manifest.agents[0].machine, plans=plans))


if __name__ == "__main__":
    typer.run(rebuild)
