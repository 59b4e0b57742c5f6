"""Play an agent, and keep what a replay shows."""

from contextlib import suppress
from copy import copy
from pathlib import Path
from typing import Any

from autostore_env.agents.loading import guarded
from autostore_env.agents.options import AgentOptions
from autostore_env.agents.protocol import Agent
from autostore_env.agents.registry import build_agent
from autostore_env.cli.terminal import printable, progress_bar
from autostore_env.engine.protocol import Observation, Simulation
from autostore_env.errors import check_integer
from autostore_env.eval.episode import play, played_orders
from autostore_env.io.files import PathLike
from autostore_env.problem.instance import Instance
from autostore_env.problem.rules import Rules
from autostore_env.problem.settling import settle_rules
from autostore_env.render import Recording
from autostore_env.render.order_window import OrderWindow


class _WindowPassed(Exception):
    pass


def record(
    instance: Instance | PathLike,
    agent: Any,
    task: str | None = None,
    *,
    name: str | None = None,
    sequence: str | None = None,
    closed: str | None = None,
    objective: str | None = None,
    lookahead: int | None = None,
    source: str | None = None,
    dispatch: str | None = None,
    seed: int = 0,
    progress: bool = False,
    **options: Any,
) -> Recording:
    """One episode of `agent`, which with `options` is anything that `make_agent` takes.

    The task and each rule that are left out are the instance's own, where it has them.
    """
    check_integer("seed", seed, 0, 2**63)
    instance = instance if isinstance(instance, Instance) else Instance.load(instance)
    given: dict[str, Any] = {"task": task, "sequence": sequence, "closed": closed, "objective": objective}
    given |= {"lookahead": lookahead, "source": source, "dispatch": dispatch}
    player = build_agent(agent, settle_rules(given, instance).task, AgentOptions.parse(options))
    if name is None:
        name = str(agent) if isinstance(agent, str | Path) else getattr(agent, "__name__", type(agent).__name__)
    return record_episode(name, instance, player, settle_rules(given, instance, player), seed, progress=progress)


def record_episode(
    name: str,
    instance: Instance,
    agent: Agent,
    rules: Rules,
    seed: int,
    first_orders: int | None = None,
    from_order: int = 1,
    progress: bool = False,
) -> Recording:
    """The agent is stopped soon after the orders to be shown, and is asked for its probabilities only among those."""
    window, ask = OrderWindow(instance, rules, from_order, first_orders), getattr(agent, "probabilities", None)
    actions: list[int] = []
    probabilities: list[Any] = []
    with progress_bar(quiet=not progress) as bar:
        total = window.last or len(played_orders(instance, rules))
        job = bar.add_task(printable(name), total=total)

        def watch(observation: Observation, simulator: Simulation, action: int) -> None:
            nonlocal actions
            actions = simulator.actions
            bar.update(job, completed=simulator.order_index)
            if window.has_passed(simulator):
                raise _WindowPassed
            is_shown = window.admit(simulator)
            if ask is not None:
                # A clone hides the later orders; a copy is safe from an agent that reuses its array.
                probabilities.append(copy(ask(observation, simulator.clone())) if is_shown else None)

        with guarded(name), suppress(_WindowPassed):
            actions = play(instance, agent, rules, seed, watch).actions
        bar.update(job, completed=total)
    return Recording(name, instance, rules, actions, None if ask is None else probabilities)
