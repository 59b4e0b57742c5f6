"""The `autostore` command: joins each folder's commands. They import their work late, so `--help` is quick."""

import errno
import sys
from typing import Annotated

import typer

from autostore_env import __version__
from autostore_env.cli.terminal import printable, write_utf8
from autostore_env.errors import InputError
from autostore_env.eval.commands import benchmark, generate, paper, replay, run, speed, sweep
from autostore_env.importers import commands as importing
from autostore_env.train import commands as training


def _training_rate(task: str, updates: int, threads: int, network: str | None = None) -> float:
    from autostore_env.train.speed import training_rate

    return training_rate(task, updates, threads, network)


app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)
for commands in (run, generate, benchmark, sweep, training, importing, replay, paper):
    app.add_typer(commands.app)
app.add_typer(speed.make_app(_training_rate))


def _print_version(wanted: bool) -> None:
    if wanted:
        print(__version__)
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[bool, typer.Option("--version", callback=_print_version, help="Print the version.")] = False,
) -> None:
    """Learned bin relocation in AutoStore warehouses: run, train, compare and watch agents."""


def main(arguments: list[str] | None = None) -> None:
    write_utf8()
    try:
        app(arguments, prog_name="autostore")
    except InputError as error:
        print(f"autostore: {printable(error)}", file=sys.stderr)
        sys.exit(2)
    except OSError as error:
        if error.filename is None and error.errno not in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            raise
        place = "a file can't be written" if error.filename is None else printable(error.filename)[:300]
        print(f"autostore: {place}: {error.strerror}", file=sys.stderr)
        sys.exit(2)


if __name__ == "__main__":
    main()
