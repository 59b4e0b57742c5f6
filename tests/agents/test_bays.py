"""Block relocation, restricted and unrestricted: the bounds and both searches, against a plain breadth-first search."""

import csv
import json
import math
import random

import numpy as np
import pytest

from autostore_env import Generator, InputError, Instance, Rules, Simulator
from autostore_env.agents import make_agent
from autostore_env.agents.milp import solve
from autostore_env.agents.pair.bay.beam import BayBeam
from autostore_env.agents.pair.bay.deepening import Deepening
from autostore_env.agents.pair.planning.incumbent import Incumbent
from autostore_env.agents.pair.planning.lower_bounds import lower_bounds, new_scratch
from autostore_env.eval.episode import play
from autostore_env.importers import import_brp
from autostore_env.pair.simulator import core_state
from tests.reference import Reference, random_instance

both_sources = pytest.mark.parametrize("source", ["target", "any"])


def rules_of(source, objective="moves"):
    return Rules("relocation", "received", "none", objective, source=source)


def bay(stacks, height):
    """Block 1 leaves first."""
    return Instance({"x": len(stacks), "y": 1, "height": height}, stacks, [sorted(sum(stacks, []))])  # noqa: RUF017


def generated(seed, stacks, tiers):
    return Generator(preset="bay", warehouse={"x": stacks, "y": 1, "height": tiers + 2}).draw(seed)


def fewest_moves(game):
    """The least objective from where a `Reference` stands, over every sequence of moves."""
    height, never = game.w["height"], len(game.pending)
    most_side_lifts = 2 * height if game.source == "any" else 0

    def turn(name):
        return game.pending.index(name) if name in game.pending else never

    def set_down(stacks, source, load, next_turn, side_lifts):
        for stack in range(len(stacks)):
            if stack != source and len(stacks[stack]) < height:
                after, now = [list(each) for each in stacks], next_turn
                after[stack].append(load)
                while now < never and (top := [each for each in after if each[-1:] == [now]]):
                    top[0].pop()
                    now += 1
                yield tuple(sorted(map(tuple, after))), now, side_lifts if now == next_turn else 0

    def moves(stacks, next_turn, side_lifts):
        for source, stack in enumerate(stacks):
            aside = next_turn not in stack
            if stack and not (aside and side_lifts == most_side_lifts):
                lifted = (*stacks[:source], stack[:-1], *stacks[source + 1 :])
                yield from set_down(lifted, source, stack[-1], next_turn, side_lifts + aside)

    stacks = tuple(tuple(map(turn, stack)) for stack in game.stacks)
    if game.load is None:
        level = set(moves(stacks, 0, game.side_lifts))
    else:
        level = set(set_down(stacks, game.position["digger"], turn(game.load), 0, game.side_lifts))
    seen, count = set(level), game.relocations + 1
    while all(next_turn < never for _, next_turn, _ in level):
        level = {after for state in level for after in moves(*state)} - seen
        seen |= level
        count += 1
    return count


def positions(source, count):
    """Small crowded bays, some with bins that nobody wants, after a few random decisions or many wasted lifts."""
    for seed in range(count):
        draw = random.Random(seed)
        stacks, height = draw.choice([(2, 4), (3, 3), (3, 4), (4, 2), (4, 3)])
        bins = list(range(min((stacks - 1) * height + 1, 8) - draw.randint(0, 1)))
        layout = [[] for _ in range(stacks)]
        for name in bins:
            draw.choice([stack for stack in layout if len(stack) < height]).append(name)
        order = draw.sample(bins, len(bins) - draw.choice([0, 0, 3]))
        instance = Instance({"x": stacks, "y": 1, "height": height}, layout, [order])
        game = Reference(instance.to_dict(), "relocation", "received", "none", "moves", source)
        for _ in range(draw.choice([0, 1, 2, 4 * height - 2, 4 * height - 1, 4 * height])):
            if game.legal:
                aside = set(game.legal) - {game.stack_of(game.pending[0])}
                game.play(draw.choice(sorted(aside) or game.legal))
        if game.legal:
            (simulator := Simulator(instance, rules_of(source))).play_all(game.actions)
            yield simulator, fewest_moves(game)


def first_bound(simulator):
    return lower_bounds(state := core_state(simulator), new_scratch(state))[0]


def with_a_random_plan(simulator):
    best, ahead, agent = Incumbent(simulator, math.inf), simulator.clone(), make_agent("random")
    while not ahead.done:
        ahead.play(agent.act(ahead.observe("compact"), ahead))
    best.offer(ahead.actions)
    return best


@pytest.mark.kernels
@both_sources
def test_deepening_equals_brute_force_from_any_decision(source):
    compared = raised = 0
    for simulator, least in positions(source, 250):
        best = with_a_random_plan(simulator)
        deepening = Deepening(best)
        while not best.solved:
            assert best.bound <= least <= best.score
            deepening.search(3)  # Pausing must lose nothing.
        assert best.bound == best.score == least
        compared, raised = compared + 1, raised + (first_bound(simulator) < least)
    assert compared > 80
    assert raised > 5


@pytest.mark.kernels
@both_sources
def test_the_beam_alone_finds_legal_plans_and_nearly_always_the_best(source):
    missed = 0
    for simulator, least in positions(source, 100):
        BayBeam(best := with_a_random_plan(simulator)).search(100)
        assert best.score >= least
        missed += best.score > least
    assert missed <= (0 if source == "target" else 2)


def test_a_stuck_layer_adds_a_move():
    def bound(stacks, height=4):
        return first_bound(Simulator(bay(stacks, height), rules_of("any")))

    # Bin 4 blocks bin 1. It lands on 2 or 3, unless one of those is moved first.
    assert bound([[1, 4], [2], [3]]) == 2
    assert bound([[1, 4], [2], [5]]) == bound([[1, 4], [3, 2], []]) == 1
    # Bin 5 would take it, but its stack is full.
    assert bound([[1, 4], [2], [6, 5]], height=2) == 2
    # Four blocking bins, in two layers that each can only land on an earlier turn.
    assert bound([[1, 3, 5], [2, 4, 6]], height=6) == 6


def test_tidying_first_saves_a_move():
    # Bins 4 and 5 can only land on 2 or 3, and then move again. Moving 2 onto 3 first leaves them an empty stack.
    instance, oracle = bay([[1, 4, 5], [2], [3]], height=3), make_agent("oracle")
    restricted, unrestricted = (play(instance, oracle, rules_of(source)) for source in ("target", "any"))
    assert (restricted.objective, restricted.bound) == (4, 4)
    assert (unrestricted.actions, unrestricted.objective, unrestricted.bound) == ([1, 2, 0, 1, 0, 1], 3, 3)


@both_sources
@pytest.mark.parametrize("name", ["oracle", "search"])
def test_the_published_optima(public_data, name, source):
    agent, column = (
        make_agent(name, time_limit=600),
        "restricted_optimum" if source == "target" else "unrestricted_optimum",
    )
    with (public_data / "brp" / "optima.csv").open() as file:
        cases = list(csv.DictReader(file))[3::12]
    for case in cases:
        result = play(import_brp(public_data / "brp" / "caserta" / case["instance"]), agent, rules_of(source))
        assert result.objective == result.bound == int(case[column]), case["instance"]
    assert len(cases) == 40


@both_sources
def test_out_of_time_the_oracle_has_a_plan_and_a_true_bound(source):
    instance, rules = generated(0, stacks=5, tiers=5), rules_of(source)
    hasty, proved = (play(instance, make_agent("oracle", time_limit=limit), rules) for limit in (0, None))
    assert 0 < hasty.bound < proved.bound == proved.objective < hasty.objective
    assert (hasty.optimal, hasty.actions) == (False, play(instance, make_agent("min-max"), rules).actions)


def test_without_a_time_limit_the_oracle_stops_after_a_fixed_amount_of_work(monkeypatch):
    monkeypatch.setattr("autostore_env.agents.pair.bay.solving.MOST_SLOT_STEPS", 10_000_000)
    instance, oracle = generated(0, stacks=8, tiers=8), make_agent("oracle")
    first, second = (play(instance, oracle, rules_of("any")) for _ in range(2))
    assert (first.actions, first.bound) == (second.actions, second.bound)
    assert first.bound < first.objective < play(instance, make_agent("min-max"), rules_of("any")).objective


@pytest.mark.parametrize("name", ["min-max", "greedy", "company-m", "foresight"])
def test_a_rule_that_only_places_lifts_from_the_targets_stack(name):
    agent, instance = make_agent(name), generated(1, stacks=4, tiers=4)
    restricted, unrestricted = (play(instance, agent, rules_of(source)) for source in ("target", "any"))
    assert (unrestricted.actions[1::2], unrestricted.totals) == (restricted.actions, restricted.totals)
    observation = (simulator := Simulator(instance, rules_of("any"))).observe()
    observation["action_mask"][unrestricted.actions[0]] = 0
    with pytest.raises(InputError, match="lifts only from the next target's stack"):
        agent.act(observation, simulator)


def fewest_seconds(simulator, to_beat):
    if simulator.done or simulator.seconds >= to_beat:
        return min(simulator.seconds, to_beat)
    for stack in np.flatnonzero(simulator.action_mask()):
        (clone := simulator.clone()).play(stack)
        to_beat = fewest_seconds(clone, to_beat)
    return to_beat


def test_search_equals_brute_force_where_seconds_count():
    agent, compared = make_agent("search", base="greedy", time_limit=600), 0
    for seed in range(16):
        instance = Instance.from_dict(random_instance(seed, most_side=2, most_height=3, most_orders=1))
        simulator, result = (
            Simulator(instance, rules_of("any", "seconds")),
            play(instance, agent, rules_of("any", "seconds")),
        )
        if not simulator.done:
            assert first_bound(simulator) <= result.objective + 1e-9
            assert result.bound == pytest.approx(fewest_seconds(simulator, result.objective + 0.01))
            compared += 1
    assert compared >= 5


def test_search_anneals_a_large_grid_as_it_does_under_the_usual_rule():
    instance = Generator(warehouse={"x": 5, "y": 4, "height": 8}, fill=0.7, order_size=2, depth=4).draw(2)
    agent = make_agent("search", base="greedy", time_limit=600)
    usual, free = (play(instance, agent, rules_of(source, "seconds")) for source in ("target", "any"))
    assert free.objective == pytest.approx(usual.objective)
    assert free.objective < play(instance, make_agent("greedy"), rules_of("any", "seconds")).objective - 0.1


def test_the_milp_refuses_any_source(autostore, tmp_path):
    Instance({"x": 2, "y": 1, "height": 2}, [[1, 2], []], [[1]], rules={"source": "any"}).save(
        path := tmp_path / "b.json"
    )
    with pytest.raises(InputError, match="can't play source='any'"):
        solve(path)
    for command in (["solve"], ["run", "--agent", "oracle"], ["run", "--agent", "paper", "--closed", "none"]):
        finished = autostore(*command, path)
        assert finished.code == 2
        assert "can't play source='any'" in finished.err + finished.out
    row = json.loads(autostore("run", path, "--agent", "oracle", "--objective", "moves", "--json").out)
    assert (row["actions"], row["relocations"], row["optimal"]) == ([0, 1], 1, True)
