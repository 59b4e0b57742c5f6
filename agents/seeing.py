"""Building a simulation that gives an agent the observation which it declares, or else the default env's."""

from copy import copy
from functools import cache

import numpy as np

from autostore_env.agents.loading import describe_exception
from autostore_env.engine.protocol import Observation, Simulation, View
from autostore_env.engine.rows import Rows
from autostore_env.engine.views import row_of
from autostore_env.errors import InputError
from autostore_env.models import MODELS, simulate
from autostore_env.problem.generator import Generator
from autostore_env.problem.instance import Instance
from autostore_env.problem.rules import Rules
from autostore_env.problem.settling import settle_rules
from autostore_env.problem.sight import ORDER_TABLES, Sight, sight_of

JOBS_REMEDY = (
    "Under dispatch=agent an agent also chooses jobs, and the mask has one more action, to rest. "
    "Play one that only relocates with --dispatch rule (dispatch='rule'), or train it with --dispatch agent"
)


def simulate_for(agent: object, instance: Instance, rules: Rules, *, record_events: bool = False) -> Simulation:
    """A simulation at its first decision, which with its clones observes as the agent declares."""
    simulation = simulate(instance, settle_rules(rules, None, agent), record_events=record_events)
    give_sight(row_of(simulation)[0], sight_of(agent))
    return simulation


def observation_for(agent: object, view: View) -> Observation:
    """Just the tables that the agent declares, of a view from `simulate_for`."""
    return declared_tables(sight_of(agent), view.observe())


def as_declared(sight: Sight, observation: Observation, simulator: View | None) -> Observation:
    """For an agent's `act`, which a user's loop may call with another env's observation: then it observes anew."""
    if simulator is not None and not _suits(sight, observation, simulator):
        clone = simulator.clone()
        rows = row_of(clone)[0]
        give_sight(rows, sight)
        rows.state.rows["lookahead"] = min(rows.rules.lookahead, rows.max_lookahead)
        # The caller's mask may be narrower than the rules'.
        observation = clone.observe() | {"action_mask": observation["action_mask"]}
    return declared_tables(sight, observation)


def declared_tables(sight: Sight, observation: Observation) -> Observation:
    if sight.tables is None or not observation.keys() >= set(sight.tables):
        return observation
    return {key: table for key, table in observation.items() if key in sight.tables or key == "action_mask"}


def _suits(sight: Sight, observation: Observation, simulator: View) -> bool:
    rows = copy(row_of(simulator)[0])
    give_sight(rows, sight)
    tables = rows.tables()
    return (
        observation.keys() >= tables.keys() & set(sight.tables or ())
        and all(observation[key].shape == tables[key].shape for key in ORDER_TABLES if key in observation)
        and rows.rules.lookahead <= rows.max_lookahead
    )


def give_sight(rows: Rows, sight: Sight) -> None:
    """Have loaded rows observe as `sight` says. Their rules must have been settled with its agent."""
    rules = rows.rules
    if rules.dispatch == "agent" and not sight.chooses_jobs:
        raise InputError(f"this agent only relocates bins. {JOBS_REMEDY}")
    # An agent that names a table of its own makes that itself, and gets the usual ones.
    if sight.tables is not None and rows.tables().keys() >= set(sight.tables):
        rows.table_names = tuple({*sight.tables, *MODELS[rules.task].core_tables})
        if rules.source == "any" and "move" not in sight.tables:
            raise InputError(
                "this agent only places bins: it does not observe the table 'move'. Under source=any it must also "
                "choose where to lift. Play it with --source target (source='target'), or train it with --source any"
            )
    rows.max_lookahead = rules.lookahead if sight.lookahead is None else sight.lookahead
    if sight.listed_lines is None:
        rows.max_order_size = order_size_for(sight, rules.task, _longest_order(rows))
        return
    rows.max_order_size = 1
    orders = rows.tables()["lines"].shape[0]
    if sight.listed_lines % orders:
        raise InputError(
            f"the agent's table 'lines' has {sight.listed_lines} rows, which no max_order_size gives for the {orders} "
            f"orders that can be open or known here. Pass the --lookahead that it was trained with"
        )
    rows.max_order_size = sight.listed_lines // orders


def failure_at_a_job(error: Exception) -> InputError:
    """An agent that declares nothing shows only by failing that it can't choose jobs."""
    cause = error if isinstance(error, InputError) else f"it raised {describe_exception(error)}"
    return InputError(f"the agent failed to choose a job: {cause}. {JOBS_REMEDY}")


def order_size_for(sight: Sight, task: str, longest_order: int) -> int:
    """The `max_order_size` of an agent's observation. The paper's model can't cut an order short, as a site does."""
    if usual := MODELS[task].usual_order_size:
        return sight.max_order_size or usual
    return max(sight.max_order_size or _generated_order_size(task), longest_order)


@cache
def _generated_order_size(task: str) -> int:
    return Generator(task).longest_order


def _longest_order(rows: Rows) -> int:
    starts = rows.state.order_start
    held = np.arange(starts.shape[1] - 1) < rows.state.rows["orders"][:, None]
    return int(np.diff(starts).max(where=held, initial=1))
