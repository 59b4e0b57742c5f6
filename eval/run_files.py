"""What `autostore run` does: one agent on some instance files, printed as a table or as JSON."""

import json
import sys
from collections.abc import Callable, Sequence
from dataclasses import asdict
from itertools import accumulate
from pathlib import Path
from typing import Any

from autostore_env.agents.batch_agent import BatchAgent
from autostore_env.agents.loading import guarded
from autostore_env.agents.options import AgentOptions
from autostore_env.agents.protocol import Agent
from autostore_env.agents.registry import build_agent
from autostore_env.cli.terminal import print_table, printable, progress_bar
from autostore_env.engine.protocol import View
from autostore_env.errors import InputError, located
from autostore_env.eval.episode import FIGURE_COLUMNS, Result, play, play_batch, played_orders, replay
from autostore_env.io.files import instance_files
from autostore_env.problem.instance import Instance
from autostore_env.problem.rules import Rules
from autostore_env.problem.settling import settle_rules

STEPS_BETWEEN_UPDATES = 1_000


def run_files(
    paths: list[Path], agent: str, given: dict[str, Any], options: AgentOptions, seed: int, as_json: bool
) -> None:
    # Everything is checked before anything is printed.
    files = instance_files(paths)
    instances = [Instance.load(file) for file in files]
    players: dict[str, Agent] = {}
    episodes = []
    for file, instance in zip(files, instances, strict=True):
        with located(file):
            task = settle_rules(given, instance).task
        with guarded(agent):
            players[task] = players.get(task) or build_agent(agent, task, options)
        rules = settle_rules(given, instance, players[task])
        episodes.append((file, instance, rules, played_orders(instance, rules)))
    tables: dict[Rules, list[dict[str, str]]] = {}
    with progress_bar(quiet=as_json) as bar:
        # Progress is counted in lines, since real orders differ a hundredfold in length.
        job, starts = bar.add_task(agent, total=sum(len(order) for *_, orders in episodes for order in orders)), [0]

        def advance(view: View) -> None:
            bar.update(job, completed=starts[view.order_index])

        for file, instance, rules, orders in episodes:
            starts = list(accumulate(map(len, orders), initial=starts[-1]))
            try:
                with guarded(agent):
                    result = _play(instance, players[rules.task], rules, seed, advance)
            except InputError as error:
                print(printable(f"autostore: {file}: {error}"), file=sys.stderr)
                if as_json:
                    print(json.dumps({"instance": str(file), "agent": agent, "error": str(error)}), flush=True)
                continue
            bar.update(job, completed=starts[-1])
            if as_json:
                print(json.dumps({"instance": str(file), "agent": agent, **result.to_dict()}), flush=True)
            tables.setdefault(rules, []).append({"instance": str(file), **_cells(result, orders)})
    for rules, rows in () if as_json else tables.items():
        headings = [heading for heading in rows[0] if any(row[heading] for row in rows)]
        print_table(headings, [[row[heading] for heading in headings] for row in rows])
        under = ", ".join(f"{name}={value}" for name, value in asdict(rules).items() if value is not None)
        print(printable(f"Played by {agent} under {under}."))
    if failed := len(files) - sum(map(len, tables.values())):
        raise InputError(f"the agent failed on {failed} of {len(files)} files")


def _play(instance: Instance, agent: Agent, rules: Rules, seed: int, advance: Callable[[View], None]) -> Result:
    if not isinstance(agent, BatchAgent):
        return play(instance, agent, rules, seed, lambda observation, view, action: advance(view))

    def go_on(steps: int, view: View) -> bool:
        if steps % STEPS_BETWEEN_UPDATES == 0:
            advance(view)
        return True

    [(actions, solve_seconds)] = play_batch([instance], agent, rules, seed, go_on)
    return replay(instance, rules, actions, solve_seconds)


def _cells(result: Result, orders: Sequence[Sequence[str]]) -> dict[str, str]:
    """A row of the readable table. A column that is empty in every row is left out."""
    seconds, relocations = result.totals["seconds"], result.totals["relocations"]
    cells = {"orders": f"{len(orders):,}", "hours": f"{seconds / 3600:,.2f}"} if result.rules.serves_all_orders else {}
    if result.figures:
        cells |= {heading: format(result.figures[name], form) for name, (heading, form) in FIGURE_COLUMNS.items()}
        cells[result.rules.objective] = f"{result.objective:,.2f}"
    else:
        if result.rules.serves_all_orders:
            bins = sum(len(set(order)) for order in orders)
            cells["orders an hour"] = f"{3600 * len(orders) / seconds:,.2f}" if seconds else "-"
            cells["digs per bin"] = f"{relocations / bins:.2f}" if bins else "-"
        cells |= {"seconds": f"{seconds:,.2f}", "relocations": f"{relocations:,}"}
    if result.bound is None:
        return {**cells, "bound": "", "optimal": ""}
    return {**cells, "bound": f"{result.bound:,.2f}", "optimal": "yes" if result.optimal else "not proven"}
