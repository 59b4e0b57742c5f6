"""From cases and agents to the jobs that play them, and from a job's outcomes to rows."""

import hashlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

from autostore_env import __version__
from autostore_env.agents.batched_play import batch_key
from autostore_env.agents.seeing import simulate_for
from autostore_env.errors import InputError, located, show
from autostore_env.eval.benchmark.entrants import Entrant
from autostore_env.eval.benchmark.players import Lost, Runner
from autostore_env.eval.benchmark.records import Row, Settings
from autostore_env.eval.benchmark.referee import Job, Outcome, Traits, play_job, traits_of
from autostore_env.eval.benchmark.stored_plans import stored_plans
from autostore_env.eval.benchmark.suites import Case, Suite, one_line
from autostore_env.problem.rules import Rules

BATCH_CASES, BATCH_SLOTS = 64, 2_000_000


@dataclass(frozen=True)
class Work:
    """The cases that one agent plays in one job."""

    entrant: Entrant
    rules: Rules
    cases: list[Case]
    is_batch: bool = False

    @property
    def keys(self) -> list[tuple[str, str]]:
        return [(case.name, self.entrant.name) for case in self.cases]


def pairs(suites: list[Suite], entrants: list[Entrant]) -> Iterator[tuple[Suite, Case, Entrant]]:
    """Case by case, so that slow agents are spread over the run and the time left is a fair guess."""
    single_orders = [suite for suite in suites if not Rules(suite.task).serves_all_orders]
    for suite in suites:
        # The oracle solves single orders only. It says so itself, unless it has other suites to play.
        playing = [each for each in entrants if each.source != "oracle" or suite in single_orders or not single_orders]
        yield from ((suite, case, entrant) for case in suite.cases for entrant in playing)


def plan_work(
    suites: list[Suite], entrants: list[Entrant], settings: Settings, run: Runner
) -> tuple[list[Row], list[Work]]:
    """The rows that stored plans give, and the work for the others. Each agent that must play is loaded once.

    A batch holds the same cases however much of the run is left, since a network's rounding can depend on its batch.
    """
    plans, stored, work = stored_plans(suites), [], []
    traits: dict[tuple[str, str], Traits] = {}
    open_batches: dict[object, Work] = {}
    for suite, case, entrant in pairs(suites, entrants):
        plan = plans.get((case.name, entrant.source))
        if plan and plan.stands_for(entrant, case, settings):
            if not settings.recompute:
                plan.replay(case)
                outcome = Outcome(plan.actions, plan.solve_seconds, plan.bound)
                row = _row(case, Work(entrant, case.rules(settings, plan.rules), [case]), settings, outcome)
                stored.append(row.model_copy(update={"stored": True}))
                continue
            entrant = replace(entrant, options=replace(entrant.options, time_limit=plan.time_limit))
        if (entrant.name, case.task) not in traits:
            traits[entrant.name, case.task] = _load(entrant, case.task, run)
        declared, is_batch = traits[entrant.name, case.task]
        with located(f"agent {show(entrant.name)}"):
            rules = case.rules(settings, declared)
            if rules.chooses_sources:  # Refuses an agent that only places bins, before any row is played.
                simulate_for(declared, case.instance, rules)
        key = (suite.name, case.group, entrant.name, rules, batch_key(case.instance))
        most = min(BATCH_CASES, BATCH_SLOTS // case.instance.warehouse.slots) if is_batch else 1
        if key not in open_batches or len(open_batches[key].cases) >= most:
            open_batches[key] = Work(entrant, rules, [], is_batch)
            work.append(open_batches[key])
        open_batches[key].cases.append(case)
    return stored, work


def _load(entrant: Entrant, task: str, run: Runner) -> Traits:
    traits: Traits | Lost = next(run([partial(traits_of, entrant, task)]))[1]
    if isinstance(traits, Lost):
        raise InputError(f"agent {show(entrant.name)} {traits.cause} as it was loaded")
    return traits


def play(work: Sequence[Work], settings: Settings, run: Runner) -> Iterator[list[Row]]:
    """The rows of each job, as it finishes. What befalls a whole batch befalls each of its cases."""
    calls = []
    for each in work:
        instances, seed = [case.instance for case in each.cases], _seed(each.cases[0], settings)
        calls.append(partial(play_job, Job(each.entrant, each.rules, instances, seed, each.is_batch)))
    for position, result in run(calls):
        cases = work[position].cases
        outcomes = [Outcome([], error=result.cause)] * len(cases) if isinstance(result, Lost) else result
        yield [_row(case, work[position], settings, outcome) for case, outcome in zip(cases, outcomes, strict=True)]


def _seed(case: Case, settings: Settings) -> int:
    return int.from_bytes(hashlib.sha256(f"{settings.seed} {case.name}".encode()).digest()[:4])


def _row(case: Case, work: Work, settings: Settings, outcome: Outcome) -> Row:
    try:
        score = case.score(work.rules, outcome.actions) if outcome.error is None else None
    except InputError as error:
        score, outcome = None, Outcome(outcome.actions, error=str(error))
    return Row(
        instance=case.name,
        agent=work.entrant.name,
        release=__version__,
        rules=work.rules,
        seed=_seed(case, settings),
        error=None if score else one_line(outcome.error),
        totals=score.totals if score else None,
        histograms=score.histograms if score else {},
        bound=outcome.bound,
        solve_seconds=outcome.solve_seconds,
        stored=False,
        actions=outcome.actions,
        batch=len(work.cases),
    )
