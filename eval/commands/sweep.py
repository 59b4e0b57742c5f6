"""`autostore sweep`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from autostore_env.agents import options
from autostore_env.cli import flags
from autostore_env.cli.groups import Only, with_groups
from autostore_env.eval.commands.benchmark import Agents, Jobs, ResultFolder, Reuse, Scheduler, resumable
from autostore_env.eval.sweep.question import Question

app = typer.Typer()


@app.command()
@with_groups
def sweep(
    file: Annotated[Path, typer.Argument(help="An instance file of a site.")],
    *,
    agent: Agents,
    out: ResultFolder,
    robots: Annotated[str | None, flags.flag("--robots", "Fleets to try, such as 4,8,12; else the file's.")] = None,
    ports: Annotated[str | None, flags.flag("--ports", "Numbers of ports to try, such as 2,3.")] = None,
    settings: Annotated[
        list[str] | None,
        flags.flag(
            "--set", "Values to try: port_seconds=8,20, height=8,16, growth=1,1.5. Repeatable.", None, "NAME=A,B"
        ),
    ] = None,
    layouts: Annotated[int, flags.flag("--layouts", "Layouts of the bins that each fleet plays.")] = 5,
    no_traffic: Annotated[bool, flags.flag("--no-traffic", "Let robots pass through each other.")] = False,
    question: Question,
    rule_flags: Annotated[flags.RuleFlags, Only("objective", "lookahead", "dispatch")],
    agent_options: options.AgentOptions,
    seed: flags.Seed = 0,
    jobs: Jobs = 1,
    scheduler: Scheduler = None,
    reuse: Reuse = False,
    overwrite: flags.Overwrite = False,
) -> None:
    """Play a site with several fleets and settings, and name the smallest or cheapest fleet that meets a target."""
    from autostore_env.cli.terminal import printable
    from autostore_env.errors import InputError
    from autostore_env.eval.benchmark.run import Request
    from autostore_env.eval.sweep.run import run_sweep
    from autostore_env.eval.sweep.variants import Choices
    from autostore_env.eval.tables import print_on_screen

    rules = rule_flags.keywords()
    request = Request(**rules, seed=seed, jobs=jobs, scheduler=scheduler, reuse=reuse, overwrite=overwrite)
    choices = Choices(robots, ports, settings or [], rules | ({"traffic": False} if no_traffic else {}), layouts, seed)
    with resumable(overwrite):
        report = run_sweep(file, choices, question, agent, out, agent_options, request)
    print_on_screen(report.table())
    print(f"Wrote {printable(out / 'report.html')}, with its tables and plots beside it.", file=sys.stderr)
    if report.failures:
        raise InputError(f"{len(report.failures)} of {len(report.failures) + len(report.outcomes)} rows failed")
