"""The plans and bounds that ship with the suites. `scripts/rebuild_plans.py` writes them."""

import gzip
import json
from dataclasses import replace
from pathlib import Path

from autostore_env.agents.options import AgentOptions
from autostore_env.errors import InputError, located
from autostore_env.eval.benchmark.entrants import Entrant
from autostore_env.eval.benchmark.records import Checksum, Settings, StoredRules
from autostore_env.eval.benchmark.suites import Case, Suite
from autostore_env.eval.result_folders import Amount, Machine, Versioned
from autostore_env.io.files import read_bytes, write_atomic
from autostore_env.io.validation import Checked

FOLDER = Path(__file__).with_name("plans")
AGREE_WITHIN = 1e-6


class Plan(Checked):
    """Neither `paper` nor `oracle` looks at later orders, so a plan serves every lookahead."""

    checksum: Checksum
    agent: str
    rules: StoredRules
    time_limit: Amount | None
    seconds: Amount
    bound: Amount | None
    solve_seconds: Amount
    actions: list[int]

    def replay(self, case: Case) -> float:
        """The plan's objective."""
        with located(f"the stored plan of {self.agent} for {case.name}"):
            totals = case.score(self.rules, self.actions).totals
            if abs(totals.seconds - self.seconds) > AGREE_WITHIN:
                raise InputError(f"it takes {totals.seconds} s, not {self.seconds} s; pass --recompute")
        return totals.cost(self.rules) or 0.0

    def stands_for(self, entrant: Entrant, case: Case, settings: Settings) -> bool:
        """Whether the entrant would be asked for just what this plan answers."""
        asked = case.rules(settings, self.rules)
        usual = replace(entrant, options=AgentOptions(entrant.options.time_limit))
        return (
            entrant.built_in
            and replace(asked, lookahead=0) == replace(self.rules, lookahead=0)
            and entrant.options.time_limit in (None, self.time_limit)
            and entrant.options_that_matter == usual.options_that_matter
        )


class PlanFile(Versioned):
    FORMAT, VERSION = "autostore-plans", 2

    machine: Machine
    plans: list[Plan]


def read_plan_file(suite: str) -> PlanFile | None:
    path = FOLDER / f"{suite}.json.gz"
    if not path.exists():
        return None
    content = read_bytes(path)
    with located(path):
        return PlanFile.from_file_data(json.loads(gzip.decompress(content)))


def write_plan_file(suite: str, plans: PlanFile) -> None:
    write_atomic(FOLDER / f"{suite}.json.gz", gzip.compress(plans.to_text().encode(), mtime=0), overwrite=True)


def stored_agents(suite: Suite) -> list[str]:
    file = None if suite.version is None else read_plan_file(suite.name)
    return sorted({plan.agent for plan in file.plans}) if file else []


def stored_plans(suites: list[Suite]) -> dict[tuple[str, str], Plan]:
    """By case and agent."""
    found: dict[tuple[str, str], Plan] = {}
    for suite in suites:
        file = None if suite.version is None else read_plan_file(suite.name)
        if file is None:
            continue
        for plan in file.plans:
            found |= {(case.name, plan.agent): plan for case in suite.cases if case.checksum == plan.checksum}
    return found
