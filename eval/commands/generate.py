"""`autostore generate`."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from autostore_env.cli import flags
from autostore_env.cli.groups import with_groups
from autostore_env.cli.terminal import printable, progress_bar
from autostore_env.errors import InputError, check_choice, check_integer, show
from autostore_env.io.files import refuse_overwrite, write_together

if TYPE_CHECKING:
    from autostore_env.problem.instance import Instance

app = typer.Typer()

MOST_FILES = 1_000_000
USUAL_DRAW = (1, 0, "play")
"""The defaults of the count, the seed and the stream."""

Sources = Mapping[str, Callable[[], "Instance"]]
"""For each file's name, what makes its instance."""


@app.command()
@with_groups
def generate(
    *,
    out: Annotated[Path, flags.flag("--out", "A folder, or one file that ends in .json.")],
    rule_flags: flags.RuleFlags,
    count: Annotated[int, flags.flag("--count", "How many instances; their seeds count up from --seed.")] = 1,
    seed: flags.Seed = 0,
    stream: Annotated[
        str, flags.flag("--stream", "play, as envs draw; or validation or test, which none does.")
    ] = "play",
    suite: Annotated[str | None, flags.flag("--suite", "Write this built-in suite's instances instead.")] = None,
    generator_flags: flags.GeneratorFlags,
    overwrite: flags.Overwrite = False,
) -> None:
    """Write random instance files. Each stores the task and the rules that are named here."""
    rules, keywords = rule_flags.keywords(), generator_flags.keywords()
    if suite is None:
        seeds = range(check_integer("--seed", seed, 0, 2**63), seed + check_integer("--count", count, 1, MOST_FILES))
        sources = _drawn(rules, keywords, seeds, stream)
    elif rules or keywords or (count, seed, stream) != USUAL_DRAW:
        raise InputError(f"--suite {show(suite)} is frozen, so it takes only --out and --overwrite")
    else:
        sources = _of_suite(suite)
    _write(sources, out, overwrite)
    print(f"Wrote {len(sources):,} {'instance' if len(sources) == 1 else 'instances'} to {printable(out)}")


def _drawn(rules: dict[str, Any], keywords: dict[str, Any], seeds: range, stream: str) -> Sources:
    from autostore_env.problem.generator import STREAMS, Generator
    from autostore_env.problem.rules import SITE
    from autostore_env.problem.settling import settle_rules

    check_choice("--stream", stream, STREAMS)
    generator = Generator(rules.get("task"), **keywords)
    task = rules.get("task") or generator.rules.get("task") or (SITE if generator.site else "relocation")
    stored = generator.rules | {name: value for name, value in rules.items() if name != "task"}
    settle_rules(stored | {"task": task})  # Refuses bad rules before anything is drawn.
    if "task" not in rules and "preset" not in keywords:
        stored.pop("task", None)  # The default would have one of several orders played, unasked.

    def draw(seed: int) -> "Instance":
        instance = generator.draw(seed, stream)
        return instance if stored == generator.rules else replace(instance, rules=stored)

    return {f"{task}-{seed}": partial(draw, seed) for seed in seeds}


def _of_suite(suite: str) -> Sources:
    from autostore_env.eval.benchmark.suites import built_in_suite

    return {case.name.removeprefix(f"{suite}/"): case.read for case in built_in_suite(suite).cases}


def _write(sources: Sources, out: Path, overwrite: bool) -> None:
    """All files or none. Each goes to `out/NAME.json`; a single one to `out` itself, if that ends in `.json`."""
    one_file = out.suffix.lower() == ".json"
    if one_file and len(sources) > 1:
        raise InputError(f"{out}: one file can't hold {len(sources):,} instances; name a folder")
    paths = [out] if one_file else [out / f"{name}.json" for name in sources]
    if not overwrite:
        for path in paths:
            refuse_overwrite(path)
    with progress_bar(quiet=len(paths) < 100) as bar:
        write_together(out, paths, (make().save for make in bar.track(sources.values(), description="Drawing")))
