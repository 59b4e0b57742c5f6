"""Solving or exporting the relocation task of one instance, from its start or from a later decision."""

import math
from dataclasses import dataclass
from pathlib import Path
from time import perf_counter
from typing import Any

from autostore_env.agents.milp.dig_problem import DigProblem
from autostore_env.agents.milp.digging import TracePoint, build_model, compile_pruning, solve_digging
from autostore_env.agents.milp.outline import NotCovered, Outline, refuse_any_source
from autostore_env.agents.milp.solvers import find_solver
from autostore_env.agents.options import FORMULATIONS, AgentOptions
from autostore_env.agents.pair.planning.deadlines import deadline_after
from autostore_env.agents.protocol import checked_bound
from autostore_env.engine.views import RowView
from autostore_env.errors import InputError, check_choice, check_flag, show
from autostore_env.io.files import PathLike, refuse_overwrite, write_atomic
from autostore_env.io.scratch_folders import scratch_folder
from autostore_env.pair.simulator import Simulator, StateView
from autostore_env.problem.instance import Instance


@dataclass(frozen=True)
class Solution:
    """What `solve` found: its `status`, `actions`, `seconds`, `bound`, `solve_seconds` and `trace`."""

    status: str
    """`optimal` (proved), `gap` (stopped as asked), `time_limit`, `interrupted` or `failed`."""
    actions: list[int]
    """Always a whole legal plan: `greedy`'s, if nothing better was found."""
    seconds: float
    """The objective, from replaying `actions`."""
    bound: float | None
    solve_seconds: float
    """Wall time, with building the model."""
    trace: list[TracePoint]
    """(solve_seconds, incumbent, bound) at each change. A value is `None` until there is one."""

    @property
    def gap(self) -> float | None:
        """`(seconds - bound) / seconds`."""
        if self.bound is None:
            return None
        return 0.0 if self.status == "optimal" else 1 - self.bound / self.seconds


def solve(
    instance: Instance | PathLike | StateView,
    *,
    sequence: str | None = None,
    closed: str | None = None,
    formulation: str = "compact",
    solver: str = "HiGHS",
    time_limit: float | None = None,
    gap: float = 0.0,
    warm_start: bool = True,
    prune: bool = True,
) -> Solution:
    """Solve the relocation task with the MILP. Ctrl-C ends the solve, and gives the status `interrupted`.

    From a simulator or an env's state, it plans the rest of the episode, and the times include what has been played.
    """
    settings: dict[str, Any] = {"formulation": formulation, "solver": solver, "gap": gap, "warm_start": warm_start}
    options = AgentOptions(time_limit, **settings)
    find_solver(solver)
    simulator = _start_of(instance, sequence, closed)
    if check_flag("prune", prune):
        compile_pruning()
    if simulator.done:
        return Solution("optimal", [], simulator.seconds, simulator.seconds, 0.0, [])
    started, deadline = perf_counter(), deadline_after(time_limit)
    digging = solve_digging(_problem_of(simulator), options, deadline, prune=prune)
    solve_seconds = perf_counter() - started
    simulator.play_all(digging.plan.tolist())
    if not simulator.done or not math.isclose(simulator.seconds, digging.seconds, abs_tol=1e-6):
        raise RuntimeError(f"the model's plan of {digging.seconds} s replays in {simulator.seconds} s")
    bound = None if digging.bound is None else checked_bound(digging.bound, simulator.seconds)
    return Solution(digging.status, simulator.actions, simulator.seconds, bound, solve_seconds, digging.trace)


def export_model(
    instance: Instance | PathLike | StateView,
    path: PathLike,
    *,
    sequence: str | None = None,
    closed: str | None = None,
    formulation: str = "compact",
    overwrite: bool = False,
) -> None:
    """Write the whole model, not pruned, as `.lp` or `.mps`. Its optimum is the task's, in seconds."""
    check_choice("formulation", formulation, FORMULATIONS)
    suffix = Path(path).suffix.lower()
    if suffix not in (".lp", ".mps"):
        raise InputError(f"{path}: a model's file name must end in .lp or .mps")
    if not overwrite:
        refuse_overwrite(path)
    simulator = _start_of(instance, sequence, closed)
    if simulator.done:
        raise InputError("no blocker is left to move, so there is no model to export")
    lp = build_model(_problem_of(simulator), formulation, math.inf).lp
    try:
        with scratch_folder() as folder:  # PuLP writes to a path only.
            draft = Path(folder, "model")
            (lp.writeLP if suffix == ".lp" else lp.writeMPS)(str(draft))
            content = draft.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: its draft can't be written in the temporary folder: {error.strerror}") from None
    write_atomic(path, content, overwrite=overwrite)


def _start_of(given: Instance | PathLike | StateView, sequence: str | None, closed: str | None) -> Simulator:
    if not isinstance(given, RowView):
        simulator = Simulator(given, {"task": "relocation", "sequence": sequence, "closed": closed})
        return _for_the_milp(simulator)
    if not isinstance(given, StateView) or given.rules.task != "relocation":
        raise InputError(f"the MILP solves the relocation task, and this state is of the task {given.rules.task!r}")
    for name, wanted in (("sequence", sequence), ("closed", closed)):
        if wanted not in (None, own := getattr(given.rules, name)):
            raise InputError(f"the state is played under {name}={own}, so {name} can't be {show(wanted)}")
    return _for_the_milp(given.clone())


def _for_the_milp(simulator: Simulator) -> Simulator:
    refuse_any_source(simulator.rules)
    if simulator.rules.objective != "seconds":
        raise InputError(
            "the MILP minimises seconds, and these rules have objective='moves'. The agent oracle plays that"
        )
    return simulator


def _problem_of(simulator: Simulator) -> DigProblem:
    try:
        return DigProblem.of(Outline.of(simulator, str(simulator.rules.closed)))
    except NotCovered as cause:
        raise InputError(f"the MILP doesn't cover this case: {cause}. The agent oracle does") from None
