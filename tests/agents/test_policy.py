"""`ppo`, `foresight` and the policy files."""

import json
import random
import shutil

import gymnasium as gym
import numpy as np
import pytest
import safetensors.numpy

from autostore_env import Generator, InputError, Instance, Rules, Simulator
from autostore_env.agents import make_agent
from autostore_env.agents.batch_agent import FIRST_ROW
from autostore_env.agents.learned.shortlist.bay_lens import BayLens, BlockerShaping
from autostore_env.agents.learned.shortlist.pair_lens import STACK_FEATURES, PairLens
from autostore_env.agents.learned.storage import SHIPPED
from autostore_env.agents.pair.foresight.constants import table_for
from autostore_env.agents.pair.foresight.order_estimates import pace
from autostore_env.agents.pair.foresight.potential import future_seconds
from autostore_env.eval.episode import play
from autostore_env.pair.simulator import core_state
from autostore_env.problem.presets import BAY_RULES
from tests.conftest import ROOT
from tests.reference import ALL_RULES, brute_force, random_instance

SAMPLE = ROOT / "tests/samples/run-v1"


@pytest.mark.kernels
@pytest.mark.parametrize("name", ["ppo", "foresight"])
def test_only_legal_stacks_under_every_rule(name):
    agents, decisions = {task: make_agent(name, task) for task in ("relocation", "order", "shift")}, 0
    for seed in range(300):
        rules = Rules(*ALL_RULES[seed % len(ALL_RULES)], lookahead=seed % 3)
        simulator, agent = (
            Simulator(Instance.from_dict(random_instance(seed, most_lines=16)), rules),
            agents[rules.task],
        )
        while not simulator.done:
            action = agent.act(None, simulator.clone())
            assert simulator.action_mask()[action]
            if name == "ppo":
                chances = agent.probabilities(None, simulator)
                assert chances[simulator.action_mask()].sum() == pytest.approx(1)
                assert chances[action] == chances.max()
            simulator.play(action)
        decisions += len(simulator.actions)
    assert decisions > 1000


def test_foresight_as_shipped_plans_a_single_dig_exactly():
    shipped, planless, missed = make_agent("foresight", "relocation"), make_agent("greedy", "relocation"), 0
    for seed in range(60):
        data = random_instance(seed)
        data["orders"] = [[max(data["stacks"], key=len)[0]]]
        instance, best = Instance.from_dict(data), brute_force(data)
        assert play(instance, shipped, Rules()).objective == pytest.approx(best)
        missed += play(instance, planless, Rules()).objective > best + 1e-6
    assert missed, "these cases don't need the plan"


def test_features_by_hand(toy):
    [stacks], [candidates], _ = make_agent("ppo", "relocation").lens.look(
        core_state(Simulator(toy, Rules())), FIRST_ROW
    )
    assert sorted(stacks[:3]) == [-1, 1, 2]
    features = dict(zip(STACK_FEATURES, candidates[stacks.tolist().index(1)], strict=True))
    # Stack 1 is 2 s away, 1 s from the next dig, and a second dearer than stack 2. Twice the unit is 9.6 s.
    expected = {"detour": 4 / 9.6, "time_over_best": 1 / 9.6, "room": 2 / 8, "its_blockers": 1 / 8, "fillable": 0.5}
    assert {name: features[name] for name in expected} == pytest.approx(expected)


def test_the_burden_of_a_set_down_is_the_change_in_the_layouts_cost():
    simulator = Simulator(Generator("shift", orders=1, order_size=1, depth=5).draw(0), Rules("shift"))
    [stacks], [features], _ = PairLens(8, table_for("shift")).look(core_state(simulator), FIRST_ROW)
    burdens = 2 * pace(core_state(simulator), 0)[1] * features[:, STACK_FEATURES.index("burden")]
    after = []
    for stack in stacks:
        clone = simulator.clone()
        clone.play(stack)
        after.append(future_seconds(core_state(clone), FIRST_ROW)[0])
    assert np.allclose(np.diff(after), np.diff(burdens), atol=1e-4)
    assert np.ptp(burdens) > 0.1


@pytest.mark.parametrize("name", ["ppo", "foresight"])
@pytest.mark.parametrize("spared", [0, 2])
def test_a_popular_bin_or_a_known_order_is_not_buried(name, spared):
    # The blocker goes to one of two stacks that mirror each other.
    stacks = [[f"{stack}.{layer}" for layer in range(11)] for stack in range(3)]
    warehouse, top = {"x": 3, "y": 1, "port": [1, 1]}, stacks[spared][-1]
    demand = {each: 1.0 for stack in stacks for each in stack}
    popular = Instance(warehouse, stacks, [["1.9"]], demand | dict.fromkeys(stacks[2 - spared], 0.01) | {top: 100.0})
    known = Instance(warehouse, stacks, [["1.9"], [top]])
    for instance in (popular, known):
        assert play(instance, make_agent(name, "shift"), Rules("shift", lookahead=1)).actions[0] == 2 - spared


def test_a_policy_stored_in_version_1_plays_as_it_did():
    instance = Generator("shift", warehouse={"x": 5, "y": 4, "height": 6}, orders=6).draw(0)
    actions = play(instance, make_agent(SAMPLE, "shift"), Rules("shift", lookahead=1)).actions
    assert actions == json.loads((SAMPLE / "expected-actions.json").read_text())


def test_a_shortlist_stored_in_version_2_plays_as_it_did():
    folder, instance = (
        SAMPLE.with_name("shortlist-run-v3"),
        Generator("order", warehouse={"x": 4, "y": 3, "height": 5}, order_size=4).draw(0),
    )
    actions = play(instance, make_agent(folder, "order"), Rules("order")).actions
    assert actions == json.loads((folder / "expected-actions.json").read_text())


@pytest.mark.parametrize("dispatch", ["rule", "agent"])
def test_a_sites_stored_shortlist_plays_as_it_did(dispatch):
    """If this fails, the lens's features mean something else, and need a new kind."""
    folder, grid = SAMPLE.with_name("site-run-v4"), {"x": 7, "y": 6, "height": 6}
    instance = Generator("site", preset="real", warehouse=grid, fill=0.9, robots=4, ports=2, orders=6).draw(0)
    actions = play(instance, make_agent(folder, "site"), Rules("site", dispatch=dispatch)).actions
    assert actions == json.loads((folder / "expected-actions.json").read_text())[dispatch]


def test_a_kind_of_a_later_release_is_refused(tmp_path):
    folder = shutil.copytree(SHIPPED["ppo"] / "bay", tmp_path / "policy")
    (folder / "policy.json").write_text((folder / "policy.json").read_text().replace("shortlist/1", "shortlist/2"))
    with pytest.raises(InputError, match="'bay-shortlist/2' is none of"):
        make_agent(folder, "relocation")


def test_a_bays_features_by_hand():
    # The turns are the ids. Bin 5 must leave the target 0. Stack 1 holds 3 under 4, and stack 2 is good for either.
    bay = Instance({"x": 3, "y": 1, "height": 4}, [[2, 0, 5], [1, 3, 4], [6]], [range(7)])
    simulator, lens = Simulator(bay, Rules(**BAY_RULES, source="any")), BayLens(3)

    def look(*names):
        [stacks], [features], _ = lens.look(core_state(simulator), FIRST_ROW)
        return stacks.tolist(), features[:, [lens.CANDIDATE_FEATURES.index(name) for name in names]].tolist()

    # Lifting 6 empties its stack, but it then blocks elsewhere.
    assert look("target_stack", "load_blocks", "emptied", "good") == (
        [0, 1, 2],
        [[1, 1, 0, 1], [0, 1, 0, 1], [0, 0, 1, 0]],
    )
    simulator.play(0)
    assert look("good", "last_slot", "still_takes") == (
        [2, 1, -1],
        [[1, pytest.approx(1 / 3), pytest.approx(4 / 3)], [0, 1, 0], [0, 0, 0]],
    )


def test_the_blockers_shaping_charges_only_the_moves_beyond_the_blocking_bins():
    bay = Instance({"x": 3, "y": 1, "height": 4}, [[2, 0, 5], [1, 3, 4], [6]], [range(7)])
    env = gym.make("AutoStore/Relocation-v0", instance=bay, **BAY_RULES, source="any", shaping=BlockerShaping())
    env.reset()
    # 5 goes to a good stack. Then 5, which blocks nothing, is lifted, and lands where it blocks.
    assert [env.step(action)[1] for action in (0, 2, 2, 0)] == [0, 0, -1, -1]


@pytest.mark.parametrize("source", ["target", "any"])
def test_ppo_makes_fewer_moves_on_bays_than_min_max(source):
    bays, rules = (
        [Generator(preset="bay").draw(seed, "validation") for seed in range(30)],
        Rules(**BAY_RULES, source=source),
    )
    ppo, min_max = (make_agent(name, "relocation") for name in ("ppo", "min-max"))
    assert sum(play(bay, ppo, rules).objective - play(bay, min_max, rules).objective for bay in bays) < 0


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"version": 4}, "newer than this release"),
        ({"format": "other"}, "format must be"),
        ({"network": {"width": 9}}, r"policy\.safetensors: tensor 'stack_in' must be float32 \(32, 9\)"),
        ({"network": {"shortlist": 10**9}}, "network.shortlist should be less"),
        ({"constants": {}}, "constants.idle_digger must be a number"),
        ({"orign": "x"}, "Did you mean 'origin'"),
    ],
)
def test_a_bad_description_is_refused(tmp_path, change, message):
    folder = shutil.copytree(SAMPLE, tmp_path / "policy")
    (folder / "policy.json").write_text(json.dumps(json.loads((SAMPLE / "policy.json").read_text()) | change))
    with pytest.raises(InputError, match=message):
        make_agent(folder)


@pytest.mark.kernels
def test_damaged_weights_are_refused_or_still_play_legally(tmp_path):
    folder, draw, refused = shutil.copytree(SAMPLE, tmp_path / "policy"), random.Random(0), 0
    whole = (SAMPLE / "policy.safetensors").read_bytes()
    weights = safetensors.numpy.load(whole)
    damaged = [b"", whole[:100], safetensors.numpy.save(weights | {"score": weights["score"] * np.nan})]
    for _ in range(60):
        at = draw.randrange(len(whole))
        damaged.append(whole[:at] + draw.randbytes(4) + whole[at + 4 :])
    for content in damaged:
        (folder / "policy.safetensors").write_bytes(content)
        try:
            make_agent(folder)  # Plays a toy instance, and so refuses an illegal action without naming the file.
        except InputError as error:
            assert "policy.safetensors" in str(error)
            refused += 1
    assert 3 < refused < len(damaged)


def test_another_rows_view_is_not_taken_for_a_simulator():
    envs = gym.make_vec("AutoStore/Relocation-v0", 2)
    envs.reset(seed=0)
    for wrong in (None, envs.state(1)):
        with pytest.raises(InputError, match="needs a simulator"):
            make_agent("ppo", "relocation").act(None, wrong)
