"""What an environment does to many rows: drawing episodes, and one step from action to reward and observation."""

from autostore_env.engine.rows import ENDED, ILLEGAL, Outcome
from autostore_env.kernels.arrays import Array
from autostore_env.kernels.compiling import fixed_types, inline, kernel
from autostore_env.kernels.drawing import Recipe, draw_episode
from autostore_env.kernels.simd import natural
from autostore_env.pair.mask import is_legal, nearest_legal
from autostore_env.pair.observe import Frame, observe
from autostore_env.pair.prefetch import warm_ahead
from autostore_env.pair.serve import objective, play, seconds
from autostore_env.pair.state import DONE, LOADED, ROLES, State

TOTALS: dict[str, type] = {
    "seconds": float,
    "relocations": int,
    **{f"{agv}_{what}": float for agv in ROLES for what in ("metres", "hoist_metres", "wait_seconds")},
}


@fixed_types
@kernel
def draw_rows(state: State, rows: Array, recipe: Recipe, seeds: Array) -> bool:
    for b in rows:
        if not draw_episode(recipe, seeds[b], state.heights[b], state.demand[b], state.lines[b], state.order_start[b]):
            return False
        row = state.rows[b]
        row.equal_demand, row.orders, row.phase = recipe.sigma == 0, recipe.orders, LOADED
    return True


@fixed_types
@kernel
def step_rows(state: State, rows: Array, actions: Array, penalty: float, outcome: Outcome, frame: Frame) -> int:
    """Step each of `rows`; one that is LOADED begins instead. Actions must be in range."""
    flags = 0
    for position in range(len(rows)):
        b = natural(rows[position])
        warm_ahead(state, rows[position + 1 :], actions)
        row, stack = state.rows[b], natural(actions[b])
        beginning = row.phase == LOADED
        illegal = not beginning and row.phase != DONE and not is_legal(state, b, stack)
        if row.phase != DONE:
            play(state, b, nearest_legal(state, b) if illegal else stack)
        # An episode without a decision is DONE at once, but only its one step may say so.
        ended = row.phase == DONE and not beginning
        outcome.reward[b], outcome.ended[b], outcome.illegal[b] = 0.0, ended, illegal
        if not beginning:
            cost = objective(state, b)
            outcome.reward[b] = row.charged - cost - penalty * illegal
            row.charged = cost
        _write_totals(state, b, outcome.totals[:, b])
        if len(frame.action_mask):
            observe(state, b, frame, b)
        flags |= ILLEGAL * illegal | ENDED * ended
    return flags


@inline
def _write_totals(state: State, b: int, totals: Array) -> None:
    totals[0], totals[1] = seconds(state, b), state.rows[b].relocations
    for role in range(2):
        agv, at = state.agvs[b, role], 2 + 3 * role
        totals[at], totals[at + 1], totals[at + 2] = agv.metres, agv.hoist_metres, agv.wait_seconds
