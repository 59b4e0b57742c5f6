"""Planning at an order's first decision, and again only where the episode leaves the plan."""

from abc import ABC, abstractmethod
from collections import deque

from autostore_env.agents.protocol import narrower_mask
from autostore_env.engine.protocol import Observation
from autostore_env.errors import InputError
from autostore_env.pair import accessors as pair
from autostore_env.pair.simulator import Simulator, core_state


class Planner(ABC):
    bound: float | None
    """A proven lower bound on the episode's objective, where planning found one."""

    def reset(self, seed: int) -> None:
        self._seed, self.bound = seed, None
        self._rest: deque[int] = deque()
        self._expected: tuple[object, ...] | None = None

    def act(self, observation: Observation | None, simulator: Simulator) -> int:
        if simulator.done:
            return 0
        if narrower_mask(observation, simulator) is not None:
            raise InputError(
                f"the agent {type(self).__name__.lower()} plans a whole order under the simulator's rules, so it can't "
                "keep to an action_mask with fewer stacks. Use one that decides step by step, such as foresight or ppo"
            )
        # Also where the caller played another action, or started anew without `reset`.
        if _situation(simulator) != self._expected:
            self._rest = deque(self._plan(simulator))
        action, ahead = self._follow(simulator), simulator.clone()
        ahead.play(action)
        self._expected = None if ahead.done or ahead.order_index != simulator.order_index else _situation(ahead)
        return action

    @abstractmethod
    def _plan(self, simulator: Simulator) -> list[int]:
        """The actions from here to the order's end. It also sets `bound`."""

    def _follow(self, simulator: Simulator) -> int:
        return self._rest.popleft()


def _situation(simulator: Simulator) -> tuple[object, ...]:
    """Everything that the rest of the present order depends on."""
    state = core_state(simulator)
    stacks, agvs = pair.stacks_of(state, 0), [(agv.place, agv.clock) for agv in (simulator.digger, simulator.carrier)]
    arrays = (pair.target_positions(state, 0), stacks.heights, stacks.held, stacks.free_at)
    counters = (simulator.order_index, simulator.decision, simulator.relocations, simulator.port_bin is None)
    return (
        simulator.warehouse,
        simulator.rules,
        *counters,
        simulator.lifts_left,
        *agvs,
        *(array.tobytes() for array in arrays),
    )


def is_first_decision(simulator: Simulator) -> bool:
    """Of a relocation or an order episode. Only a bound from there holds for the whole of it."""
    status = pair.status_of(core_state(simulator), 0)
    # The first return follows the second target.
    no_return_yet = not status.has_carrier or status.served <= 1 + status.returning
    no_source_yet = not (status.any_source and status.digging)
    return bool(not status.is_shift and status.relocations == 0 and no_return_yet and no_source_yet)
