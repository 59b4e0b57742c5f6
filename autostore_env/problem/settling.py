"""Which task and rules are played, where a caller, an instance and an agent may each name some."""

from collections.abc import Mapping
from dataclasses import asdict, replace
from typing import Any

from autostore_env.errors import InputError, check_names, located, show
from autostore_env.problem.instance import Instance, check_task
from autostore_env.problem.rules import RULE_NAMES, SITE, Rules
from autostore_env.problem.sight import sight_of

Given = Rules | Mapping[str, Any] | None
"""What a caller names: keywords of `Rules`, of which `None` names nothing; or a `Rules`, which names every rule."""
AGENTS_OWN = ("sequence", "closed")
"""The rules that an agent may bring, as attributes."""


def settle_rules(given: Given, instance: Instance | None = None, agent: object = None) -> Rules:
    """Each rule as the caller names it, else as the instance has it, else the agent's own, else the task's default.

    The task never depends on the agent, so it can be settled before that is made. An agent that declares a shorter
    lookahead than the one settled so plays under its own.
    """
    named = _named(given)
    if instance is not None:
        named = {**(instance.rules or {}), **named}
        if "task" not in named:
            named["task"] = _only_task(instance)
        check_task(instance.site, Rules(named["task"]).task)
    usual = Rules(**named)
    # A rule that the task lacks is `None`, and stays so.
    own: dict[str, Any] = {name: getattr(agent, name, None) for name in AGENTS_OWN if getattr(usual, name) is not None}
    if usual.source == "any":
        del own["closed"]  # It has only one value then.
    rules = Rules(**own | named)
    declared = sight_of(agent).lookahead
    return rules if declared is None else replace(rules, lookahead=min(rules.lookahead, declared))


def settle_shared_rules(given: Given, instances: Mapping[str, Instance], agent: object = None) -> Rules:
    """The rules for several instances that are played as one set. The keys name the instances in errors."""
    first: tuple[str, Rules] | None = None
    for place, instance in instances.items():
        with located(place):
            rules = settle_rules(given, instance, agent)
        first = first or (place, rules)
        for name, value in asdict(first[1]).items():
            if value != getattr(rules, name):
                raise InputError(
                    f"{first[0]} is played under {name}={value!r}, and {place} under {getattr(rules, name)!r}. "
                    f"Name one for all, with --{name} ({name}=), or play them apart"
                )
    return settle_rules(given, None, agent) if first is None else first[1]


def _named(given: Given) -> dict[str, Any]:
    keywords = asdict(given) if isinstance(given, Rules) else given
    if keywords is None:
        return {}
    if not isinstance(keywords, Mapping):
        raise InputError(f"rules must be a Rules, such as Rules('shift'), or a dict of its keywords, got {show(given)}")
    check_names("rule", keywords, RULE_NAMES)
    return {name: value for name, value in keywords.items() if value is not None}


def _only_task(instance: Instance) -> str:
    """The task of an instance for which nobody names one."""
    if instance.site is not None:
        return SITE
    if len(instance.orders) > 1:
        raise InputError(
            f"the instance has {len(instance.orders):,} orders and names no task. Pass --task shift to play them all, "
            "or --task order or relocation to play the first; from Python, task='shift' or Rules('shift')"
        )
    return "relocation"
