import math

import pytest

from autostore_env import Generator, Instance, Rules, Simulator
from autostore_env.agents import make_agent
from autostore_env.agents.milp.outline import NotCovered, Outline
from autostore_env.agents.milp.solvers import solve_with_highs
from autostore_env.agents.pair.oracle.branch_and_bound import BranchAndBound
from autostore_env.agents.pair.oracle.order_model import OrderModel
from autostore_env.agents.pair.oracle.order_problem import Blocks
from autostore_env.agents.pair.oracle.relaxation import relax
from autostore_env.eval.episode import play
from tests.reference import ALL_RULES, brute_force, random_instance


@pytest.fixture(scope="module")
def oracle():
    return make_agent("oracle")


@pytest.fixture(scope="module")
def paper():
    return make_agent("paper")


def searched(simulator):
    """The optimum by branch and bound alone, and the bound that it starts from."""
    search = BranchAndBound(simulator)
    first_bound, replay = search.bound, simulator.clone()
    replay.play_all(search.search(1e9, 10**9))
    assert search.bound == pytest.approx(replay.objective)
    return replay.objective, first_bound


@pytest.mark.kernels
@pytest.mark.parametrize("rules", [rules for rules in ALL_RULES if rules[0] != "shift"], ids="-".join)
def test_it_equals_brute_force_on_tiny_grids(oracle, paper, rules):
    compared, first = 0, 20 * ALL_RULES.index(rules)
    for seed in range(first, first + 14):
        data = random_instance(seed, most_orders=1)
        instance, best = Instance.from_dict(data), brute_force(data, *rules, most_nodes=150)
        if best is None or (simulator := Simulator(instance, Rules(*rules))).done:
            continue
        result, (found, first_bound) = play(instance, oracle, Rules(*rules)), searched(simulator)
        compared += 1
        assert (result.objective, result.bound, found) == pytest.approx((best, best, best), abs=1e-5)
        assert first_bound <= best + 1e-9
        assert best <= play(instance, paper, Rules(*rules)).objective + 1e-9
    assert compared >= 4


def test_no_relaxation_of_the_order_task_is_above_the_optimum(paper):
    compared = tight = 0
    for seed in range(120):
        instance = Instance.from_dict(random_instance(seed, most_side=3, most_orders=1))
        rules = Rules("order", ["shortest_path", "received"][seed % 2], ["order", "pending"][seed % 4 // 2])
        if (simulator := Simulator(instance, rules)).done:
            continue
        try:
            outline = Outline.of(simulator, rules.closed, carrier=True)
        except NotCovered:
            continue
        blocks = Blocks.of(outline, instance.warehouse.port_seconds)
        best, (lowest, pricing) = searched(simulator)[0], relax(blocks, play(instance, paper, rules).actions, math.inf)
        model = OrderModel(pricing, pricing.slot_bounds(), best + 1e-6, math.inf)
        run = solve_with_highs(model.lp, {"mip_rel_gap": 0.0}, math.inf, lambda *_: None)
        assert run.stop == "finished"
        assert max(lowest, run.bound) <= best + 1e-6
        compared, tight = compared + 1, tight + (run.bound > best - 1e-6)
    assert compared >= 30
    assert tight >= compared / 2


def test_it_proves_a_small_order_optimal_and_beats_paper(oracle, paper):
    instance = Generator(order_size=3, depth=3, spread="near").draw(4, "validation")

    result = play(instance, oracle, Rules("order"))

    assert result.optimal
    assert result.objective < play(instance, paper, Rules("order")).objective - 1


@pytest.mark.parametrize("task", ["relocation", "order"])
@pytest.mark.parametrize("closed", ["order", "pending", "none"])
def test_without_time_it_has_a_legal_plan_and_claims_no_proof(task, closed):
    instance = Generator(order_size=5, depth=7).draw(0)

    result = play(instance, make_agent("oracle", task, time_limit=0), Rules(task, closed=closed))

    assert 0.5 * result.objective < result.bound < 0.99 * result.objective


def test_once_the_episode_leaves_its_plan_it_plans_again_and_drops_its_bound(oracle, toy):
    simulator = Simulator(toy, Rules())
    assert (oracle.act(simulator.observe(), simulator.clone()), oracle.bound) == (2, pytest.approx(18))

    simulator.play(1)
    while not simulator.done:
        simulator.play(oracle.act(simulator.observe(), simulator.clone()))

    # Sending bin 3 to stack 1 adds 2 s of driving, and leaves one slot there for bin 6.
    assert (simulator.actions, simulator.seconds, oracle.bound) == ([1, 2, 1], pytest.approx(20), None)


def test_a_gap_ends_the_search_early_and_gives_the_same_plan_each_time():
    instance, agent = Generator(order_size=5, depth=7).draw(1), make_agent("oracle", "order", gap=0.01)

    first, second = (play(instance, agent, Rules("order")) for _ in range(2))

    assert (first.actions, first.bound) == (second.actions, second.bound)
    assert 0.99 * first.objective <= first.bound + 1e-5


def test_a_shift_has_no_oracle(autostore, toy, tmp_path):
    toy.save(tmp_path / "toy.json")

    finished = autostore("run", tmp_path / "toy.json", "--task", "shift", "--agent", "oracle")

    assert finished.code == 2
    assert all(word in finished.err for word in ("no oracle", "paper", "company-m", "ppo"))
