"""Loads an agent and plays a job in a player's process, with the agent's time and faults on record."""

import copy
import pickle
import random
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cache, partial
from time import perf_counter
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np

from autostore_env.agents.batched_play import plays_batches
from autostore_env.agents.loading import describe_exception, source_files
from autostore_env.agents.protocol import Agent, as_agent
from autostore_env.agents.registry import build_agent, warmed_up
from autostore_env.engine.protocol import Observation, Simulation, View
from autostore_env.errors import InputError, show
from autostore_env.eval.benchmark.entrants import Entrant, checksum_of
from autostore_env.eval.benchmark.players import set_alarm
from autostore_env.eval.episode import play, play_batch
from autostore_env.problem.instance import Instance
from autostore_env.problem.rules import Rules
from autostore_env.problem.settling import AGENTS_OWN
from autostore_env.problem.sight import sight_of

UNLIMITED_SECONDS = 600.0
"""Without a time limit, an agent that takes this long over one order, or to load, is taken to hang."""
GRACE_SECONDS, ALARM_EVERY_SECONDS = 1.0, 0.2


class Outcome(NamedTuple):
    """Of one instance. An agent's process is trusted with no cost: those come from replaying `actions`."""

    actions: list[int]
    solve_seconds: float | None = None
    bound: float | None = None
    error: str | None = None


class Traits(NamedTuple):
    """What a run must know about an agent before it can hand out jobs."""

    declared: SimpleNamespace
    """Stands in for the agent where rules are settled."""
    plays_batches: bool


@dataclass(frozen=True)
class Job:
    entrant: Entrant
    rules: Rules
    instances: Sequence[Instance]
    seed: int
    is_batch: bool


def traits_of(entrant: Entrant, task: str) -> Traits:
    agent = _load(entrant, task).start(0)
    declared = SimpleNamespace(sight=sight_of(agent), **{name: getattr(agent, name, None) for name in AGENTS_OWN})
    # A time limit is for one order of one instance, which a batch can't tell.
    return Traits(declared, plays_batches(agent) and (entrant.built_in or entrant.options.time_limit is None))


def play_job(job: Job) -> list[Outcome]:
    agent = _load(job.entrant, job.rules.task).start(job.seed)
    timed = _Timed(agent, job.entrant)
    return _play_batch(job, agent, timed.keep_alive) if job.is_batch else [_play_one(job, timed)]


def _play_one(job: Job, agent: Agent) -> Outcome:
    played: Simulation | None = None

    def watch(observation: Observation, simulation: Simulation, action: int) -> None:
        nonlocal played
        played = simulation

    try:
        result = play(job.instances[0], agent, job.rules, job.seed, watch)
    except Exception as error:
        return Outcome([] if played is None else played.actions, error=_cause(error))
    bound = None if result.bound is None or not abs(result.bound) < 1e100 else max(result.bound, 0.0)
    return Outcome(result.actions, result.solve_seconds, bound)


def _play_batch(job: Job, agent: Agent, keep_alive: Callable[[], None]) -> list[Outcome]:
    def go_on(steps: int, first: View) -> bool:
        keep_alive()
        return True

    try:
        played = play_batch(job.instances, agent, job.rules, job.seed, go_on)
    except (Exception, SystemExit) as error:
        return [Outcome([], error=_cause(error))] * len(job.instances)
    return [Outcome(actions, seconds) for actions, seconds in played]


def _cause(error: BaseException) -> str:
    return str(error) if isinstance(error, InputError) else f"raised {describe_exception(error)}"


class _Timed:
    """An agent that fails when it overruns on one order."""

    def __init__(self, agent: Agent, entrant: Entrant) -> None:
        self._agent, limit = agent, entrant.options.time_limit
        self._allowed = UNLIMITED_SECONDS if limit is None else 1.1 * limit + 0.05
        if entrant.built_in:  # These stop by themselves, at their first chance after the limit.
            self._allowed = UNLIMITED_SECONDS + 2 * (limit or 0)
        self._overrun = f"overran the time limit of {UNLIMITED_SECONDS if limit is None else limit:g} s for one order"
        self._order, self._spent, self._alarm_set = 0, 0.0, -ALARM_EVERY_SECONDS

    def __getattr__(self, name: str) -> Any:
        return getattr(self._agent, name)

    def reset(self, seed: int) -> None:
        self._call(getattr(self._agent, "reset", lambda seed: None), seed)

    def act(self, observation: Observation, simulator: Any) -> Any:
        if simulator.order_index != self._order:
            self._order, self._spent = simulator.order_index, 0.0
        return self._call(self._agent.act, observation, simulator)

    def keep_alive(self) -> None:
        if perf_counter() - self._alarm_set > ALARM_EVERY_SECONDS:
            set_alarm(self._allowed + GRACE_SECONDS, self._overrun)
            self._alarm_set = perf_counter()

    def _call(self, function: Callable[..., Any], *arguments: object) -> Any:
        self.keep_alive()
        started = perf_counter()
        try:
            value = function(*arguments)
        except BaseException as error:
            raise InputError(f"raised {describe_exception(error)}") from None
        self._spent += perf_counter() - started
        if self._spent > self._allowed:
            raise InputError(self._overrun)
        return value


class _LoadedAgent:
    """Gives an agent the same start on an instance, whatever its process has played before."""

    def __init__(self, entrant: Entrant, task: str) -> None:
        self._entrant, self._task = entrant, task
        self._agent = self._build()
        self._rewinds = [] if entrant.built_in else list(_module_generators(entrant.source))

    def start(self, seed: int) -> Agent:
        """One with `reset` is trusted to forget the last instance. Any other is a new copy, where it can be copied."""
        agent = self._agent
        if not hasattr(agent, "reset") and self._entrant.pickled is not None:
            agent = self._build()
        elif not hasattr(agent, "reset"):
            with suppress(Exception):
                agent = copy.deepcopy(agent)
        for rewind in self._rewinds:
            rewind()
        _seed_libraries(seed)
        return agent

    def _build(self) -> Agent:
        _seed_libraries(0)
        entrant = self._entrant
        try:
            source = entrant.source if entrant.pickled is None else pickle.loads(entrant.pickled)
            return build_agent(source, self._task, entrant.options)
        except InputError:
            raise
        except (Exception, SystemExit) as error:
            raise InputError(f"agent {show(entrant.name)} can't be loaded: {describe_exception(error)}") from None


_loaded: dict[tuple[str, float | None, str], _LoadedAgent] = {}


def _load(entrant: Entrant, task: str) -> _LoadedAgent:
    set_alarm(UNLIMITED_SECONDS, f"took over {UNLIMITED_SECONDS:g} s to load")
    if (key := (entrant.name, entrant.options.time_limit, task)) not in _loaded:
        _load_kernels(task)
        agent = _LoadedAgent(entrant, task)
        if entrant.pickled is None and checksum_of(entrant.source, entrant.options) != entrant.checksum:
            raise InputError(f"agent {show(entrant.name)} changed during the run, or differs on a worker's machine")
        _loaded[key] = agent
    return _loaded[key]


@cache
def _load_kernels(task: str) -> None:
    """Before any agent is on the clock."""
    warmed_up(as_agent(lambda observation: observation["action_mask"].argmax()), task)


def _seed_libraries(seed: int) -> None:
    random.seed(seed)
    np.random.seed(seed)  # noqa: NPY002
    if "torch" in sys.modules:
        sys.modules["torch"].manual_seed(seed)


def _module_generators(source: str) -> Iterator[Callable[[], object]]:
    """For each random generator at the top of the agent's modules, a call that puts it back as it is now."""
    files = set(map(str, source_files(source)))
    for module in list(sys.modules.values()):
        names = getattr(module, "__dict__", {})
        if names.get("__file__") not in files:
            continue
        for value in names.values():
            if isinstance(value, np.random.Generator):
                yield partial(setattr, value.bit_generator, "state", value.bit_generator.state)
            elif isinstance(value, np.random.RandomState):
                yield partial(value.set_state, value.get_state())
            elif type(value) is random.Random:
                yield partial(value.setstate, value.getstate())
