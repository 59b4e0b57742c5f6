"""`autostore import`."""

import shlex
import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from autostore_env.cli import flags
from autostore_env.cli.groups import Only, with_groups
from autostore_env.cli.terminal import printable
from autostore_env.errors import InputError
from autostore_env.importers.orders.settings import SETTING_NAMES, Settings, flag_of
from autostore_env.importers.replacing import check_output
from autostore_env.io.files import refuse_own_input

app = typer.Typer()


@app.command("import")
@with_groups
def import_(
    *,
    out: Annotated[Path, typer.Option(help="The instance file to write; a folder, for a folder of --brp files.")],
    orders: Annotated[Path | None, typer.Option(help="An order log, in CSV, Excel or Parquet.")] = None,
    brp: Annotated[Path | None, typer.Option(help="A block relocation file, or a folder of them.")] = None,
    height: Annotated[int | None, typer.Option(help="For --brp; usually the tallest stack plus 2.")] = None,
    settings: Settings,
    grid: Annotated[flags.GeneratorFlags, Only("warehouse")],
    site: flags.SiteFlags,
    overwrite: flags.Overwrite = False,
) -> None:
    """Turn an order log, or block relocation files, into instance files."""
    given = {name: getattr(settings, name) for name in SETTING_NAMES if settings.given(name)}
    given |= grid.keywords() | site.keywords()
    refuse_own_input(out, (orders, settings.layout, brp))
    if orders is not None and brp is None:
        if height is not None:
            raise InputError(f"--height is for --brp; for an order log, pass --warehouse height={height}")
        _import_log(orders, out, given, overwrite)
    elif brp is not None and orders is None:
        if misplaced := [name for name in given if name != "encoding"]:
            raise InputError(f"{flag_of(misplaced[0])} is for --orders, and can't go with --brp")
        _import_bays(brp, out, height, settings.encoding, overwrite)
    else:
        raise InputError("pass either --orders FILE or --brp FILE")


def _import_log(log: Path, out: Path, keywords: dict[str, Any], overwrite: bool) -> None:
    from rich.console import Console

    from autostore_env.importers.orders.importing import import_orders

    check_output(out, overwrite=overwrite)
    with Console(stderr=True).status("Reading the log"):
        imported = import_orders(log, **keywords)
        imported.instance.save(out, overwrite=overwrite)
    agent = "put-back" if imported.instance.site else "ppo"
    _say(f"{imported.summary}\nWrote {out}. Play it with: autostore run {shlex.quote(str(out))} --agent {agent}")


def _import_bays(source: Path, out: Path, height: int | None, encoding: str | None, overwrite: bool) -> None:
    from autostore_env.importers.bays.bay_file import import_brp
    from autostore_env.importers.bays.folder import convert_folder

    if source.is_dir():
        converted, skipped = convert_folder(source, out, height, encoding, overwrite)
        _say(f"Wrote {converted:,} instances to {out}." + (f" Skipped {skipped}." if skipped else ""))
    else:
        check_output(out, overwrite=overwrite)
        instance = import_brp(source, height=height, encoding=encoding)
        instance.save(out, overwrite=overwrite)
        bay = instance.warehouse
        _say(f"Wrote {out}: {len(instance.orders[0]):,} blocks in {bay.stacks:,} stacks, at most {bay.height} high.")
    _say(f"Play the restricted problem with: autostore run {shlex.quote(str(out))} --agent min-max")
    _say("Its score is relocations. Its seconds are those of a warehouse robot, and not a crane's time.")


def _say(text: str) -> None:
    encoding = sys.stdout.encoding or "utf-8"
    print(printable(text).encode(encoding, "backslashreplace").decode(encoding))
