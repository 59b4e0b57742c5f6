"""A sweep from start to end: check the question, let the benchmark play, measure, and report."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

from autostore_env.agents.options import AgentOptions
from autostore_env.cli.terminal import progress_bar
from autostore_env.errors import InputError, located
from autostore_env.eval.benchmark.run import Request, play_suites
from autostore_env.eval.benchmark.suites import Case, Suite
from autostore_env.eval.sweep.answers import BASELINE
from autostore_env.eval.sweep.measures import Failure, Outcome, measure, refuse_meaningless
from autostore_env.eval.sweep.question import Question
from autostore_env.eval.sweep.report import NAMES, Report
from autostore_env.eval.sweep.variants import Choices, Variant
from autostore_env.problem.instance import Instance
from autostore_env.problem.rules import SITE
from autostore_env.problem.settling import settle_rules


def run_sweep(
    file: Path,
    choices: Choices,
    question: Question,
    agents: list[str],
    out: Path,
    options: AgentOptions,
    request: Request,
) -> Report:
    if question.targets and choices.layouts == 1:
        raise InputError("one layout gives no interval, so it can't show that a target is met; use --layouts 2 or more")
    if question.has_prices and not any(agent.partition("=")[0] == BASELINE for agent in agents):
        agents = [BASELINE, *agents]
    original = Instance.load(file)
    with located(file):
        sites = choices.sites(original)
        refuse_meaningless({variant.settings: layouts[0] for variant, layouts in sites.items()}.values(), question)
    cases = {variant: _cases(variant, layouts) for variant, layouts in sites.items()}
    suite = Suite("sweep", None, tuple(case for own in cases.values() for case in own))

    with play_suites([suite], agents, out, options, request, command="sweep", reports=NAMES) as played:
        # An agent of an earlier command stays in the report, if it finished and can't have changed since.
        names = [
            agent.name
            for agent in played.manifest.agents
            if agent.name not in played.unchecked
            and all((case.name, agent.name) in played.rows for case in suite.cases)
        ]
        results = []
        with progress_bar() as bar:
            for name, variant in bar.track([(name, each) for name in names for each in sites], description="Measuring"):
                rows = [played.rows[case.name, name] for case in cases[variant]]
                results.append(measure(variant, sites[variant], rows, question))
        outcomes = [each for each in results if isinstance(each, Outcome)]
        failures = [each for each in results if isinstance(each, Failure)]
        report = Report(file.name, original, sites, question, choices.seed, outcomes, failures, played.on_trust)
        played.folder.write_reports(report.contents())
    return report


def _cases(variant: Variant, layouts: Sequence[Instance]) -> list[Case]:
    lookahead = settle_rules(None, layouts[0]).lookahead
    return [
        Case(variant.case_name(number), ".", SITE, lookahead, partial(layouts.__getitem__, number - 1))
        for number in range(1, len(layouts) + 1)
    ]
