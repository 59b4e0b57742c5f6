"""What `oracle` and `search` rely on: the bounds, the fingerprints, and that a variant's rollout is real play."""

import random

import numpy as np
import pytest

from autostore_env import Generator, Instance, Rules, Simulator
from autostore_env.agents import make_agent
from autostore_env.agents.pair.foresight.agent import Foresight
from autostore_env.agents.pair.foresight.potential import OVER_A_SHIFT
from autostore_env.agents.pair.planning.annealing import BEST, PLAYED, PRESENT, TRIED, new_walk, take_steps
from autostore_env.agents.pair.planning.lower_bounds import lower_bounds, new_scratch
from autostore_env.agents.pair.search.beam import write_fingerprints
from autostore_env.eval.episode import play
from autostore_env.pair.simulator import core_state
from autostore_env.pair.state import ROW_FIELDS, take_rows
from tests.agents.test_search import BLOCKS, SINGLE_ORDER_RULES, blocks, brute_force
from tests.reference import ALL_RULES, random_instance

pytestmark = pytest.mark.kernels


def bound(simulator):
    return lower_bounds(state := core_state(simulator), new_scratch(state))[0]


def test_a_blocker_counts_twice_where_it_must_cover_a_sooner_bin():
    assert bound(Simulator(blocks([[1, 2], [3], [4]], 3), BLOCKS)) == 1
    assert bound(Simulator(blocks([[1, 4], [2], [3]], 3), BLOCKS)) == 2
    # The only stack where bin 3 would block nothing is full.
    assert bound(Simulator(blocks([[1, 3], [2], [5, 4]], 2), BLOCKS)) == 2


def test_fingerprints_ignore_where_a_stack_stands_and_nothing_else():
    def fingerprint(stacks):
        state, prints = core_state(Simulator(blocks(stacks, 4), BLOCKS)), np.zeros(1, np.uint64)
        write_fingerprints(state, new_scratch(state).bay, prints)
        return prints[0]

    assert fingerprint([[1, 5], [2, 4], [3]]) == fingerprint([[3], [1, 5], [2, 4]])
    others = ([[1, 5], [2, 4], [3]], [[1, 5], [4, 2], [3]], [[1, 4], [2, 5], [3]], [[1, 5], [2], [3, 4]])
    assert len(set(map(fingerprint, others))) == len(others)


@pytest.mark.parametrize("rules", SINGLE_ORDER_RULES, ids="-".join)
def test_the_bound_holds_at_every_decision(rules):
    for seed in range(14):
        data, draw = random_instance(f"{rules}{seed}", most_side=2, most_height=3, most_lines=5), random.Random(seed)
        simulator = Simulator(Instance.from_dict(data), Rules(*rules))
        while not simulator.done:
            assert simulator.objective <= bound(simulator) <= brute_force(simulator) + 1e-9
            simulator.play(draw.choice(np.flatnonzero(simulator.action_mask())))


def variants(instance, rules, tries, temperature):
    """Anneal a random plan. Yields the state and the walk after each rollout."""
    plan = play(instance, make_agent("random"), rules).actions
    state = take_rows(core_state(Simulator(instance, rules)), np.zeros(2, np.int64))
    walk = new_walk(plan, instance.warehouse.stacks, np.random.default_rng(0))
    for rollout in range(20 if plan else 0):
        take_steps(state, walk, np.array([tries]), 1, temperature, 0.0, OVER_A_SHIFT)
        assert rollout or walk.plans[PRESENT, : walk.lengths[PRESENT]]["stack"].tolist() == plan
        yield state, walk


@pytest.mark.parametrize("tries", [0, 20])
def test_a_variant_leaves_the_state_that_playing_it_afresh_does(tries):
    for seed, rules in enumerate(ALL_RULES):
        instance, rules = Instance.from_dict(random_instance(seed, most_side=4)), Rules(*rules)
        for state, walk in variants(instance, rules, tries, 1.0):
            simulator = Simulator(instance, rules)
            simulator.play_all(walk.plans[TRIED, : walk.lengths[TRIED]]["stack"])
            assert walk.scores[TRIED] == (simulator.objective if simulator.done else np.inf)
            assert walk.scores[BEST] <= walk.scores.min() + 1e-9
            state.rows["charged"] = core_state(simulator).rows["charged"]  # Only an env's rewards need it.
            for name in state._fields[:ROW_FIELDS]:
                assert np.array_equal(getattr(state, name)[PLAYED], getattr(core_state(simulator), name)[0]), name


def test_the_estimate_is_exact_on_the_papers_task():
    # Without heat, only changes whose estimate is a gain are rolled out. So each must be one.
    steps = variants(Generator(order_size=5, depth=7).draw(0), Rules(), 50, 0.0)
    scores = [walk.scores[TRIED] for _, walk in steps]
    assert np.diff(scores).max() < 1e-6
    assert scores[-1] < scores[0] - 10


def test_foresight_plays_with_the_constants_of_the_task_that_it_is_given():
    instance, rules = Generator("shift", orders=4).draw(0), Rules("shift")
    assert play(instance, Foresight("relocation"), rules).actions == play(instance, Foresight("shift"), rules).actions
