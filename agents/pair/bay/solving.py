"""Solving a bay: iterative deepening for the proof and beam search for the plan, in turns that grow longer."""

import math

from autostore_env.agents.pair.bay.beam import BayBeam
from autostore_env.agents.pair.bay.deepening import Deepening
from autostore_env.agents.pair.planning.incumbent import Incumbent
from autostore_env.pair.simulator import Simulator
from autostore_env.problem.instance import Instance
from autostore_env.problem.rules import Rules

FIRST_SLOT_STEPS, MOST_SLOT_STEPS = 2_000_000, 2_000_000_000
"""Moves times slots: of the first turn, which settles most small bays; and of all turns, where no deadline is set."""


def is_bay(rules: Rules) -> bool:
    """Whether the rules make it the block relocation problem, restricted or not."""
    return (rules.task, rules.objective, rules.closed) == ("relocation", "moves", "none")


def solve_bay(best: Incumbent, proof_weight: float) -> None:
    """Improve the plan of `best` and prove its bound. Deepening tries `proof_weight` moves for each of the beam's."""
    deepening, beam, slots = Deepening(best), BayBeam(best), best.simulator.warehouse.slots
    steps_left = MOST_SLOT_STEPS / slots if math.isinf(best.deadline) else math.inf
    steps, width = math.ceil(FIRST_SLOT_STEPS / slots), 1
    while steps_left > 0 and not best.settled:
        deepening.search(steps)
        steps_left -= steps
        if width <= beam.widest:
            beam_steps = beam.search(width)
            steps, steps_left, width = math.ceil(proof_weight * beam_steps) + 1, steps_left - beam_steps, 2 * width


def compile_bays() -> None:
    """So that compiling is never counted as solving."""
    toy = Simulator(
        Instance({"x": 2, "y": 1, "height": 2}, [[1, 2], []], [[1]]), Rules(closed="none", objective="moves")
    )
    for method in (Deepening, BayBeam):
        best = Incumbent(toy, math.inf)
        best.score = 9  # So that there is something to search for.
        method(best).search(1)
