"""A sweep's results as a table, as CSV files, and as one page to hand on."""

from base64 import b64encode
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from importlib.resources import files
from itertools import groupby
from typing import Any

import pandas as pd
from jinja2 import Environment, StrictUndefined

from autostore_env import __version__
from autostore_env.eval.result_folders import counted
from autostore_env.eval.sweep import assumptions, limit, plots
from autostore_env.eval.sweep.answers import Answer, answer_all, subject_of, verdict
from autostore_env.eval.sweep.measures import METRICS, Failure, Outcome
from autostore_env.eval.sweep.question import Question
from autostore_env.eval.sweep.variants import Variant, spelt
from autostore_env.eval.tables import Table, to_csv, to_markdown
from autostore_env.io.figures import figure_files, figure_style
from autostore_env.problem.instance import Instance

ALWAYS_PLOTTED = ("bins_per_hour", "on_time_share", "p95_lead_seconds")
PLOTS = ("bins_above", *METRICS, "lead_time", "utilisation")
"""The last two are the first release's."""
NAMES = [
    "report.html",
    "sweep.md",
    "sweep.csv",
    "orders.csv",
    *(f"{stem}.{kind}" for stem in PLOTS for kind in ("png", "pdf")),
]


@dataclass(frozen=True)
class Report:
    name: str
    original: Instance
    sites: Mapping[Variant, Sequence[Instance]]
    question: Question
    seed: int
    outcomes: Sequence[Outcome]
    failures: Sequence[Failure]
    on_trust: Sequence[str]
    """The agents whose runs `--reuse` kept."""

    @cached_property
    def answers(self) -> list[Answer]:
        return answer_all(self.outcomes, self.failures, self.question)

    @property
    def by_subject(self) -> dict[str, list[Outcome]]:
        """The outcomes of each agent with each combination of settings."""
        return {subject: list(own) for subject, own in groupby(self.outcomes, subject_of)}

    @property
    def layouts(self) -> int:
        return len(next(iter(self.sites.values())))

    @property
    def goal(self) -> str:
        kind = "cheapest" if self.question.has_prices else "smallest"
        return f"The {kind} fleet that {' and '.join(target.demand for target in self.question.targets)}"

    @property
    def shown(self) -> list[str]:
        """The figures that all runs have."""
        return [name for name in METRICS if all(name in outcome.figures for outcome in self.outcomes)]

    @property
    def warnings(self) -> Iterator[str]:
        if fillers := assumptions.filler_warning(self.original):
            yield fillers
        if self.on_trust:
            yield f"The runs of {', '.join(self.on_trust)} were reused; the agent may have changed since."
        for failure in {each.agent: each for each in reversed(self.failures)}.values():
            yield f"{subject_of(failure)} FAILED with {failure.variant.fleet}: {failure.error}"

    def table(self) -> Table:
        """With as few figures as a terminal has room for."""
        targeted = [target.figure for target in self.question.targets]
        names = [name for name in self.shown if name in (*ALWAYS_PLOTTED, *targeted, "robot_blocked_share")]
        rows = []
        for outcome in self.outcomes:
            figures = [METRICS[name].text(outcome.estimate(name).value) for name in names]
            rows.append([outcome.agent, outcome.limit, *map(spelt, outcome.variant.columns.values()), *figures])
            if targeted:
                rows[-1].append(verdict(outcome, self.question))
        headings = ["agent", "limit", *next(iter(self.sites)).columns, *(METRICS[name].heading for name in names)]
        notes = [*self.warnings]
        if self.answers:
            headings.append("target")
            notes += [
                f"{self.goal}:",
                *(" ".join([f"{each.subject}: {each.fleet}.", *each.remarks]) for each in self.answers),
            ]
        title = f"{self.name}: {counted(len(self.original.orders), 'order')}, in {counted(self.layouts, 'layout')}"
        return Table(title, headings, rows, 2, notes)

    def contents(self) -> dict[str, str | bytes]:
        """By file name."""
        images = self._plots() if self.outcomes else {}
        contents: dict[str, str | bytes] = {
            "report.html": self._page(images),
            "sweep.md": to_markdown(self.table()),
            "sweep.csv": to_csv(self._summary()),
        }
        if self.outcomes:
            tables = [
                pd.DataFrame({"agent": each.agent, **_typed(each.variant), **each.orders}) for each in self.outcomes
            ]
            contents["orders.csv"] = to_csv(pd.concat(tables))
        return contents | images

    def _summary(self) -> pd.DataFrame:
        records = []
        for outcome in self.outcomes:
            record = {"agent": outcome.agent, **_typed(outcome.variant), "limit": outcome.limit}
            if self.question.targets:
                robots, ports = outcome.variant.robots, outcome.variant.ports
                record["target"] = verdict(outcome, self.question)
                record["robots_to_buy"] = self.question.robots_to_buy(robots)
                if self.question.has_prices:
                    record["price"] = self.question.price(robots, ports)
            for name in self.shown:
                record |= dict(zip((name, f"{name}_low", f"{name}_high"), outcome.estimate(name), strict=True))
            record |= {str(name): values.mean() for name, values in outcome.figures.items() if name not in record}
            record |= {f"busy_hours_{name.replace(' ', '_')}": share for name, share in outcome.shares.items()}
            records.append(record | {"error": None})
        records += [{"agent": each.agent, **_typed(each.variant), "error": each.error} for each in self.failures]
        return pd.DataFrame(records)

    def _plots(self) -> dict[str, bytes]:
        targets = {target.figure: target for target in self.question.targets}
        # Without an answer, each agent is shown with the last fleet that it played.
        chosen = [each.outcome for each in self.answers] or [own[-1] for own in self.by_subject.values()]
        images: dict[str, bytes] = {}
        with figure_style():
            for name in dict.fromkeys([*targets, *(name for name in ALWAYS_PLOTTED if name in self.shown)]):
                images |= figure_files(plots.plot_metric(self.outcomes, name, targets.get(name)), name)
            return images | figure_files(plots.plot_bins_above(chosen[: plots.MOST_PANELS]), "bins_above")

    def _page(self, images: Mapping[str, bytes]) -> str:
        environment = Environment(autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True)
        template = environment.from_string(files(__package__).joinpath("report.html").read_text(encoding="utf-8"))
        return template.render(
            report=self,
            metrics=METRICS,
            limit=limit,
            verdict=verdict,
            images={name.removesuffix(".png"): b64encode(images[name]).decode() for name in images if ".png" in name},
            facts=assumptions.describe_site(self.original, self.sites),
            settings=assumptions.describe_settings(self.sites),
            release=__version__,
        )


def _typed(variant: Variant) -> dict[str, Any]:
    """Its columns of a CSV file, where an empty cell would not say `none`."""
    return {name: "none" if value is None else value for name, value in variant.columns.items()}
