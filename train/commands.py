"""`autostore train` and `autostore demos`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from autostore_env.agents import options
from autostore_env.cli import flags
from autostore_env.cli.groups import with_groups

app = typer.Typer()


@app.command()
@with_groups
def train(
    *,
    out: Annotated[Path, typer.Option(help="The run's folder. The same command again goes on with it.")],
    network: Annotated[
        str | None,
        typer.Option(help="Your torch module, as module:Class or file.py:Class; or end-to-end, site-network."),
    ] = None,
    shaping: Annotated[
        str | None, typer.Option(help="learned (a site's default), foresight (the other tasks'), blockers or none.")
    ] = None,
    minutes: Annotated[float | None, typer.Option(help="Train for this long.")] = None,
    steps: Annotated[int | None, typer.Option(help="Or for this many steps; then a seed fixes the weights.")] = None,
    seed: Annotated[int | None, typer.Option(help="Seed of the random draws; 0 by default.")] = None,
    config: Annotated[
        str | None,
        typer.Option(help="A TOML or JSON file; or a shipped one: shift, site, bay, end-to-end-shift and so on."),
    ] = None,
    settings: Annotated[
        list[str] | None, typer.Option("--set", help="Any key of the configuration, such as ppo.envs=64.")
    ] = None,
    instance: Annotated[list[Path] | None, typer.Option(help="Train on this instance file or folder.")] = None,
    hold_out: Annotated[float | None, typer.Option(help="The last share of it to keep unseen; 0.2 by default.")] = None,
    start_from: Annotated[str | None, typer.Option(help="ppo, end-to-end or a trained folder.")] = None,
    imitate: Annotated[str | None, typer.Option(help="An agent whose choices are learned first.")] = None,
    device: Annotated[str | None, typer.Option(help="Torch's device; cpu by default.")] = None,
    rule_flags: flags.RuleFlags,
    generator_flags: flags.GeneratorFlags,
    overwrite: flags.Overwrite = False,
) -> None:
    """Train a policy with MaskablePPO. Ctrl-C keeps the best one so far."""
    from autostore_env.train.settings import load_config, parse_setting

    env = rule_flags.keywords() | generator_flags.keywords()
    env |= {"instance": [str(path.absolute()) for path in instance]} if instance else {}
    overrides = flags.given(task=env.pop("task", None), minutes=minutes, steps=steps, seed=seed, hold_out=hold_out)
    overrides |= flags.given(start_from=start_from, imitate=imitate, device=device, network=network, shaping=shaping)
    overrides |= {f"env.{name}": value for name, value in env.items()} | dict(map(parse_setting, settings or []))
    checked = load_config(config, overrides)

    from autostore_env.train.run import run_training
    from autostore_env.train.summary import summary

    try:
        run = run_training(*checked, out, overwrite)
    except KeyboardInterrupt:
        if (out / "policy.json").exists():
            print(f"Stopped. {out} holds the best policy so far, and the same command goes on.", file=sys.stderr)
        raise
    print(*summary(run, out), sep="\n")


@app.command()
@with_groups
def demos(
    *,
    agent: options.OneAgent,
    out: Annotated[Path, typer.Option(help="The .npz file, or the Minari dataset's folder, to write.")],
    files: Annotated[
        list[Path] | None,
        typer.Argument(help="Instance files or folders; without any, generated ones.", metavar="[FILE...]"),
    ] = None,
    file_format: Annotated[str, typer.Option("--format", help="npz, or minari with that extra.")] = "npz",
    episodes: Annotated[int, typer.Option(help="How many instances to generate.")] = 10,
    observation: Annotated[str, typer.Option(help="full, or compact to leave the grid out.")] = "full",
    rule_flags: flags.RuleFlags,
    generator_flags: flags.GeneratorFlags,
    agent_options: options.AgentOptions,
    seed: flags.Seed = 0,
    overwrite: flags.Overwrite = False,
) -> None:
    """Export an agent's observations, masks and actions, for imitation and offline RL."""
    from dataclasses import asdict, replace

    import gymnasium

    from autostore_env.agents.loading import guarded
    from autostore_env.agents.registry import build_agent
    from autostore_env.cli.terminal import progress_bar
    from autostore_env.engine.observation import KINDS
    from autostore_env.envs.episodes import Batch
    from autostore_env.errors import check_choice, check_integer
    from autostore_env.io.files import instance_files, refuse_own_input
    from autostore_env.problem.generator import Generator
    from autostore_env.problem.instance import Instance
    from autostore_env.problem.rules import ENV_IDS, SITE
    from autostore_env.problem.settling import settle_shared_rules
    from autostore_env.train import demo_files
    from autostore_env.train.demos import record_demos

    files, as_minari = instance_files(files or []), check_choice("--format", file_format, ("npz", "minari")) == "minari"
    refuse_own_input(out, files)
    demo_files.check_out(out, as_minari, overwrite)
    check_choice("--observation", observation, KINDS)
    first = check_integer("--seed", seed, 0, 2**63)
    seeds = range(first, first + check_integer("--episodes", episodes, 1, 10**7))
    loaded, named, drawn = (
        {str(file): Instance.load(file) for file in files},
        rule_flags.keywords(),
        generator_flags.keywords(),
    )
    if not loaded:
        generator = Generator(named.get("task"), **drawn)
        named = {"task": SITE if generator.site else None} | generator.rules | named
    task = settle_shared_rules(named, loaded).task
    player = build_agent(agent, task, agent_options)
    rules, given = settle_shared_rules(named, loaded, player), list(loaded.values())
    keywords = drawn | flags.given(**asdict(rules) | {"task": None})
    env = Batch(1, task, keywords | {"instance": given or None})
    instances, layout = given if env.generator is None else map(env.generator.draw, seeds), env.layout(observation)
    about = {"agent": agent, "rules": asdict(rules)}
    with demo_files.spool_beside(out) as spool:
        with progress_bar() as bar, guarded(agent):
            tracked = bar.track(instances, total=len(given or seeds), description=agent)
            record_demos(tracked, player, env, observation, seed, spool, as_minari)
        demo_files.check_out(out, as_minari, overwrite)  # Another command may have written it meanwhile.
        if as_minari:
            keywords |= {"observation": observation, "instance": [str(file.absolute()) for file in files] or None}
            spec = gymnasium.spec(ENV_IDS[task])
            demo_files.write_minari(spool, out, about, layout.space(), replace(spec, kwargs=spec.kwargs | keywords))
        else:
            demo_files.write_npz(spool, out, about)
    print(f"Wrote {spool.counts['action']:,} decisions to {out}.")
