"""What is run, and what each finished job leaves in the result folder."""

from typing import Annotated, Any, Literal

from pydantic import Field, model_validator

from autostore_env.eval.result_folders import FIRST_RELEASE, Amount, Machine, Versioned
from autostore_env.io.validation import Checked
from autostore_env.problem.generator import PAPER_KINDS

MOST_SEEDS, MOST_ORDERS = 1_000, 10_000
SHORT_ORDERS = 10
Number = Annotated[float, Field(ge=-1e100, le=1e100)]


class Settings(Checked):
    quick: bool
    solver: str
    time_limit: Amount
    seeds: Annotated[int, Field(ge=2, le=MOST_SEEDS)]
    orders: Annotated[int, Field(gt=SHORT_ORDERS, le=MOST_ORDERS)]

    @model_validator(mode="before")
    @classmethod
    def _from_version_1(cls, data: Any) -> Any:
        """That version had one release for all runs."""
        return {key: value for key, value in data.items() if key != "release"} if isinstance(data, dict) else data

    @property
    def cases(self) -> list[int]:
        """Positions in `PAPER_KINDS`."""
        kinds = enumerate(PAPER_KINDS)
        return [case for case, (_, depth, spread) in kinds if not self.quick or (depth in (3, 10) and spread != "mid")]

    @property
    def short_seeds(self) -> int:
        """Short runs of orders are cheap and noisy, so they get more seeds."""
        return self.seeds * (2 if self.quick else 5)

    @property
    def hardest(self) -> int:
        """How many cases are solved again, to a gap."""
        return 3 if self.quick else 9


class Manifest(Versioned):
    FORMAT, VERSION = "autostore-paper", 2

    settings: Settings
    machine: Machine


class PaperRun(Versioned):
    FORMAT, VERSION = "autostore-paper-run", 2

    release: str = FIRST_RELEASE


class CaseRun(PaperRun):
    """One model on one of the 40 cases."""

    status: Literal["optimal", "gap", "time_limit", "failed"]
    seconds: Annotated[float, Field(gt=0, le=1e100)]
    bound: Number | None
    solve_seconds: Amount
    cpu_seconds: Amount
    actions: list[int]
    trace: list[Annotated[list[Number | None], Field(min_length=3, max_length=3)]]


class OrderByOrder(Checked):
    """One method over consecutive orders: a value for each order."""

    seconds: list[Amount]
    relocations: list[Amount]
    digger_metres: list[Amount]
    digger_hoist_metres: list[Amount]
    carrier_metres: list[Amount]
    carrier_hoist_metres: list[Amount]
    mean_depth: list[Amount]
    """The mean number of bins above a bin, once the order has ended."""


class ShiftRun(PaperRun):
    """Several methods on one instance."""

    methods: dict[str, OrderByOrder]
