"""An agent on an instance. A result is the instance, the rules and the actions; the rest is replayed."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict, dataclass
from functools import partial
from time import perf_counter
from typing import Any, Self, cast

from autostore_env.agents.batch_agent import BatchAgent
from autostore_env.agents.batched_play import load_rows, play_rows_out
from autostore_env.agents.protocol import OPTIMAL_WITHIN, Agent, check_bound
from autostore_env.agents.seeing import declared_tables, failure_at_a_job, order_size_for, simulate_for
from autostore_env.engine.protocol import Observation, Simulation, View
from autostore_env.errors import InputError
from autostore_env.models import MODELS, simulate
from autostore_env.problem.instance import Instance
from autostore_env.problem.rules import OBJECTIVE_TOTALS, Rules
from autostore_env.problem.sight import sight_of

FIGURE_COLUMNS = {
    "bins_per_hour": ("bins/h", ",.1f"),
    "mean_lead_seconds": ("lead s", ",.0f"),
    "p95_lead_seconds": ("p95 lead s", ",.0f"),
    "digs_per_bin": ("digs/bin", ".2f"),
    "robot_utilisation": ("robots busy", ".0%"),
    "robot_blocked_share": ("blocked", ".1%"),
    "port_utilisation": ("ports busy", ".0%"),
    "port_wait_seconds": ("port wait s", ",.1f"),
}
"""The heading and the format of those derived figures that tables show."""


@dataclass(frozen=True)
class Result:
    rules: Rules
    actions: list[int]
    totals: dict[str, Any]
    figures: dict[str, float]
    histograms: dict[str, list[int]]
    bound: float | None
    solve_seconds: float

    @classmethod
    def of(cls, ended: Simulation, bound: float | None, solve_seconds: float) -> Self:
        histograms = {name: getattr(ended, name).tolist() for name in MODELS[ended.rules.task].histograms}
        return cls(ended.rules, ended.actions, ended.totals, ended.figures(), histograms, bound, solve_seconds)

    @property
    def objective(self) -> float:
        return float(self.totals[OBJECTIVE_TOTALS[self.rules.objective]])

    @property
    def optimal(self) -> bool:
        return self.bound is not None and abs(self.objective - self.bound) <= OPTIMAL_WITHIN

    def to_dict(self) -> dict[str, Any]:
        others = asdict(self.rules)
        return {
            "rules": {name: others.pop(name) for name in ("sequence", "closed")},
            **others,
            **self.totals,
            **self.figures,
            **self.histograms,
            "bound": self.bound,
            "optimal": self.optimal,
            "solve_seconds": self.solve_seconds,
            "actions": self.actions,
        }


def played_orders(instance: Instance, rules: Rules) -> tuple[tuple[str, ...], ...]:
    return instance.orders if rules.serves_all_orders else instance.orders[:1]


def play(
    instance: Instance,
    agent: Agent,
    rules: Rules,
    seed: int = 0,
    watch: Callable[[Observation, Simulation, int], None] | None = None,
) -> Result:
    """Let an agent play to the end. `watch` sees each decision and its action before that is played."""
    simulator = simulate_for(agent, instance, rules)
    simulator.action_mask()  # Loads its kernel off the clock.
    sight, solve_seconds = sight_of(agent), 0.0
    if hasattr(agent, "reset"):
        agent.reset(seed)
    while not simulator.done:
        observation, clone = declared_tables(sight, simulator.observe()), simulator.clone()
        started = perf_counter()
        with _explaining(simulator):
            action = agent.act(observation, cast(Any, clone))
        solve_seconds += perf_counter() - started
        if watch is not None:
            watch(observation, simulator, action)
        with _explaining(simulator):
            simulator.play(action)
    bound = getattr(agent, "bound", None)
    if not simulator.actions and hasattr(agent, "bound"):
        bound = simulator.objective  # There was no choice, so this is the only plan.
    bound = None if bound is None else float(bound)
    check_bound(bound, simulator.objective)
    return Result.of(simulator, bound, solve_seconds)


@contextmanager
def _explaining(view: View) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        if view.decision == "job":
            raise failure_at_a_job(error) from error
        raise


def play_batch(
    instances: Sequence[Instance], agent: Any, rules: Rules, seed: int, go_on: Callable[[int, View], bool]
) -> list[tuple[list[int], float]]:
    """The actions and the time to decide of an agent that `plays_batches`. An illegal action is an instance's last.

    Before each step, `go_on` is asked with the steps so far and a view of a batch's first instance.
    """
    # What an agent observes must not depend on the longest order of the other instances.
    by_order_size: dict[int, list[int]] = {}
    for index, instance in enumerate(instances):
        longest = 0 if isinstance(agent, BatchAgent) else _longest_known_order(instance, rules)
        by_order_size.setdefault(order_size_for(sight_of(agent), rules.task, longest), []).append(index)
    results: dict[int, tuple[list[int], float]] = {}
    for indices in by_order_size.values():
        rows = load_rows([instances[index] for index in indices], rules, agent)
        if hasattr(agent, "reset"):
            agent.reset(seed)
        played = play_rows_out(rows, agent, partial(_ask, go_on, MODELS[rules.task].view(rows, 0)))
        results.update(zip(indices, zip(played.actions, played.seconds.tolist(), strict=True), strict=True))
    return [results[index] for index in range(len(instances))]


def _ask(go_on: Callable[[int, View], bool], view: View, steps: int) -> bool:
    return go_on(steps, view)


def _longest_known_order(instance: Instance, rules: Rules) -> int:
    known = instance.orders if rules.serves_all_orders else instance.orders[: 1 + rules.lookahead]
    return max(len(set(order)) for order in known)


def replay(instance: Instance, rules: Rules, actions: list[int], solve_seconds: float = 0.0) -> Result:
    """What a plan comes to. Raises `InputError` unless it is legal and complete."""
    simulator = simulate(instance, rules)
    simulator.play_all(actions)
    if not simulator.done:
        raise InputError(f"the episode goes on after the last of the {len(actions):,} actions")
    return Result.of(simulator, None, solve_seconds)


def play_until(simulator: Simulation, actions: list[int], finished_orders: int) -> None:
    """Go on with `actions`, to the first decision after so many orders, or to their end."""
    while (missing := finished_orders - simulator.order_index) > 0:
        played = len(simulator.actions)
        if not (stretch := actions[played : played + missing]):  # An order takes a decision or more.
            return
        simulator.play_all(stretch)
