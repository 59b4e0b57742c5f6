"""Playing many warehouses in step, for an agent that decides for all of them in one call."""

from collections.abc import Callable, Sequence
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np

from autostore_env.agents.batch_agent import BatchAgent
from autostore_env.agents.seeing import declared_tables, give_sight
from autostore_env.engine.observation import ObservationLayout
from autostore_env.engine.rows import Rows
from autostore_env.errors import InputError, show
from autostore_env.kernels.arrays import Array
from autostore_env.models import MODELS
from autostore_env.problem.instance import Instance
from autostore_env.problem.packing import Packed
from autostore_env.problem.rules import Rules
from autostore_env.problem.settling import settle_rules
from autostore_env.problem.sight import sight_of


class Played(NamedTuple):
    actions: list[list[int]]
    """For each row."""
    illegal: Array
    """bool (B,): the row's last action is illegal, and it was played no further."""
    totals: Array
    """float64 (`Rows.TOTALS`, B)."""
    seconds: Array
    """float64 (B,): each row's share of the time that the agent took."""


def plays_batches(agent: object) -> bool:
    return isinstance(agent, BatchAgent) or hasattr(agent, "act_batch")


def batch_key(instance: Instance) -> tuple[int, ...]:
    """Instances with the same key can be in one batch."""
    grid, site = instance.warehouse, instance.site
    return (grid.x, grid.y, grid.height, *((site.robots, len(site.ports), site.open_orders) if site else ()))


def load_rows(instances: Sequence[Instance], rules: Rules, agent: object = None) -> Rows:
    """Rows that have not begun, and that observe as the agent declares."""
    model, packed = MODELS[rules.task], [Packed.of(instance) for instance in instances]
    longest = model.usual_order_size or max(each.longest_order for each in packed)
    rows = model.rows(len(packed), packed[0], settle_rules(rules, None, agent), longest)
    for b, each in enumerate(packed):
        rows.load(b, each)
    give_sight(rows, sight_of(agent))
    return rows


def play_rows_out(rows: Rows, agent: Any, go_on: Callable[[int], bool] = lambda steps: True) -> Played:
    """Play rows that are loaded and have not begun: to their ends, or until `go_on(steps so far)` says no.

    A `BatchAgent` reads the rows themselves, and nothing is observed. Any other agent's `act_batch` gets the
    observations of the rows that have not ended.
    """
    count, view, step = len(rows.names), MODELS[rows.rules.task].view, rows.KERNELS.step
    state, action_count = rows.state, rows.action_count
    compiled = isinstance(agent, BatchAgent)
    if compiled:
        agent.state_of(view(rows, 0))  # Refuses the rows of another model.
    layout = ObservationLayout(rows)
    frame, outcome, latest = layout.new_frame(0 if compiled else count), rows.new_outcome(), np.zeros(count, np.int64)
    tables = {} if compiled else declared_tables(sight_of(agent), layout.batch(frame))
    played = Played([[] for _ in range(count)], np.zeros(count, np.bool_), outcome.totals, np.zeros(count))
    step(state, np.arange(count), latest, 0.0, outcome, frame)
    going, steps = np.flatnonzero([not view(rows, b).done for b in range(count)]), 0
    while len(going) and go_on(steps):
        # A stretch in which no row stops, so that its books are kept once and not in each step.
        chosen: list[int] = []
        seconds, some_stopped = 0.0, 0
        while not some_stopped and go_on(steps):
            observations = {key: table[going] for key, table in tables.items()}
            started = perf_counter()
            answer = agent.choose(state, going) if compiled else agent.act_batch(observations)
            seconds += perf_counter() - started
            latest[going] = stacks = _read_stacks(answer, len(going), action_count)
            some_stopped = step(state, going, latest, 0.0, outcome, frame)
            chosen += stacks
            steps += 1
        for position, b in enumerate(going):
            played.actions[b].extend(chosen[position :: len(going)])
        played.seconds[going] += seconds / len(going)
        played.illegal[going] = outcome.illegal[going]
        going = going[~(outcome.ended | outcome.illegal)[going]]
    return played


def _read_stacks(answer: Any, count: int, action_count: int) -> list[int]:
    """Kernels check no index."""
    array = np.asarray(answer)
    stacks: list[int] = array.tolist()
    if array.shape != (count,) or array.dtype.kind not in "iu" or min(stacks) < 0 or max(stacks) >= action_count:
        raise InputError(f"a batch of {count} needs {count} actions, 0 to {action_count - 1}, got {show(stacks)}")
    return stacks
