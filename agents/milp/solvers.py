"""Running a solver, and reading from it only what it has proved."""

import inspect
import math
import signal
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any, NamedTuple

import highspy
import numpy as np
import pulp

from autostore_env.agents.milp.cbc import Cbc
from autostore_env.agents.options import AgentOptions
from autostore_env.agents.pair.planning.deadlines import check_time, seconds_until
from autostore_env.errors import InputError, show, suggest
from autostore_env.io.scratch_folders import scratch_folder

Report = Callable[[float, float], None]
"""Takes a solver's incumbent and bound, each infinite while there is none."""

SMALL_MODEL_OPTIONS = {
    "mip_heuristic_effort": 0.0,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_detect_symmetry": False,
    "mip_allow_restart": False,
    "mip_pscost_minreliable": 0,
}
"""A pruned model starts from a good plan and needs few nodes, so HiGHS's preparations cost more than they save."""

_STOPS = {
    highspy.HighsModelStatus.kOptimal: "finished",
    highspy.HighsModelStatus.kTimeLimit: "time_limit",
    highspy.HighsModelStatus.kSolutionLimit: "node_limit",
    highspy.HighsModelStatus.kInfeasible: "infeasible",
}


class SolverRun(NamedTuple):
    has_values: bool
    """The variables hold a solution."""
    bound: float
    """Minus infinity where it can't be read."""
    stop: str
    """`finished`, `time_limit`, `node_limit`, `interrupted`, `infeasible` or `failed`."""


@cache
def find_solver(name: str) -> str:
    """PuLP's name for an installed solver, from any spelling of it. `CBC` is the one on the PATH, else PuLP's."""
    known = {each.lower(): each for each in pulp.listSolvers()}
    wanted = ["coin_cmd", "pulp_cbc_cmd"] if name.lower() == "cbc" else [name.lower()]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)
        for each in wanted:
            if each in known and pulp.getSolver(known[each], msg=False).available():
                return str(known[each])
        installed = ", ".join(pulp.listSolvers(onlyAvailable=True))
    if any(each in known for each in wanted):
        raise InputError(f"solver {show(name)} is not installed. Installed: {installed}")
    raise InputError(f"unknown solver {show(name)}. {suggest(name, ['cbc', *known])} Installed: {installed}")


def run_solver(lp: Any, options: AgentOptions, deadline: float, report: Report, *, pruned: bool) -> SolverRun:
    """Solve from the variables' values if `options.warm_start`, and leave the solution in them."""
    name = find_solver(options.solver)
    if name != "HiGHS":
        return _run_other(lp, name, options, deadline)
    settings = {"mip_rel_gap": float(options.gap), **(SMALL_MODEL_OPTIONS if pruned else {})}
    return solve_with_highs(lp, settings, deadline, report, warm_start=options.warm_start)


def solve_with_highs(
    lp: Any, settings: dict[str, Any], deadline: float, report: Report, *, warm_start: bool = False
) -> SolverRun:
    solver = _Highs(settings, deadline, report, warm_start)
    lp.solve(solver)
    return solver.result


def new_highs() -> Any:
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("threads", 1)
    return highs


def run_highs(highs: Any) -> Any:
    """Returns the model's status."""
    highs.run()
    if highs.getModelStatus() == highspy.HighsModelStatus.kNotset:
        # Someone in this process has used HiGHS with another number of threads.
        highspy.Highs.resetGlobalScheduler(True)
        highs.run()
    return highs.getModelStatus()


class _Highs(pulp.HiGHS):  # type: ignore[misc]
    """PuLP's own class ignores a warm start, calls a time-out optimal, and hands a model over one column at a time."""

    result: SolverRun

    def __init__(self, settings: dict[str, Any], deadline: float, report: Report, warm_start: bool) -> None:
        super().__init__(msg=False)
        self._settings, self._deadline, self._report, self._warm = settings, deadline, report, warm_start

    def actualSolve(self, lp: Any) -> int:
        highs, variables = new_highs(), lp.variables()
        for name, value in self._settings.items():
            highs.setOptionValue(name, value)
        self._load(highs, lp, variables)
        if self._warm:
            start = np.array([each.varValue for each in variables], np.float64)
            highs.setSolution(len(start), np.arange(len(start), dtype=np.int32), start)
        check_time(self._deadline)
        highs.setOptionValue("time_limit", seconds_until(self._deadline))
        with _deferred_interrupt() as interrupted:

            def report(event: Any) -> None:
                self._report(event.data_out.mip_primal_bound, event.data_out.mip_dual_bound)

            def watch(event: Any) -> None:
                report(event)
                if interrupted.is_set():
                    event.interrupt()

            highs.cbMipImprovingSolution.subscribe(report)
            highs.cbMipInterrupt.subscribe(watch)
            run_highs(highs)
        info = highs.getInfo()
        stop = "interrupted" if interrupted.is_set() else _STOPS.get(highs.getModelStatus(), "failed")
        has_values = info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible
        if has_values:
            for variable, value in zip(variables, highs.getSolution().col_value, strict=True):
                variable.varValue = value
        readable = info.valid and stop not in ("failed", "infeasible")
        self.result = SolverRun(has_values, info.mip_dual_bound if readable else -math.inf, stop)
        return int(pulp.LpStatusOptimal if stop == "finished" else pulp.LpStatusNotSolved)

    def _load(self, highs: Any, lp: Any, variables: list[Any]) -> None:
        column = {each.name: index for index, each in enumerate(variables)}
        model, starts, columns, values, lower, upper = highspy.HighsLp(), [0], [], [], [], []
        for constraint in lp.constraints():
            check_time(self._deadline)
            columns += [column[each.name] for each in constraint.keys()]  # noqa: SIM118
            values += constraint.values()
            starts.append(len(columns))
            lower.append(_or(constraint.getLb(), -math.inf))
            upper.append(_or(constraint.getUb(), math.inf))
        model.num_col_, model.num_row_ = len(variables), len(lower)
        model.col_cost_ = [lp.objective.get(each, 0.0) for each in variables]
        model.col_lower_ = [_or(each.lowBound, -math.inf) for each in variables]
        model.col_upper_ = [_or(each.upBound, math.inf) for each in variables]
        model.row_lower_, model.row_upper_ = lower, upper
        whole, continuous = highspy.HighsVarType.kInteger, highspy.HighsVarType.kContinuous
        model.integrality_ = [whole if each.cat == pulp.LpInteger else continuous for each in variables]
        matrix = model.a_matrix_
        matrix.format_ = highspy.MatrixFormat.kRowwise
        matrix.start_, matrix.index_, matrix.value_ = starts, columns, values
        highs.passModel(model)


def _or(limit: float | None, default: float) -> float:
    return default if limit is None else limit


@contextmanager
def _deferred_interrupt() -> Iterator[threading.Event]:
    """Turn Ctrl-C into a flag, since an exception can't pass through the solver."""
    interrupted = threading.Event()
    usual = signal.getsignal(signal.SIGINT) is signal.default_int_handler
    if not usual or threading.current_thread() is not threading.main_thread():
        yield interrupted
        return
    signal.signal(signal.SIGINT, lambda *_: interrupted.set())
    try:
        yield interrupted
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)


def _run_other(lp: Any, name: str, options: AgentOptions, deadline: float) -> SolverRun:
    """PuLP passes on no bound, so the only one is a proof of optimality."""
    check_time(deadline)
    seconds = None if math.isinf(deadline) else seconds_until(deadline)
    wanted = {"timeLimit": seconds, "gapRel": options.gap, "warmStart": options.warm_start}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)
        accepted = inspect.signature(type(pulp.getSolver(name, msg=False))).parameters
        solver = pulp.getSolver(name, msg=False, **{key: value for key, value in wanted.items() if key in accepted})
        if isinstance(solver, pulp.COIN_CMD):
            solver = Cbc(path=solver.path, **wanted)
        try:
            with scratch_folder() as folder:
                solver.tmpDir = folder
                lp.solve(solver)
        except OSError as error:
            raise InputError(f"solver {name} failed in the temporary folder: {error.strerror}") from None
        except pulp.PulpSolverError as error:
            if not seconds_until(deadline):
                return SolverRun(False, -math.inf, "time_limit")
            raise InputError(f"solver {name} failed: {error}") from None
    optimal = lp.sol_status == pulp.LpSolutionOptimal
    has_values = (optimal or lp.sol_status == pulp.LpSolutionIntegerFeasible) and lp.valid(1e-5)
    # Some of PuLP's interfaces call a time-out optimal, and a solver's default gap is rarely zero.
    if not (optimal and has_values) or not seconds_until(deadline):
        return SolverRun(has_values, -math.inf, "failed" if seconds is None else "time_limit")
    proved = options.gap == 0 and "gapRel" in accepted
    return SolverRun(True, lp.objective.value() if proved else -math.inf, "finished")
