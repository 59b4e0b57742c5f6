"""What a result folder holds, checked as it is read."""

from dataclasses import asdict
from typing import Annotated, Any

from pydantic import ConfigDict, Field, PlainSerializer, PlainValidator, model_validator

from autostore_env.errors import InputError, show
from autostore_env.eval.result_folders import FIRST_RELEASE, Amount, Machine, Versioned
from autostore_env.io.validation import Checked
from autostore_env.problem.rules import OBJECTIVE_TOTALS, Rules
from autostore_env.problem.settling import settle_rules

Checksum = Annotated[str, Field(pattern="^[0-9a-f]{64}$")]
Count = Annotated[int, Field(ge=0, le=2**53)]


def _read_rules(value: Any) -> Rules:
    """A rule that came after the record was written takes its default."""
    if isinstance(value, Rules):
        return value
    if not isinstance(value, dict) or "task" not in value:
        raise InputError(f"expected an object with a task, got {show(value)}")
    return settle_rules(value)


StoredRules = Annotated[Rules, PlainValidator(_read_rules), PlainSerializer(lambda rules: asdict(rules))]


class Totals(Checked):
    """Those that every model has, and the model's own totals and figures."""

    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[str, Amount]

    seconds: Amount
    relocations: Count

    def cost(self, rules: Rules) -> float | None:
        return dict(self).get(OBJECTIVE_TOTALS[rules.objective])


class Row(Checked):
    """One agent on one instance. Where it failed, `actions` are those up to the failure, if they are known."""

    instance: str
    agent: str
    release: str = FIRST_RELEASE
    rules: StoredRules
    seed: int
    error: str | None
    totals: Totals | None
    histograms: dict[str, list[Count]] = Field(default_factory=dict)
    bound: Amount | None
    solve_seconds: Amount | None
    stored: bool
    actions: list[int]
    batch: Annotated[int, Field(ge=1, le=2**20)] = 1
    """How many instances were played at once."""

    @property
    def objective(self) -> float | None:
        return None if self.totals is None else self.totals.cost(self.rules)


Rows = dict[tuple[str, str], Row]
"""By instance and agent."""


class Settings(Checked):
    """What all rows of a folder share."""

    rules: dict[str, str | int]
    """Those that the command named. The others were left to each instance, agent and task."""
    seed: int
    recompute: bool

    @model_validator(mode="before")
    @classmethod
    def _from_version_2(cls, data: Any) -> Any:
        """Up to that version there was a key for each rule, and one release for all rows."""
        if not isinstance(data, dict) or "rules" in data:
            return data
        names = ("sequence", "closed", "objective", "lookahead")
        others = {key: value for key, value in data.items() if key not in (*names, "release")}
        return {"rules": {name: data[name] for name in names if data.get(name) is not None}, **others}


class CaseRecord(Checked):
    name: str
    group: str
    task: str
    lookahead: int
    checksum: Checksum


class SuiteRecord(Checked):
    name: str
    version: int | None
    cases: Annotated[list[CaseRecord], Field(min_length=1)]


class AgentRecord(Checked):
    name: str
    source: str
    checksum: Checksum
    options: dict[str, str | float | bool | None]
    machine: Machine


class Manifest(Versioned):
    FORMAT, VERSION = "autostore-benchmark", 3

    settings: Settings
    suites: Annotated[list[SuiteRecord], Field(min_length=1)]
    agents: list[AgentRecord]
    playing: list[str] = Field(default_factory=list)
    """The agents of a command that has not come to its end."""
    pools: dict[str, list[str]] = Field(default_factory=dict)
    """For each row of the report that stands for several training seeds, their agents."""
    baseline: str | None = None
    """The row of the report that a command named as the baseline."""
