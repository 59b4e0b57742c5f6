"""What the two formulations share."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from typing import Any

import pulp

from autostore_env.agents.milp.dig_problem import DigProblem
from autostore_env.agents.pair.planning.deadlines import check_time
from autostore_env.kernels.arrays import Array

Terms = Iterable[tuple[Any, float]]
AT_MOST, EXACTLY, AT_LEAST = pulp.LpConstraintLE, pulp.LpConstraintEQ, pulp.LpConstraintGE


class Program:
    """A PuLP problem that must be built and solved by a deadline."""

    def __init__(self, name: str, deadline: float) -> None:
        self.lp, self.deadline = pulp.LpProblem(name, pulp.LpMinimize), deadline

    def require(self, name: str, terms: Terms, sense: int, limit: float) -> None:
        check_time(self.deadline)
        self.lp.addConstraint(pulp.LpConstraint(pulp.LpAffineExpression(terms), sense, name, limit))


class Model(Program, ABC):
    """Its objective is the digger's clock at the end."""

    def __init__(self, name: str, problem: DigProblem, deadline: float) -> None:
        super().__init__(name, deadline)
        self.problem = problem
        # A variable, since files and solvers drop an objective's constant, and would then report other gaps.
        self._fixed = self.lp.add_variable("fixed_work", 1, 1)
        self._fixed.setInitialValue(1)

    def minimise(self, terms: Terms) -> None:
        self.lp.setObjective(pulp.LpAffineExpression([(self._fixed, self.problem.fixed_seconds), *terms]))

    @abstractmethod
    def start_from(self, plan: Array) -> None:
        """Set every variable to its value in `plan`."""

    @abstractmethod
    def read_plan(self) -> Array | None:
        """The plan in the variables' values, or `None` where they hold none."""


def is_chosen(variable: Any) -> bool:
    return bool((variable.varValue or 0) > 0.5)
