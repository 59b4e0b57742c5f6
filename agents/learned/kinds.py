"""The kinds of stored policy. A kind fixes what the weights mean, so other features or layers make a new one."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from autostore_env.agents.learned.shortlist.bay_lens import BayLens
from autostore_env.agents.learned.shortlist.lens import Lens
from autostore_env.agents.learned.shortlist.pair_lens import PairLens
from autostore_env.agents.learned.shortlist.site_lens import SiteLens
from autostore_env.agents.pair.foresight.constants import Constants, table_for
from autostore_env.errors import InputError, check_names, check_number
from autostore_env.models import MODELS
from autostore_env.problem.rules import Rules

SHORTLIST, END_TO_END, SITE_NETWORK = BUILT_IN_NETWORKS = ("shortlist", "end-to-end", "site-network")
PAIR_SHORTLIST, BAY_SHORTLIST, SITE_SHORTLIST = "pair-shortlist/1", "bay-shortlist/1", "site-shortlist/1"
OWN_NETWORK = "own-network/1"


class Kind(NamedTuple):
    network: str | None
    """Its name for `--network`. A user's own has that of its class."""
    model: str | None
    """The name of the model that it plays. A user's own plays the one that it was trained on."""


KINDS = {
    PAIR_SHORTLIST: Kind(SHORTLIST, "pair"),
    BAY_SHORTLIST: Kind(SHORTLIST, "pair"),
    SITE_SHORTLIST: Kind(SHORTLIST, "site"),
    "end-to-end/1": Kind(END_TO_END, "pair"),
    "site-network/1": Kind(SITE_NETWORK, "site"),
    OWN_NETWORK: Kind(None, None),
}


def kind_for(network: str, rules: Rules) -> str:
    """The kind of a new policy with this network."""
    if network not in BUILT_IN_NETWORKS:
        return OWN_NETWORK
    if network == SHORTLIST and is_block_relocation(rules):
        return BAY_SHORTLIST
    fitting = {kind.network: name for name, kind in reversed(KINDS.items()) if kind.model == MODELS[rules.task].name}
    if network not in fitting:
        others = " or ".join(map(str, reversed(fitting)))
        raise InputError(f"the network {network!r} can't play the task {rules.task!r}; choose {others}")
    return fitting[network]


def is_block_relocation(rules: Rules) -> bool:
    """Whether the rules make the classic problem, in which only moves and the targets' turns count."""
    return (rules.task, rules.objective, rules.sequence) == ("relocation", "moves", "received")


def new_constants(kind: str, task: str) -> dict[str, list[float]]:
    """Those of today's `foresight`, under equal and 80/20 demand, if the kind's features use them."""
    return dict(zip(Constants._fields, table_for(task).T.tolist(), strict=True)) if kind == PAIR_SHORTLIST else {}


def new_lens(kind: str, length: int, task: str) -> Lens:
    return stored_lens(kind, length, new_constants(kind, task))


def stored_lens(kind: str, length: int, constants: Mapping[str, list[float]]) -> Lens:
    if kind != PAIR_SHORTLIST:
        return BayLens(length) if kind == BAY_SHORTLIST else SiteLens(length)
    check_names("constant", constants, Constants._fields)
    for name in Constants._fields:
        low = 1e-6 if name in ("horizon", "own_request", "known_decay") else -1e6
        for each in constants.get(name, [None]):
            check_number(f"constants.{name}", each, low, 1 if name == "known_decay" else 1e6)
    return PairLens(length, np.array([constants[name] for name in Constants._fields]).T.copy())
