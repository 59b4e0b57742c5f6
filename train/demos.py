"""An agent's observations, masks and actions, for imitation and offline RL."""

from collections.abc import Iterable

from autostore_env.agents.protocol import Agent
from autostore_env.agents.seeing import as_declared, give_sight
from autostore_env.engine.views import row_of
from autostore_env.envs.episodes import Batch
from autostore_env.errors import InputError
from autostore_env.models import simulate
from autostore_env.problem.instance import Instance
from autostore_env.problem.sight import sight_of
from autostore_env.train.demo_files import Spool


def record_demos(
    instances: Iterable[Instance],
    agent: Agent,
    env: Batch,
    observation: str,
    seed: int,
    spool: Spool,
    with_last_observation: bool,
) -> None:
    """A row for each decision: the observation as `env` gives it, `action`, `reward`, `terminated` and `episode`."""
    sight = sight_of(agent)
    for episode, instance in enumerate(instances):
        simulator, charged = simulate(instance, env.rows.rules), 0.0
        rows = row_of(simulator)[0]
        give_sight(rows, sight)  # Refuses an agent that can't play these rules.
        rows.max_lookahead, rows.max_order_size = env.rows.max_lookahead, env.rows.max_order_size
        rows.table_names = env.rows.table_names
        getattr(agent, "reset", lambda seed: None)(seed + episode)
        while not simulator.done:
            seen = simulator.observe(observation)
            simulator.play(agent.act(as_declared(sight, simulator.observe(), simulator), simulator.clone()))
            reward, charged = float(charged - simulator.objective), simulator.objective
            outcome = {"action": simulator.actions[-1], "reward": reward, "terminated": simulator.done}
            spool.append(seen | outcome | {"episode": episode})
        if with_last_observation and simulator.actions:
            spool.append(simulator.observe(observation))
    if not spool.counts:
        raise InputError("these episodes need no decision, so there is nothing to record")
