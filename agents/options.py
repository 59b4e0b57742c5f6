"""The options of the built-in agents, as Python keywords and as flags."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from functools import partial
from typing import Annotated, Any, Self

import typer

from autostore_env.agents.built_in import BUILT_IN
from autostore_env.cli.flags import flag
from autostore_env.errors import InputError, check_choice, check_flag, check_names, check_number, show

FORMULATIONS = ("compact", "literal")

_flag = partial(flag, panel="Agent options")


@dataclass(frozen=True)
class AgentOptions:
    """An agent ignores those that it has no use for. `None` is each agent's default."""

    time_limit: Annotated[float | None, _flag("--time-limit", "Seconds of thought for each order.")] = None
    base: Annotated[str | None, _flag("--base", "The agent that search improves: ppo, or min-max for moves.")] = None
    formulation: Annotated[str, _flag("--formulation", "The MILP: compact, or the paper's own, literal.")] = "compact"
    solver: Annotated[str, _flag("--solver", "Any MILP solver that PuLP finds.")] = "HiGHS"
    gap: Annotated[float, _flag("--gap", "Relative gap at which the solver stops, such as 0.1.")] = 0.0
    warm_start: Annotated[bool, _flag("--warm-start/--no-warm-start", "Give the solver a first plan.")] = True
    allow_pickle: Annotated[
        bool, _flag("--allow-pickle", "Allow a Stable-Baselines3 .zip. Loading one runs code from it.")
    ] = False
    network: Annotated[
        list[str] | None,
        _flag("--network", "The module:Class of a trained folder's network. Naming it runs its code. Repeatable."),
    ] = field(default=None, hash=False)
    """From Python it may be one name or class, or a list of them. `networks` reads either."""
    agent_options: Annotated[
        list[str] | None, _flag("--agent-option", "KEY=VALUE for a module:attr agent. Repeat it for several.")
    ] = field(default=None, hash=False)
    """From Python it may be a mapping. `own_keywords` reads either."""

    def __post_init__(self) -> None:
        if self.time_limit is not None:
            check_number("time_limit", self.time_limit, 0, 1e9)
        check_choice("formulation", self.formulation, FORMULATIONS)
        check_number("gap", self.gap, 0, 1)
        check_flag("warm_start", self.warm_start)
        check_flag("allow_pickle", self.allow_pickle)
        if not isinstance(self.solver, str):
            raise InputError(f"solver must be a name such as 'HiGHS', got {show(self.solver)}")
        self.networks()
        self.own_keywords()

    def networks(self) -> list[str | type]:
        """The classes, or their names, whose code the caller trusts."""
        given: Any = self.network or []
        listed = list(given) if isinstance(given, list | tuple) else [given]
        if not all(isinstance(each, str | type) for each in listed):
            raise InputError(f"network must be a class or its name, module:Class, got {show(given)}")
        return listed

    def own_keywords(self) -> dict[str, Any]:
        """Those for a user's class or function. The value in `KEY=VALUE` is JSON where it can be, and else text."""
        given: Any = self.agent_options or {}
        if isinstance(given, Mapping) and all(isinstance(key, str) for key in given):
            return dict(given)
        keywords = {}
        for item in given if isinstance(given, list | tuple) else [given]:
            key, equals, text = item.partition("=") if isinstance(item, str) else ("", "", "")
            if not (key := key.strip()) or not equals:
                raise InputError(f"an agent option is KEY=VALUE, or from Python a dict, got {show(item)}")
            if key in keywords:
                raise InputError(f"the agent option {show(key)} is given twice")
            try:
                keywords[key] = json.loads(text)
            except (ValueError, RecursionError):
                keywords[key] = text
        return keywords

    def for_name(self, name: str) -> Self:
        """For one of several agents. A key `NAME.KEY` is for the agent of that name alone, and wins over `KEY`."""
        split = [(*key.rpartition(".")[::2], value) for key, value in self.own_keywords().items()]
        own: Any = {key: value for wanted in ("", name) for owner, key, value in split if owner == wanted}
        return replace(self, agent_options=own or None)

    @classmethod
    def parse(cls, keywords: dict[str, Any]) -> Self:
        check_names("agent option", keywords, [each.name for each in fields(cls)])
        return cls(**keywords)


AGENT_HELP = f"{', '.join(BUILT_IN)}; a trained folder; module:attr; or a Stable-Baselines3 .zip."
OneAgent = Annotated[str, typer.Option("--agent", help=AGENT_HELP)]
Agents = Annotated[list[str], typer.Option("--agent", help=f"{AGENT_HELP} Repeat it for several.")]
