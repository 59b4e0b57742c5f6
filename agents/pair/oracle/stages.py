"""The oracle's stages, from a first plan to a proof. It stops as soon as plan and bound meet.

Without a time limit each stage does a fixed amount of work, so the result is the same on every run.
"""

import itertools
import math
from contextlib import suppress

import numpy as np

from autostore_env.agents.milp.dig_problem import DigProblem
from autostore_env.agents.milp.digging import solve_digging, toy_simulator
from autostore_env.agents.milp.outline import NotCovered, Outline
from autostore_env.agents.milp.solvers import SMALL_MODEL_OPTIONS, solve_with_highs
from autostore_env.agents.options import AgentOptions
from autostore_env.agents.pair.base import Placer
from autostore_env.agents.pair.bay.solving import compile_bays, is_bay, solve_bay
from autostore_env.agents.pair.heuristics import Greedy, MinMax
from autostore_env.agents.pair.oracle.branch_and_bound import BranchAndBound
from autostore_env.agents.pair.oracle.order_model import OrderModel
from autostore_env.agents.pair.oracle.order_problem import Blocks
from autostore_env.agents.pair.oracle.relaxation import relax
from autostore_env.agents.pair.paper import Paper, greedy_action
from autostore_env.agents.pair.planning.annealing import anneal
from autostore_env.agents.pair.planning.deadlines import OutOfTime, deadline_after, seconds_until
from autostore_env.agents.pair.planning.incumbent import PROVED_WITHIN_SECONDS, Incumbent
from autostore_env.kernels.arrays import NOTHING
from autostore_env.pair.simulator import Simulator

SEARCH_ROUNDS = 8
"""Of annealing and of branch and bound, where there is no time limit."""
BATCHES_A_ROUND, STEPS_A_BATCH = 20, 40_000
"""Of branch and bound. The clock is read between batches, which take some milliseconds."""
ROUND_SECONDS, POLISH_SECONDS = 0.1, 0.025
"""Of annealing: in a round, and on a plan that is nearly the best."""
ROUND_HEATS, POLISH_HEATS = (0.025, 0.001), (0.004, 0.001)
FIRST_SLACK = 0.05
"""Of the mean time of a decision: how far above the bound the first MILP looks."""
MOST_NODES = 300
"""Of one MILP, where there is no time limit."""
MOST_TABLE_CELLS, MOST_SLOTS = 10_000_000, 30_000
PROOF_WEIGHT = 4.0
"""On a bay, most of the work goes into the bound."""
MILP_SHARE = 0.85
"""Of the time left."""


def plan_order(simulator: Simulator, paper: Paper, options: AgentOptions) -> Incumbent:
    rules, best = simulator.rules, Incumbent(simulator, deadline_after(options.time_limit), options.gap)
    if is_bay(rules):
        best.offer(_plan_of(MinMax(), simulator))
        solve_bay(best, PROOF_WEIGHT)
        return best
    paper.reset(0)
    best.offer(_plan_of(paper, simulator))
    best.prove(paper.bound)
    if best.settled and paper.bound is not None:
        return best
    tree, random = BranchAndBound(simulator), np.random.default_rng(0)
    best.prove(tree.bound)
    if rules.objective == "seconds" and not best.settled:
        with suppress(NotCovered, OutOfTime):
            if _use_models(best, random, options):
                return best
    for rule_of_thumb in (Greedy(), MinMax()):
        if not best.settled:
            best.offer(_plan_of(rule_of_thumb, simulator))
    for _ in range(SEARCH_ROUNDS) if options.time_limit is None else itertools.count():
        _branch(best, tree)
        anneal(best, best.plan, ROUND_SECONDS, random, ROUND_HEATS)
        if best.settled:
            break
    return best


def _plan_of(agent: Paper | Placer, simulator: Simulator) -> list[int]:
    ahead = simulator.clone()
    while not ahead.done:
        ahead.play(agent.act(None, ahead))
    return ahead.actions


def compile_searches() -> None:
    compile_bays()
    toy = toy_simulator()
    BranchAndBound(toy).search(math.inf, 1)
    anneal(Incumbent(toy, math.inf), [1], POLISH_SECONDS, np.random.default_rng(0))
    for rule_of_thumb in (Greedy(), MinMax()):
        rule_of_thumb.act(None, toy)


def _use_models(best: Incumbent, random: np.random.Generator, options: AgentOptions) -> bool:
    """True where they solve the task itself, so that nothing is left to search for."""
    simulator, rules = best.simulator, best.simulator.rules
    # Under `none`, the plans of `pending` are legal but its bounds don't hold, unless no other target can be buried.
    closed = "pending" if rules.closed == "none" else str(rules.closed)
    holds = rules.closed != "none" or (len(simulator.targets) == 1 and simulator.decision == "dig")
    outline = Outline.of(simulator, closed, carrier=rules.task == "order")
    if rules.task == "order":
        _relax_order(best, random, Blocks.of(outline, simulator.warehouse.port_seconds), holds)
        return False
    if rules.closed == "order":
        return True  # This is the model that `paper` has just solved.
    digging = solve_digging(DigProblem.of(outline), options, best.deadline)
    if digging.stop == "interrupted":
        raise KeyboardInterrupt
    best.offer(digging.plan.tolist())
    best.prove(digging.bound if holds else None)
    return holds


def _relax_order(best: Incumbent, random: np.random.Generator, blocks: Blocks, holds: bool) -> None:
    """Solve the model without waits on more and more slots, and polish each of its plans."""
    if len(blocks.counts) * blocks.hoists.size > MOST_TABLE_CELLS:
        return
    deadline = deadline_after(MILP_SHARE * seconds_until(best.deadline))
    lowest, pricing = relax(blocks, best.plan, deadline)
    best.prove(lowest if holds else None)
    if pricing is None:
        return
    slot_bounds, slack = pricing.slot_bounds(), FIRST_SLACK * best.score / len(best.plan)
    anneal(best, best.plan, POLISH_SECONDS, random, POLISH_HEATS)
    highest = best.score
    while not best.settled:
        limit = min(lowest + slack, highest, best.score) + PROVED_WITHIN_SECONDS / 10
        if (slot_bounds <= limit).sum() > MOST_SLOTS:
            return
        model = OrderModel(pricing, slot_bounds, limit, deadline)
        settings = {**SMALL_MODEL_OPTIONS, "mip_rel_gap": 0.0, "objective_bound": best.score}
        if math.isinf(deadline):
            settings["mip_max_nodes"] = MOST_NODES
        run = solve_with_highs(model.lp, settings, deadline, lambda incumbent, bound: None)
        if run.stop == "interrupted":
            raise KeyboardInterrupt
        # A plan on a slot that was left out ends after `limit`.
        bound = limit if run.stop == "infeasible" else min(run.bound, limit)
        best.prove(bound if holds else None)
        if run.has_values:
            highest = min(highest, model.lp.objective.value())
            anneal(best, _mended(best.simulator, model.read_plan()), POLISH_SECONDS, random, POLISH_HEATS)
        if min(highest, best.score) <= limit or run.stop not in ("finished", "infeasible"):
            return
        slack *= 2.5


def _mended(simulator: Simulator, plan: list[int]) -> list[int]:
    """With `greedy`'s stack where the plan has NOTHING or an illegal one, off the rest of the plan if possible."""
    ahead, stacks = simulator.clone(), np.arange(simulator.warehouse.stacks)
    while not ahead.done:
        rest = plan[len(ahead.actions) :]
        legal = rest and rest[0] != NOTHING and ahead.action_mask()[rest[0]]
        ahead.play(rest[0] if legal else greedy_action(ahead, ahead.action_mask("pending") & ~np.isin(stacks, rest)))
    return ahead.actions


def _branch(best: Incumbent, tree: BranchAndBound) -> None:
    # Each of its steps copies a row, so it gets fewer on a larger grid.
    steps = STEPS_A_BATCH * 100 // (100 + best.simulator.warehouse.slots)
    for _ in range(BATCHES_A_ROUND):
        if not best.settled:
            best.offer(tree.search(best.score, max(steps, 1)))
            best.prove(tree.bound)
