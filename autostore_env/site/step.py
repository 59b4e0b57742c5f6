"""What an environment does to many rows: drawing episodes, and one step from action to reward and observation."""

from autostore_env.engine.rows import ENDED, ILLEGAL, Outcome
from autostore_env.kernels.arrays import Array
from autostore_env.kernels.compiling import fixed_types, kernel
from autostore_env.kernels.demand_drawing import hide_demand
from autostore_env.kernels.drawing import Recipe, draw_episode, draw_releases
from autostore_env.kernels.simd import natural
from autostore_env.site.mask import is_deciding, is_legal, stand_in
from autostore_env.site.observe import Frame, observe
from autostore_env.site.prefetch import warm_ahead
from autostore_env.site.serve import objective, play
from autostore_env.site.stages import DONE, LOADED
from autostore_env.site.state import TICKS_PER_SECOND, State

TOTALS: dict[str, type] = {
    **dict.fromkeys(("seconds", "lead_seconds", "work_seconds"), float),
    **dict.fromkeys(("relocations", "parked"), int),
}


@fixed_types
@kernel
def draw_rows(state: State, rows: Array, recipe: Recipe, seeds: Array) -> bool:
    for b in rows:
        row, heights, demand = state.rows[b], state.heights[b], state.demand[b]
        if not draw_episode(recipe, seeds[b], heights, demand, state.lines[b], state.order_start[b]):
            return False
        row.hides_truth, row.sigma, row.drift = recipe.past_lines >= 0 or recipe.drift > 0, recipe.sigma, recipe.drift
        if row.hides_truth:
            hide_demand(recipe, heights, demand, state.truth[b], state.lines[b], state.order_start[b])
        draw_releases(recipe.generator, recipe.gap_microseconds, 0, state.release[b, : recipe.orders])
        row.equal_demand = recipe.sigma == 0 if recipe.past_lines < 0 else recipe.past_lines == 0
        row.phase, row.orders, row.run_orders = LOADED, recipe.orders, recipe.orders
        row.gap_ticks, row.latest = recipe.gap_microseconds, state.release[b, recipe.orders - 1]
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
        illegal = is_deciding(state, b) and not is_legal(state, b, stack)
        if row.phase != DONE:
            play(state, b, stand_in(state, b) if illegal else stack)
        # An episode without a decision is DONE at once, but only its one step may say so.
        ended = row.phase == DONE and not beginning
        outcome.reward[b], outcome.ended[b], outcome.illegal[b] = 0.0, ended, illegal
        if not beginning:
            cost = objective(state, b)
            outcome.reward[b] = row.charged - cost - penalty * illegal
            row.charged = cost
        totals = outcome.totals[:, b]
        totals[0], totals[1] = row.clock / TICKS_PER_SECOND, row.lead_ticks / TICKS_PER_SECOND
        totals[2], totals[3], totals[4] = row.work_ticks / TICKS_PER_SECOND, row.relocations, row.parked
        if len(frame.action_mask):
            observe(state, b, frame, b)
        flags |= ILLEGAL * illegal | ENDED * ended
    return flags
