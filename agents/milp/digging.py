"""Solving the digger's problem: a first plan, pruning, a model, a solver."""

import math
from dataclasses import dataclass, field
from functools import cache
from time import perf_counter
from typing import NamedTuple

from autostore_env.agents.milp.compact import CompactModel
from autostore_env.agents.milp.dig_problem import DigProblem
from autostore_env.agents.milp.literal import LiteralModel
from autostore_env.agents.milp.model import Model
from autostore_env.agents.milp.outline import Outline
from autostore_env.agents.milp.prune import Choices, prune as prune_choices
from autostore_env.agents.milp.solvers import run_solver
from autostore_env.agents.options import AgentOptions
from autostore_env.agents.pair.planning.deadlines import OutOfTime, check_time
from autostore_env.agents.pair.planning.incumbent import PROVED_WITHIN_SECONDS
from autostore_env.agents.protocol import checked_bound
from autostore_env.kernels.arrays import Array
from autostore_env.pair.simulator import Simulator
from autostore_env.problem.instance import Instance


class TracePoint(NamedTuple):
    solve_seconds: float
    incumbent: float | None
    bound: float | None


@dataclass
class Digging:
    """The best that is known so far."""

    plan: Array
    seconds: float
    started: float
    bound: float | None = None
    stop: str = "finished"
    trace: list[TracePoint] = field(default_factory=list)

    @property
    def status(self) -> str:
        if self.stop != "interrupted" and self.within(0):
            return "optimal"
        return "gap" if self.stop == "finished" else self.stop

    def within(self, gap: float) -> bool:
        return self.bound is not None and self.seconds - self.bound <= gap * self.seconds + PROVED_WITHIN_SECONDS

    def note(self, incumbent: float, bound: float) -> None:
        """Extend the trace, if either value is news."""
        _, last_incumbent, last_bound = self.trace[-1] if self.trace else (0, None, None)
        incumbent = min(incumbent, math.inf if last_incumbent is None else last_incumbent)
        bound = min(incumbent, max(bound, -math.inf if last_bound is None else last_bound))
        values = [round(float(value), 8) if math.isfinite(value) else None for value in (incumbent, bound)]
        if values != [last_incumbent, last_bound]:
            self.trace.append(TracePoint(perf_counter() - self.started, *values))


@cache
def compile_pruning() -> None:
    """So that compiling is never counted as solving."""
    prune_choices(problem := DigProblem.of(Outline.of(toy_simulator(), "order")), problem.greedy_plan(), math.inf)


def toy_simulator() -> Simulator:
    return Simulator(Instance({"x": 1, "y": 2, "height": 2}, [[1, 2], []], [[1]]))


def build_model(problem: DigProblem, formulation: str, deadline: float, choices: Choices | None = None) -> Model:
    return LiteralModel(problem, deadline) if formulation == "literal" else CompactModel(problem, deadline, choices)


def solve_digging(problem: DigProblem, options: AgentOptions, deadline: float, *, prune: bool = True) -> Digging:
    """Always gives a legal plan: `greedy`'s, if nothing better was found in time. Only `compact` is pruned."""
    started, plan, choices = perf_counter(), problem.greedy_plan(), None
    best = Digging(plan, problem.seconds(plan), started)
    if not len(plan):
        best.bound = best.seconds
        return best
    try:
        if prune and options.formulation == "compact":
            check_time(deadline)
            best.plan, bound, choices = prune_choices(problem, plan, deadline)
            best.seconds = problem.seconds(best.plan)
            best.bound = checked_bound(bound, best.seconds)
            best.note(best.seconds, best.bound)
        if not best.within(options.gap):
            _improve(best, build_model(problem, options.formulation, deadline, choices), options, choices is not None)
    except OutOfTime:
        best.stop = "time_limit"
    except KeyboardInterrupt:
        best.stop = "interrupted"
    return best


def _improve(best: Digging, model: Model, options: AgentOptions, pruned: bool) -> None:
    if options.warm_start:
        model.start_from(best.plan)
        best.note(best.seconds, -math.inf)
    run = run_solver(model.lp, options, model.deadline, best.note, pruned=pruned)
    plan = model.read_plan() if run.has_values else None
    seconds = math.inf if plan is None else model.problem.seconds(plan)
    if plan is not None and seconds < best.seconds - PROVED_WITHIN_SECONDS / 10:
        best.plan, best.seconds = plan, seconds
    if math.isfinite(run.bound):
        best.bound = max(run.bound, best.bound or 0.0)
    if best.bound is not None:
        best.bound = checked_bound(best.bound, best.seconds)
    best.stop = run.stop
    best.note(seconds, run.bound)
