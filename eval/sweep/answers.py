"""The fleet to buy: the smallest or cheapest that surely meets every target."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from autostore_env.eval.result_folders import counted
from autostore_env.eval.sweep.limit import limit_under_load
from autostore_env.eval.sweep.measures import METRICS, Failure, Outcome
from autostore_env.eval.sweep.question import Question
from autostore_env.eval.sweep.variants import spelt_settings

BASELINE = "put-back"
MET, UNSURE, MISSED = "met", "unsure", "missed"
ONLY_ON_AVERAGE = "the target on average, but not in every layout and the whole interval"
REMEDIES = {
    "robots": "try more robots",
    "ports": "try more ports, or quicker picks with --set port_seconds",
    "traffic": "more robots gain little, so try more or farther-spread ports, or a lower and wider grid",
    "open orders": "try more with --set open_orders",
    "busy stacks": "more robots gain little, so try parking, a lower fill or a lower grid with --set height",
}


@dataclass(frozen=True)
class Answer:
    """For one agent and one combination of settings."""

    subject: str
    fleet: str
    found: bool
    outcome: Outcome
    """That of the named fleet, or else of the one that came nearest."""
    remarks: list[str]


def verdict(outcome: Outcome, question: Question) -> str:
    """A target is met only if its whole interval and every layout meet it. If just the mean does, it is unsure."""
    if _mean_margin(outcome, question) < 0:
        return MISSED
    for target in question.targets:
        values = [*outcome.estimate(target.figure), *outcome.figures[target.figure]]
        if not all(target.margin(value) >= 0 for value in values):
            return UNSURE
    return MET


def subject_of(outcome: Outcome | Failure) -> str:
    settings = outcome.variant.settings
    return f"{outcome.agent} ({spelt_settings(settings)})" if settings else outcome.agent


def answer_all(outcomes: Sequence[Outcome], failures: Sequence[Failure], question: Question) -> list[Answer]:
    if not question.targets:
        return []
    groups: dict[tuple[str, Any], list[Outcome]] = {}
    for outcome in sorted(outcomes, key=lambda each: _expense(each, question)):
        groups.setdefault((outcome.agent, outcome.variant.settings), []).append(outcome)
    named = {key: next((each for each in own if verdict(each, question) == MET), None) for key, own in groups.items()}
    answers = []
    for key in dict.fromkeys((each.agent, each.variant.settings) for each in outcomes):
        agent, settings = key
        if (chosen := named[key]) is None:
            answer = _nearest_miss(groups[key], question)
        else:
            answer = _purchase(chosen, question)
            if agent != BASELINE and (BASELINE, settings) in named:
                answer.remarks.append(_saving(chosen, named[BASELINE, settings], question))
            answer.remarks.extend(_doubts(chosen, groups[key], question))
        if any((each.agent, each.variant.settings) == key for each in failures):
            answer.remarks.append("Fleets with which the agent failed are left out.")
        answers.append(answer)
    return answers


def _purchase(chosen: Outcome, question: Question) -> Answer:
    (price, robots, ports), fleet = _expense(chosen, question), chosen.variant.fleet
    if question.availability < 1:
        fleet = f"{counted(question.robots_to_buy(robots), 'robot')} ({robots:,} at work) and {counted(ports, 'port')}"
    remarks = [f"It gives {_achieved(chosen, question)}.", *_worst_day(chosen, question)]
    if question.has_prices:
        remarks.append(f"It costs {price:,.12g}.")
    return Answer(subject_of(chosen), fleet, True, chosen, remarks)


def _nearest_miss(group: Sequence[Outcome], question: Question) -> Answer:
    nearest = max(group, key=lambda each: _mean_margin(each, question))
    limit = limit_under_load(nearest.shares)
    remarks = [f"The nearest, {nearest.variant.fleet}, gives {_achieved(nearest, question)}."]
    if verdict(nearest, question) == UNSURE:
        remarks.append(f"That meets {ONLY_ON_AVERAGE}.")
    remarks.append(f"While it has work, its limit is {limit}: {REMEDIES[limit]}.")
    return Answer(subject_of(nearest), "no fleet of this sweep", False, nearest, remarks)


def _mean_margin(outcome: Outcome, question: Question) -> float:
    return min(target.margin(outcome.estimate(target.figure).value) for target in question.targets)


def _expense(outcome: Outcome, question: Question) -> tuple[float, int, int]:
    robots, ports = outcome.variant.robots, outcome.variant.ports
    return question.price(robots, ports), robots, ports


def _achieved(outcome: Outcome, question: Question) -> str:
    parts = []
    for target in question.targets:
        value, low, high = map(METRICS[target.figure].text, outcome.estimate(target.figure))
        spread = "in every layout" if low == high else f"(95% interval: {low} to {high})"
        parts.append(f"{target.result.format(value)} {spread}")
    return " and ".join(parts)


def _worst_day(chosen: Outcome, question: Question) -> Iterator[str]:
    if question.on_time_share is not None:
        due = chosen.orders.dropna(subset="on_time")
        counts = due["lines"] if question.by_line else pd.Series(1, due.index)
        days = pd.DataFrame({"late": counts.mask(due["on_time"].astype(bool), 0), "due": counts})
        day, worst = max(days.groupby(due["due"].dt.date), key=lambda each: each[1]["late"].sum())
        late, total = worst.sum()
        if late:
            of_all = counted(total, "line" if question.by_line else "order")
            yield f"In the file's layout, its worst day is {day:%a %Y-%m-%d}, with {late:,} of {of_all} late."


def _saving(chosen: Outcome, baseline: Outcome | None, question: Question) -> str:
    if baseline is None:
        return f"With {BASELINE}, no fleet of this sweep meets the target."
    own, theirs = chosen.variant, baseline.variant
    if question.has_prices:
        saved = question.price(theirs.robots, theirs.ports) - question.price(own.robots, own.ports)
        amount = f"{abs(saved):,.12g}"
    else:
        saved = question.robots_to_buy(theirs.robots) - question.robots_to_buy(own.robots)
        amount = counted(int(abs(saved)), "robot")
    if saved == 0:
        return f"That saves nothing against {BASELINE}."
    return f"That saves {amount} against {BASELINE}." if saved > 0 else f"That is {amount} more than with {BASELINE}."


def _doubts(chosen: Outcome, group: Sequence[Outcome], question: Question) -> Iterator[str]:
    """What may be cheaper than the chosen fleet. `group` has the cheapest first."""
    cheaper = [each for each in group if _expense(each, question) < _expense(chosen, question)]
    if unsure := [each.variant.fleet for each in cheaper if verdict(each, question) == UNSURE]:
        yield f"{unsure[0]} meet {ONLY_ON_AVERAGE}."
    robots, ports = chosen.variant.robots, chosen.variant.ports
    fewer = max((each.variant.robots for each in cheaper if each.variant.ports == ports), default=0)
    if fewer + 1 < robots:
        yield f"No fleet between {fewer:,} and {robots:,} robots was tried." if fewer else "No fewer robots were tried."
