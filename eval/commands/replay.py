"""`autostore replay`."""

from pathlib import Path
from typing import Annotated

import typer

from autostore_env.agents import options
from autostore_env.cli import flags
from autostore_env.cli.groups import with_groups
from autostore_env.errors import InputError, check_integer, located

app = typer.Typer()


@app.command()
@with_groups
def replay(
    *,
    context: typer.Context,
    path: Annotated[Path, typer.Argument(help="An instance file, or a benchmark's folder.", metavar="FILE")],
    agents: options.Agents,
    out: Annotated[Path, typer.Option("--out", help="The .html page or .gif animation to write.")],
    row: Annotated[
        str | None, typer.Option("--instance", help="In a benchmark's folder: the instance whose rows to show.")
    ] = None,
    first_orders: Annotated[int | None, typer.Option("--first-orders", help="Show only so many orders.")] = None,
    from_order: Annotated[int, typer.Option("--from-order", help="Start at this order, counted from 1.")] = 1,
    speed: Annotated[
        float | None, typer.Option("--speed", help="Simulated seconds a second. By default a GIF fits into 24 s.")
    ] = None,
    rule_flags: flags.RuleFlags,
    agent_options: options.AgentOptions,
    seed: flags.Seed = 0,
    overwrite: flags.Overwrite = False,
) -> None:
    """Watch one agent, or two side by side, as a web page or a GIF."""
    from dataclasses import asdict

    from autostore_env.agents.registry import build_agent
    from autostore_env.cli.terminal import printable
    from autostore_env.eval.replay import record_episode
    from autostore_env.problem.instance import Instance
    from autostore_env.problem.settling import settle_rules
    from autostore_env.render import Recording, save_replay
    from autostore_env.render.order_window import check_window
    from autostore_env.render.saving import check_request

    check_request(out, len(agents), speed, overwrite)
    check_window(from_order, first_orders)
    check_integer("--seed", seed, 0, 2**63)
    recordings = []
    if row is not None:
        from autostore_env.eval.benchmark.rows import load_row

        if path.is_file():
            raise InputError(f"{path}: --instance names a row of a benchmark's folder, and this is a file")
        for agent in agents:
            recordings.append(Recording(agent, *load_row(path, row, agent)))
            _refuse_other_flags(context, asdict(recordings[-1].rules), [*asdict(agent_options), "seed"])
    elif path.is_dir():
        raise InputError(f"{path}: this is a folder; name one of its results.csv's instances with --instance")
    else:
        instance, given = Instance.load(path), rule_flags.keywords()
        with located(path):
            task = settle_rules(given, instance).task
        players = [build_agent(agent, task, agent_options) for agent in agents]
        for agent, player in zip(agents, players, strict=True):
            with located(path):
                rules = settle_rules(given, instance, player)
                recorded = record_episode(agent, instance, player, rules, seed, first_orders, from_order, progress=True)
            recordings.append(recorded)
    title = path.name if row is None else row
    save_replay(
        recordings,
        out,
        title=title,
        first_orders=first_orders,
        from_order=from_order,
        speed=speed,
        overwrite=overwrite,
        progress=True,
    )
    print(f"Wrote {printable(out)} ({out.stat().st_size / 1e6:.2f} MB)")


def _refuse_other_flags(context: typer.Context, rules: dict[str, object], agent_options: list[str]) -> None:
    """A stored row is shown as it was played, so a flag that asks for something else must not pass unnoticed."""
    for name in (*rules, *agent_options):
        origin, flag = context.get_parameter_source(name), "--" + name.replace("_", "-")
        if origin is None or origin.name == "DEFAULT":
            continue
        if name not in rules:
            raise InputError(f"{flag} has no effect on a benchmark's row, whose agent is not run again; leave it out")
        if context.params[name] != rules[name]:
            raise InputError(f"the row was played with {flag} {rules[name]}, not {context.params[name]}; leave it out")
