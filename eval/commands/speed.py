"""`autostore speed`."""

import json
from collections.abc import Callable
from typing import Annotated

import typer

from autostore_env.cli import flags


def make_app(training_rate: Callable[..., float]) -> typer.Typer:
    """The training figure is handed in, since this folder does not import `train`."""
    app = typer.Typer()

    @app.command()
    def speed(
        task: Annotated[str | None, typer.Option(help="Measure this task; else relocation and shift.")] = None,
        only: Annotated[
            list[str] | None,
            typer.Option(help="steps, growth or training; threads or startup; on a site traffic or run. Repeatable."),
        ] = None,
        rounds: Annotated[int, typer.Option(help="Measure this often, and report the median.")] = 3,
        quick: Annotated[bool, typer.Option("--quick", help="One short round, for a rough look.")] = False,
        as_json: flags.Json = False,
    ) -> None:
        """Measure steps a second on this machine, beside Gymnasium's CartPole."""
        from autostore_env.cli.terminal import print_table
        from autostore_env.errors import check_choice, check_integer
        from autostore_env.eval.speed.measurements import RATE, list_measurements, measure
        from autostore_env.problem.rules import ALL_TASKS

        if task is not None:
            check_choice("--task", task, ALL_TASKS)
        listed = list_measurements(task, quick, training_rate)
        known = list(dict.fromkeys(each.part for each in listed))
        parts = [check_choice("--only", part, known) for part in only or known]
        chosen = [each for each in listed if each.part in parts]
        results = measure(chosen, task, 1 if quick else check_integer("--rounds", rounds, 1, 1_000))
        rows = []
        for result in results:
            if as_json:
                print(json.dumps(result))
            value = f"{result['value']:,.{0 if result['unit'] == RATE else 2}f} {result['unit']}"
            ratios = [f"{ratio:.2f}× {other}" for other, ratio in result["ratios"].items()]
            rows.append([result["name"], "; ".join(ratios), value])
        if not as_json:
            print_table(["figure", "against", "rough value" if quick else "median"], rows, text_columns=2)

    return app
