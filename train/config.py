"""The configuration of a training run, and its defaults."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Annotated, Any, Literal

from gymnasium.vector import VectorEnv
from pydantic import Field

from autostore_env.agents.learned.kinds import (
    BAY_SHORTLIST,
    PAIR_SHORTLIST,
    SITE_SHORTLIST,
    is_block_relocation,
    kind_for,
)
from autostore_env.agents.learned.storage import Architecture, Task
from autostore_env.errors import InputError
from autostore_env.io.validation import Checked
from autostore_env.problem.rules import SITE, Rules

FORMAT, VERSION = "autostore-training", 3

Share = Annotated[float, Field(ge=0, le=1)]
Envs = VectorEnv[Any, Any, Any]


class Ppo(Checked):
    envs: Annotated[int, Field(ge=1, le=65_536)] = 256
    rollout_steps: Annotated[int, Field(ge=2, le=4_096)] = 64
    """Steps of each env between updates."""
    minibatch: Annotated[int, Field(ge=2)] = 1_024
    epochs: Annotated[int, Field(ge=1, le=100)] = 1
    learning_rate: Annotated[float, Field(gt=0, le=1)] = 2e-3
    """At the start. It falls to 0 in a straight line, as `entropy` does."""
    entropy: Share = 0.01
    discount: Share = 0.98
    gae_lambda: Share = 0.85
    clip: Annotated[float, Field(gt=0, le=1)] = 0.2
    shaping: Literal["learned", "foresight", "blockers", "own", "none", True, False] | None = None
    """`own` is a potential given from Python. Earlier versions stored true for `foresight`, and false for `none`."""
    final_shaping: Share = 1.0
    """The shaping's weight falls from 1 to this in a straight line."""
    twins: Annotated[int, Field(ge=1, le=64)] = 1
    """Envs that play the same episodes. Each learns from its reward less the others' mean, which cancels luck."""


class Evolution(Checked):
    after: Annotated[int, Field(ge=0, lt=2**63)] | None = None
    """Steps of PPO, after which the rest of the budget goes to evolution strategies. `None` is PPO alone."""
    layer: str | None = None
    """The `torch.nn.Linear` of the network whose weights are tuned. A shortlist's is `direct`."""
    pairs: Annotated[int, Field(ge=2, le=4_096)] = 64
    """Of episodes for each update, in each kind of env."""
    spread: Annotated[float, Field(gt=0, le=100)] = 4.0
    """The size of the changes that are tried, in usual leads of the best stack over the second."""
    learning_rate: Annotated[float, Field(gt=0, le=100)] = 2.0
    """Times the share of the run's budget that is left."""


class Config(Checked):
    task: Task = "relocation"
    seed: Annotated[int, Field(ge=0, lt=2**63)] = 0
    minutes: Annotated[float, Field(gt=0, le=1e6)] | None = None
    steps: Annotated[int, Field(ge=1, lt=2**63)] | None = None
    """Give this or `minutes`. Only with `steps` does a seed fix the weights."""
    device: str = "cpu"
    threads: Annotated[int, Field(ge=1, le=256)] = 1
    """Torch's."""
    env: dict[str, Any] = Field(default_factory=dict)
    """Keywords of `gym.make`. `instance` is a file, a folder or a list of files."""
    mix: Annotated[list[dict[str, Any]], Field(max_length=64)] = Field(default_factory=list)
    """Several kinds of env, in equal shares: each one's keywords, over those of `env`."""
    hold_out: Annotated[float, Field(ge=0, le=0.9)] = 0.2
    """With `instance`: the last share of one file's orders, or of several files, that training never sees."""
    start_from: str | None = None
    """`ppo`, `end-to-end` or a trained folder. Its network and constants are kept."""
    imitate: str | None = None
    """An agent whose choices are learned first."""
    imitate_episodes: Annotated[int, Field(ge=1, le=1_000_000)] = 200
    validations: Annotated[int, Field(ge=1, le=10_000)] | None = None
    """How often the policy is judged after its start. The best is kept. The default is up to 10 times."""
    validation_episodes: Annotated[int, Field(ge=1, le=100_000)] | None = None
    """For each kind of env. The default is up to 400 single orders, or 16 shifts or runs of a site."""
    network: Architecture = Architecture()
    ppo: Ppo = Ppo()
    evolution: Evolution = Evolution()
    code: dict[Literal["wrapper", "shaping", "instance"], str] = Field(default_factory=dict)
    """The names of what the caller gave as `OwnCode`. They only tell one run from another, and are never imported."""

    def to_dict(self) -> dict[str, Any]:
        return {"format": FORMAT, "version": VERSION, **self.model_dump()}


@dataclass(frozen=True)
class OwnCode:
    """What a caller gives from Python, and no file can hold."""

    network: str | type | None = None
    wrapper: Callable[[Envs], Envs] | None = None
    shaping: Any = None
    """A potential function, or what else the env's `shaping=` takes."""
    instance: Callable[..., Any] | None = None


SHORT_ROLLOUTS = {"rollout_steps": 16, "minibatch": 512}
ONE_ORDER = SHORT_ROLLOUTS | {"learning_rate": 3e-3, "entropy": 0.2, "discount": 1.0, "gae_lambda": 0.95, "twins": 8}
PPO_BY_TASK: dict[str, dict[str, Any]] = {
    "relocation": ONE_ORDER,
    "order": ONE_ORDER,
    # The shaping already counts what comes later, so looking far ahead only adds noise.
    "shift": SHORT_ROLLOUTS | {"learning_rate": 5e-3, "entropy": 0.2, "discount": 0.5, "gae_lambda": 0.5},
    # A site's shaping is the price of the one choice, so later steps say nothing more of it.
    SITE: SHORT_ROLLOUTS | {"learning_rate": 4e-3, "entropy": 0.1, "discount": 0.0},
}
"""Where they differ from `Ppo`'s defaults, for a network that has to find the few good stacks among all."""
PPO_BY_KIND: dict[str, dict[str, Any]] = {
    PAIR_SHORTLIST: {},
    BAY_SHORTLIST: {"envs": 512, "rollout_steps": 32, "learning_rate": 3e-3, "entropy": 0.03, "discount": 1.0},
    SITE_SHORTLIST: {"envs": 512, "rollout_steps": 16, "learning_rate": 3e-3, "entropy": 0.03, "discount": 0.0},
}
UNPRICED = {"rollout_steps": 64, "entropy": 0.02, "discount": 0.99, "gae_lambda": 0.9}
"""For long episodes whose reward does not price what a choice will cost later."""
PRICES = ("learned", "foresight")
SITE_SHAPE = {"shortlist": 8, "width": 24}
"""A site's actions are dear to describe and to score, and a short run on one kind of site needs no more."""


def with_defaults(config: Config, all_rules: Sequence[Rules]) -> Config:
    """With every setting of PPO and the network, by its kind and by the rules of the kinds of env."""
    rules, given = all_rules[0], config.ppo.model_dump(exclude_unset=True)
    shaping = _shaping(config, all_rules)
    kind, network = kind_for(config.network.name, rules), config.network
    if kind == SITE_SHORTLIST:
        network = network.parse(SITE_SHAPE | network.model_dump(exclude_unset=True))
    defaults = PPO_BY_KIND.get(kind, PPO_BY_TASK[config.task])
    if shaping == "learned":
        defaults = defaults | {"discount": 0.0}  # The price holds all that follows from a choice.
    if rules.serves_all_orders and (shaping not in PRICES or config.ppo.final_shaping < 1):
        defaults = defaults | UNPRICED
    if rules.objective == "moves":
        defaults = defaults | {"twins": 1}  # Episodes of different lengths would soon part the twins.
    return config.model_copy(update={"network": network, "ppo": Ppo.parse(defaults | given | {"shaping": shaping})})


def _shaping(config: Config, all_rules: Sequence[Rules]) -> str:
    shaping, objectives = config.ppo.shaping, {rules.objective for rules in all_rules}
    if shaping == "foresight" and objectives != {"seconds"}:
        raise InputError(
            f"foresight's shaping estimates seconds, so the policy would never see {min(objectives - {'seconds'})}; "
            "leave --shaping out"
        )
    if isinstance(shaping, str):
        return shaping
    if shaping is False or "wrapper" in config.code:  # A price would take the place of the wrapper's reward.
        return "none"
    if config.task == SITE:
        return "foresight" if shaping is True and objectives == {"seconds"} else "learned"
    if shaping is None and all(map(is_block_relocation, all_rules)):
        return "blockers"
    estimated = objectives == {"seconds"} and not any(rules.chooses_sources for rules in all_rules)
    return "foresight" if estimated else "none"
