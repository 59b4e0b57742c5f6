"""What `autostore run` does: one agent on some instance files, printed as a table or as JSON."""

import json
import sys
from collections.abc import Callable, Iterator
from itertools import accumulate
from pathlib import Path
from typing import Any

from autostore_env.agents.batch_agent import BatchAgent
from autostore_env.agents.loading import guarded
from autostore_env.agents.options import AgentOptions
from autostore_env.agents.protocol import Agent
from autostore_env.agents.registry import build_agent
from autostore_env.cli.terminal import printable, progress_bar
from autostore_env.engine.protocol import View
from autostore_env.errors import InputError, located
from autostore_env.eval.episode import Result, play, play_batch, played_orders, replay
from autostore_env.eval.run_tables import PlayedFile, print_results
from autostore_env.io.files import instance_files
from autostore_env.problem.instance import Instance
from autostore_env.problem.rules import Rules
from autostore_env.problem.settling import settle_rules

STEPS_BETWEEN_UPDATES = 1_000


def run_files(
    paths: list[Path], agent: str, given: dict[str, Any], options: AgentOptions, seed: int, as_json: bool
) -> None:
    episodes = list(_checked_episodes(instance_files(paths), agent, given, options))
    played: list[PlayedFile] = []
    with progress_bar(quiet=as_json) as bar:
        # Progress is counted in lines, since real orders differ a hundredfold in length.
        lines = sum(len(order) for _, instance, _, rules in episodes for order in played_orders(instance, rules))
        job, starts = bar.add_task(agent, total=lines), [0]

        def advance(view: View) -> None:
            bar.update(job, completed=starts[view.order_index])

        for file, instance, player, rules in episodes:
            starts = list(accumulate(map(len, played_orders(instance, rules)), initial=starts[-1]))
            record: dict[str, Any] = {"instance": str(file), "agent": agent}
            try:
                with guarded(agent):
                    result = _play(instance, player, rules, seed, advance)
                played.append(PlayedFile(file, instance, result))
                record |= {"fillers": instance.fillers, **result.to_dict()}
            except InputError as error:
                print(printable(f"autostore: {file}: {error}"), file=sys.stderr)
                record["error"] = str(error)
            bar.update(job, completed=starts[-1])
            if as_json:
                print(json.dumps(record), flush=True)
    if not as_json:
        print_results(agent, played)
    if failed := len(episodes) - len(played):
        raise InputError(f"the agent failed on {failed} of {len(episodes)} files")


def _checked_episodes(
    files: list[Path], agent: str, given: dict[str, Any], options: AgentOptions
) -> Iterator[tuple[Path, Instance, Agent, Rules]]:
    """Every file is read before an agent is loaded, which may take long."""
    instances = [Instance.load(file) for file in files]
    players: dict[str, Agent] = {}
    for file, instance in zip(files, instances, strict=True):
        with located(file):
            task = settle_rules(given, instance).task
        if task not in players:
            with guarded(agent):
                players[task] = build_agent(agent, task, options)
        yield file, instance, players[task], settle_rules(given, instance, players[task])


def _play(instance: Instance, agent: Agent, rules: Rules, seed: int, advance: Callable[[View], None]) -> Result:
    if not isinstance(agent, BatchAgent):
        return play(instance, agent, rules, seed, lambda observation, view, action: advance(view))

    def go_on(steps: int, view: View) -> bool:
        if steps % STEPS_BETWEEN_UPDATES == 0:
            advance(view)
        return True

    [(actions, solve_seconds)] = play_batch([instance], agent, rules, seed, go_on)
    return replay(instance, rules, actions, solve_seconds)
