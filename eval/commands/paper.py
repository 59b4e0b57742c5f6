"""`autostore solve` and `autostore paper`."""

import json
import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from autostore_env.agents import options
from autostore_env.cli import flags
from autostore_env.cli.groups import Only, with_groups

app = typer.Typer()

SOLVER_OPTIONS = ("time_limit", "formulation", "solver", "gap", "warm_start")
FULL_RUN = {"time_limit": 300.0, "seeds": 8, "orders": 200}
QUICK_RUN = {"time_limit": 2.0, "seeds": 2, "orders": 20}


@app.command()
@with_groups
def solve(
    *,
    file: Annotated[Path, typer.Argument(help="An instance file.")],
    rule_flags: Annotated[flags.RuleFlags, Only("sequence", "closed")],
    agent_options: Annotated[options.AgentOptions, Only(*SOLVER_OPTIONS)],
    prune: Annotated[bool, typer.Option(help="Leave out of compact what no optimal plan uses.")] = True,
    export: Annotated[Path | None, typer.Option(help="Write the whole model, as .lp or .mps.")] = None,
    trace: Annotated[Path | None, typer.Option(help="Write time, incumbent and bound, as CSV.")] = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace the files of --export and --trace.")] = False,
    as_json: flags.Json = False,
) -> None:
    """Solve an instance's relocation task with the paper's MILP, or export the model."""
    from autostore_env.agents import milp
    from autostore_env.agents.milp.solvers import find_solver
    from autostore_env.cli.terminal import print_table, progress_bar
    from autostore_env.errors import InputError, located
    from autostore_env.io.files import refuse_overwrite, refuse_own_input, write_atomic
    from autostore_env.problem.instance import Instance
    from autostore_env.problem.rules import Rules
    from autostore_env.problem.settling import settle_rules

    # Everything is checked before anything is written.
    Rules("relocation", **rule_flags.keywords())
    find_solver(agent_options.solver)
    instance = Instance.load(file)
    with located(file):
        rules = settle_rules(rule_flags.keywords() | {"task": "relocation"}, instance)
    played: dict[str, Any] = {"sequence": rules.sequence, "closed": rules.closed}
    if len(instance.orders) > 1:
        print(f"Solving only the first of the file's {len(instance.orders):,} orders.", file=sys.stderr)
    if export and trace and export.resolve() == trace.resolve():
        raise InputError(f"--export and --trace both name {trace}")
    for path in filter(None, (export, trace)):
        refuse_own_input(path, [file])
        if not overwrite:
            refuse_overwrite(path)
        if path.is_symlink() or path.is_dir():
            raise InputError(f"{path}: already exists, and is no regular file; move it, or write elsewhere")
    with located(file), progress_bar(quiet=as_json or not sys.stderr.isatty()) as bar:
        bar.add_task("Solving; Ctrl-C gives the best plan so far", total=None)
        if export:
            milp.export_model(instance, export, **played, formulation=agent_options.formulation, overwrite=overwrite)
        settings = {name: getattr(agent_options, name) for name in SOLVER_OPTIONS}
        solution = milp.solve(instance, **played, **settings, prune=prune)
    if trace:
        lines = [",".join("" if value is None else f"{value:.10g}" for value in point) for point in solution.trace]
        write_atomic(trace, "\n".join(["solve_seconds,incumbent,bound", *lines, ""]), overwrite=overwrite)
    if as_json:
        found = {name: getattr(solution, name) for name in ("status", "seconds", "bound", "gap", "solve_seconds")}
        print(json.dumps({"instance": str(file), "rules": played, **found, "actions": solution.actions}))
    else:
        proof = ["none", "none"] if solution.gap is None else [f"{solution.bound:,.2f}", f"{solution.gap:.2%}"]
        row = [file, solution.status, f"{solution.seconds:,.2f}", *proof, f"{solution.solve_seconds:.2f}"]
        print_table(["instance", "status", "seconds", "bound", "gap", "solve seconds"], [row], text_columns=2)
    if solution.status == "interrupted":
        raise typer.Exit(flags.INTERRUPTED)


def _setting(text: str, name: str) -> object:
    return typer.Option(help=f"{text}: {FULL_RUN[name]:g}, or {QUICK_RUN[name]:g} with --quick.")


@app.command()
@with_groups
def paper(
    *,
    out: Annotated[Path, typer.Option(help="The result folder. The same command goes on where it stopped.")],
    quick: Annotated[bool, typer.Option("--quick", help="A labelled subset, in under 3 minutes.")] = False,
    time_limit: Annotated[float | None, _setting("Seconds for a model on one of the cases", "time_limit")] = None,
    seeds: Annotated[int | None, _setting("Seeds of the long runs of consecutive orders", "seeds")] = None,
    orders: Annotated[int | None, _setting("Orders in a long run", "orders")] = None,
    agent_options: Annotated[options.AgentOptions, Only("solver")],
    overwrite: flags.Overwrite = False,
) -> None:
    """Rerun the paper's experiments, and write their tables, figures and a report."""
    from autostore_env.agents.milp.solvers import find_solver
    from autostore_env.cli.terminal import printable
    from autostore_env.errors import check_integer, check_number
    from autostore_env.eval.paper.records import MOST_ORDERS, MOST_SEEDS, SHORT_ORDERS, Settings
    from autostore_env.eval.paper.run import reproduce

    chosen = (QUICK_RUN if quick else FULL_RUN) | flags.given(time_limit=time_limit, seeds=seeds, orders=orders)
    settings = Settings(
        quick=quick,
        solver=find_solver(agent_options.solver),
        time_limit=check_number("--time-limit", chosen["time_limit"], 0, 1e9),
        seeds=check_integer("--seeds", chosen["seeds"], 2, MOST_SEEDS),
        orders=check_integer("--orders", chosen["orders"], SHORT_ORDERS + 1, MOST_ORDERS),
    )
    try:
        print(f"Wrote {printable(reproduce(out, settings, overwrite))}, with its tables and figures beside it.")
    except KeyboardInterrupt:
        print("Interrupted. The same command, without --overwrite, goes on from here.", file=sys.stderr)
        raise typer.Exit(flags.INTERRUPTED) from None
