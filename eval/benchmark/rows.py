"""Fetching one row from a result folder."""

from collections.abc import Collection

from autostore_env.errors import InputError, located, show, suggest
from autostore_env.eval.benchmark.folder import read_results
from autostore_env.eval.episode import replay
from autostore_env.io.files import PathLike
from autostore_env.problem.instance import Instance
from autostore_env.problem.rules import Rules


def load_row(folder: PathLike, instance: str, agent: str) -> tuple[Instance, Rules, list[int]]:
    """The instance, rules and actions of the row that `results.csv` lists under `instance` and `agent`."""
    results = read_results(folder)
    cases = results.cases
    with located(folder):
        instance = find_name("instance", instance, cases)
        agent = find_name("agent", agent, [each.name for each in results.manifest.agents])
        row = results.rows.get((instance, agent))
        if row is None:
            raise InputError(f"{show(agent)} has not played {show(instance)}; run the benchmark again to finish it")
        if row.error is not None:
            raise InputError(f"{show(agent)} failed on {show(instance)}, so there is no plan: {row.error}")
    played = cases[instance].instance
    with located(f"{folder}: {show(agent)} on {show(instance)}"):
        replay(played, row.rules, row.actions)
    return played, row.rules, row.actions


def find_name(what: str, name: str, known: Collection[str]) -> str:
    """Also accepts a name without its suite or `.json`, or with the apostrophe that the CSV files may add."""
    if isinstance(name, str):
        for spelling in (name, name.removeprefix("'"), f"{name}.json"):
            if spelling in known:
                return spelling
        if len(endings := [each for each in known if each.endswith(f"/{name}")]) == 1:
            return endings[0]
    hint = suggest(name, known)
    raise InputError(f"there is no {what} {show(name)}. {hint if len(hint) < 300 else 'results.csv lists them.'}")
