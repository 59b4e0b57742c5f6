"""`autostore benchmark`, `suites` and `verify`."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any

import typer

from autostore_env.agents import options
from autostore_env.cli import flags
from autostore_env.cli.groups import with_groups
from autostore_env.errors import InputError, check_choice, show

app = typer.Typer()

FORMATS = ("table", "markdown", "latex")
MOST_FAULTS = 20

Agents = Annotated[list[str], flags.flag("--agent", f"{options.AGENT_HELP} NAME=AGENT names it. Repeatable.")]
ResultFolder = Annotated[Path, flags.flag("--out", "The result folder. A run that it holds is continued.")]
Jobs = Annotated[int, flags.flag("--jobs", "Processes that play at once; -1 is one for each core.")]
Reuse = Annotated[bool, flags.flag("--reuse", "Keep the folder's finished rows, even of agents that may have changed.")]
Scheduler = Annotated[str | None, flags.flag("--scheduler", "Play on this Dask cluster.", metavar="ADDRESS")]


@contextmanager
def resumable(overwrite: bool) -> Iterator[None]:
    """Ctrl-C ends the command with a word on how to go on."""
    try:
        yield
    except KeyboardInterrupt:
        again = "the same command without --overwrite" if overwrite else "the same command"
        print(f"Interrupted. Finished rows are kept, and {again} goes on from there.", file=sys.stderr)
        raise typer.Exit(flags.INTERRUPTED) from None


@app.command()
@with_groups
def benchmark(
    *,
    suite: Annotated[list[str], flags.flag("--suite", "A built-in suite, or a folder of instance files. Repeatable.")],
    agent: Agents,
    out: ResultFolder,
    group: Annotated[list[str] | None, flags.flag("--group", "Play only this group of instances. Repeatable.")] = None,
    rule_flags: flags.RuleFlags,
    agent_options: options.AgentOptions,
    seed: flags.Seed = 0,
    recompute: Annotated[
        bool, flags.flag("--recompute", "Solve again, in place of the stored plans and bounds.")
    ] = False,
    reuse: Reuse = False,
    jobs: Jobs = 1,
    scheduler: Scheduler = None,
    overwrite: flags.Overwrite = False,
    baseline: Annotated[
        str | None, flags.flag("--baseline", "Compare with this: paper, put-back, else the first.", "Report")
    ] = None,
    pool: Annotated[
        list[str] | None, flags.flag("--pool", "Report these training seeds as one row.", "Report", "NAME=A,B,...")
    ] = None,
    form: Annotated[str, flags.flag("--format", "What to print: table, markdown or latex.", "Report")] = "table",
) -> None:
    """Compare agents on a suite of instances, and write tables and plots."""
    from autostore_env.cli.terminal import printable
    from autostore_env.eval.benchmark import run

    check_choice("--format", form, FORMATS)
    request = run.Request(
        groups=group or [],
        **rule_flags.keywords(),
        seed=seed,
        baseline=baseline,
        pool=_read_pools(pool or []),
        recompute=recompute,
        reuse=reuse,
        jobs=jobs,
        scheduler=scheduler,
        overwrite=overwrite,
    )
    with resumable(overwrite):
        report = run.benchmark(suite, agent, out, agent_options, request, write_reports=True)

    from autostore_env.eval import tables

    for index, table in enumerate(report.tables(narrow=form == "table")):
        if index:
            print()
        if form == "table":
            tables.print_on_screen(table)
        else:
            print(tables.to_markdown(table) if form == "markdown" else tables.to_latex(table), end="")
    print(f"Wrote results.csv, summary.csv, report.md, report.tex and plots to {printable(out)}", file=sys.stderr)


def _read_pools(texts: list[str]) -> dict[str, list[str]]:
    pools: dict[str, list[str]] = {}
    for text in texts:
        name, _, members = text.partition("=")
        if not name or not members:
            raise InputError(f"--pool: can't read {show(text)}; write it as in mine=runs/a,runs/b")
        pools.setdefault(name, []).extend(members.split(","))
    return pools


@app.command()
def suites(as_json: flags.Json = False) -> None:
    """List the built-in suites."""
    import json

    from autostore_env.cli.terminal import print_table
    from autostore_env.eval.benchmark.frozen_suites import CHECKSUMS
    from autostore_env.eval.benchmark.stored_plans import stored_agents
    from autostore_env.eval.benchmark.suites import SUITES, built_in_suite

    records: list[dict[str, Any]] = [
        {
            "name": suite.name,
            "version": suite.version,
            "task": suite.task,
            "instances": len(suite.cases),
            "checksum": CHECKSUMS[suite.name],
            "stored": stored_agents(suite),
            "about": suite.about,
            "groups": suite.groups,
        }
        for suite in map(built_in_suite, SUITES)
    ]
    if as_json:
        print("\n".join(map(json.dumps, records)))
        return
    rows = [[r["name"], r["task"], r["checksum"][:12], ", ".join(r["stored"]), r["instances"]] for r in records]
    print_table(["suite", "task", "checksum", "stored plans", "instances"], rows, text_columns=4)
    for each in records:
        print(f"\n{each['name']}: {each['about']}.\n  Groups: {', '.join(each['groups'])}")


@app.command()
def verify(
    folder: Annotated[Path, typer.Argument(help="A result folder of `autostore benchmark`.")],
    instance: Annotated[str | None, flags.flag("--instance", "Only this instance's rows.")] = None,
    agent: Annotated[str | None, flags.flag("--agent", "Only this agent's rows, by its name in the results.")] = None,
) -> None:
    """Replay a benchmark's rows from their actions, and check their figures. Exits with 1 if one is wrong."""
    from autostore_env.cli.terminal import printable
    from autostore_env.eval.benchmark.verify import verify as check
    from autostore_env.eval.result_folders import counted

    rows, faults = check(folder, instance, agent)
    for fault in faults[:MOST_FAULTS]:
        print(printable(fault))
    if faults:
        print(f"Not verified: {counted(len(faults), 'fault')}.")
        raise typer.Exit(1)
    failed = sum(row.totals is None for row in rows)
    failures = " The others record a failure, and have no plan." if failed else ""
    print(f"Verified: {len(rows) - failed:,} of {len(rows):,} rows replay to their recorded figures.{failures}")
    if not (folder / "results.csv").exists():
        print("There is no results.csv, so the run may be unfinished.")
