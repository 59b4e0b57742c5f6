"""The oracle as an agent."""

from autostore_env.agents.built_in import PAIR_AGENTS
from autostore_env.agents.options import AgentOptions
from autostore_env.agents.pair.oracle.stages import compile_searches, plan_order
from autostore_env.agents.pair.paper import Paper
from autostore_env.agents.pair.planning.planner import Planner, is_first_decision
from autostore_env.agents.protocol import checked_bound
from autostore_env.errors import InputError
from autostore_env.pair.simulator import Simulator


class Oracle(Planner):
    def __init__(self, task: str = "relocation", options: AgentOptions | None = None) -> None:
        _check_task(task)
        self._options = options or AgentOptions()
        self._paper = Paper(task, self._options)
        compile_searches()
        self.reset(0)

    def _plan(self, simulator: Simulator) -> list[int]:
        _check_task(simulator.rules.task)
        best = plan_order(simulator, self._paper, self._options)
        bound = checked_bound(best.bound, best.score)
        self.bound = bound if is_first_decision(simulator) else None
        return best.plan


def _check_task(task: str) -> None:
    if task == "shift":
        others = ", ".join(name for name in PAIR_AGENTS if name != "oracle")
        raise InputError(f"the shift task has no oracle yet. The other agents are {others}")
