"""Compiled agents of the paper's model, and playing their choices in many rows at once."""

from abc import abstractmethod
from collections.abc import Callable

import numpy as np

from autostore_env.agents.batch_agent import FIRST_ROW, BatchAgent
from autostore_env.errors import InputError, show
from autostore_env.kernels.arrays import NOTHING, Array
from autostore_env.kernels.compiling import kernel
from autostore_env.pair import accessors as pair
from autostore_env.pair.accessors import State
from autostore_env.pair.simulator import Simulator, core_state


class PairAgent(BatchAgent[State]):
    def state_of(self, simulator: Simulator) -> State:
        return core_state(simulator)

    @abstractmethod
    def choose(self, state: State, rows: Array, allowed: Array | None = None) -> Array:
        """With the bool mask `allowed`, which must leave each row a legal stack, it keeps to that too."""

    def choose_among(self, state: State, allowed: Array) -> int:
        return int(self.choose(state, FIRST_ROW, allowed)[0])


class Placer(PairAgent):
    """An agent that only says where bins go. Under `source="any"` it always lifts from the next target's stack."""

    @abstractmethod
    def place(self, state: State, rows: Array, allowed: Array | None) -> Array:
        """`choose`, for rows whose AGV holds a bin."""

    def choose(self, state: State, rows: Array, allowed: Array | None = None) -> Array:
        lifting = pair.lifting_rows(state)[rows]
        if not lifting.any():
            return self.place(state, rows, allowed)
        stacks = np.empty_like(rows)
        stacks[lifting] = pair.target_stacks(state, rows[lifting])
        if allowed is not None and not allowed[stacks[lifting]].all():
            raise InputError("this agent lifts only from the next target's stack, which the action_mask leaves out")
        if not lifting.all():
            stacks[~lifting] = self.place(state, rows[~lifting], allowed)
        return stacks


def play_rows(state: State, rows: Array, stacks: Array) -> Array:
    """Play a stack in each of `rows`, and return those that go on. A row that has not begun begins instead.

    The stacks are checked, since kernels check no index.
    """
    stacks, going = np.asarray(stacks), np.empty(len(rows), np.int64)
    if stacks.shape != going.shape or stacks.dtype.kind not in "iu":
        raise InputError(f"choose must give a stack index for each of its {len(rows)} rows, got {show(stacks)}")
    played, count = _play_rows(state, rows, np.ascontiguousarray(stacks, np.int64), going)
    if played < len(rows):
        raise InputError(f"choose gave stack {stacks[played]} for row {rows[played]}, where that is illegal")
    return going[:count]


def play_out(episodes: State, choose: Callable[[State, Array], Array]) -> Array:
    """The objective of each row, which must not have begun, played on a copy."""
    rows = np.arange(pair.row_count(episodes))
    state, stacks = pair.take_rows(episodes, rows), np.full(len(rows), NOTHING)
    while len(rows := play_rows(state, rows, stacks)):
        stacks = choose(state, rows)
    return pair.objectives(state)


@kernel
def _play_rows(state: State, rows: Array, stacks: Array, going: Array) -> tuple[int, int]:
    """Stops at an illegal stack. Returns how many rows it played, and how many of them it listed in `going`."""
    count = 0
    for position, b in enumerate(rows):
        status, stack = pair.status_of(state, b), stacks[position]
        deciding = status.lifting or status.digging or status.returning
        if status.done or (deciding and not (0 <= stack < pair.stack_count(state) and pair.is_legal(state, b, stack))):
            return position, count
        pair.play(state, b, stack)
        going[count] = b
        count += not pair.status_of(state, b).done
    return len(rows), count
