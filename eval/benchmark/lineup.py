"""How a folder's agents are arranged in its report: which are pooled as training seeds, and which is the baseline."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Self

from autostore_env.errors import InputError, check_choice, located, show
from autostore_env.eval.benchmark.records import Manifest
from autostore_env.eval.benchmark.suites import one_line
from autostore_env.eval.benchmark.training_runs import check_seeds_of_one_method
from autostore_env.models import MODELS


@dataclass(frozen=True)
class Lineup:
    methods: dict[str, list[str]]
    """Each row of the report, and its agents: one, or several training seeds."""
    baseline: str

    @classmethod
    def of(cls, manifest: Manifest) -> Self:
        """The baseline is the one that was named, else the model's own where that plays, else the first row."""
        pool_of = {member: name for name, members in manifest.pools.items() for member in members}
        methods: dict[str, list[str]] = {}
        for agent in manifest.agents:
            methods.setdefault(pool_of.get(agent.name, agent.name), []).append(agent.name)
        usual = [MODELS[suite.cases[0].task].baseline for suite in manifest.suites]
        return cls(methods, next(name for name in (manifest.baseline, *usual, *methods) if name in methods))


def arranged(manifest: Manifest, pools: Mapping[str, Sequence[str]] | None, baseline: str | None) -> Manifest:
    """With a command's pools and baseline. An earlier pool stays, unless the command pools one of its agents anew."""
    agents = {agent.name: agent for agent in manifest.agents}
    new = _read_pools({} if pools is None else pools, list(agents))
    moved = {member for members in new.values() for member in members}
    joined = {name: members for name, members in manifest.pools.items() if moved.isdisjoint(members)} | new
    for name, members in joined.items():
        with located(f"pool {show(name)}"):
            if name in agents and name not in members:
                raise InputError("another agent has that name")
            check_seeds_of_one_method([agents[member] for member in members if member in agents])
    manifest = manifest.model_copy(update={"pools": joined})
    if baseline is None:
        return manifest
    return manifest.model_copy(update={"baseline": check_choice("baseline", baseline, Lineup.of(manifest).methods)})


def _read_pools(pools: object, agents: list[str]) -> dict[str, list[str]]:
    if not isinstance(pools, Mapping):
        raise InputError(f"pool must map a name to a list of agents, got {show(pools)}")
    pooled = set()
    for name, members in pools.items():
        with located(f"pool {show(name)}"):
            if not isinstance(members, list | tuple) or not members or not str(name).strip():
                raise InputError(f"expected a name and a list of agents, as in mine=a,b; got {show(members)}")
            for member in members:
                if check_choice("its agent", member, agents) in pooled:
                    raise InputError(f"{show(member)} is pooled twice")
                pooled.add(member)
    return {one_line(name): list(members) for name, members in pools.items()}
