"""The frozen suites, their stored plans, and `generate`."""

import json
from collections import Counter
from dataclasses import replace
from pathlib import Path

import gymnasium as gym
import pytest

from autostore_env import Generator, InputError, Instance, Rules, Simulator
from autostore_env.agents import make_agent
from autostore_env.eval import load_results, load_suite, run_benchmark
from autostore_env.eval.benchmark import frozen_suites, stored_plans as stored
from autostore_env.eval.benchmark.results import Facts
from autostore_env.eval.benchmark.suites import SUITES, Case, built_in_suite
from autostore_env.eval.episode import play
from autostore_env.problem.generator import PAPER_KINDS
from scripts import rebuild_plans

# Published figures rest on these. Never edit one: give the changed suite a new version.
CHECKSUMS = {
    "paper40": "81c0529d157912ec34f2f42800055756cd09c7eb4a3392f8386e3815cf4cd278",
    "paper40-order": "81c0529d157912ec34f2f42800055756cd09c7eb4a3392f8386e3815cf4cd278",
    "large": "09db83a686556a991426092912a968a4ba4f216305f3daf36732957e859c79cd",
    "shift": "ccf46965d5f278a2b3c38d60e9c9ca0d875ed2f08bf514dae8f2f13c49a4376a",
    "generalisation": "4f6f4ad738076383166003753af5adbb3d3fc8eb11203543eb5250dd76e55d5b",
    "long-shift": "6bc91693c74389dcb43644372a9c133aebe711ea3d2faf84d22b634494b7e04d",
    "bays": "dfdadd8cc0c0ca4acd055d4579ff06bfed25f3fea479557ae54ff46cc4f53cac",
    "bays-any": "aa77fc765b3ec6c721137f0a211ab0a04534ff03d6d41625df7bcb65f36a6c9a",
    "site": "a9159c6012d01ccb0189390e526abed32ae3ab6ec6b0216fc0ce884c4f98eda7",
    "site-variants": "c3c8f947c22c990c533953e635668c85abd18ed42daff5de9ce1dce57609aebc",
    "site-arrivals": "8cc79f723b723707040e8fa47a9557f99bdc0119cf010b84c6f3c210d56717b1",
}
# Drawing all of these would take a minute, so they are held to the last instance of each group.
LAST_OF_EACH_GROUP = {
    "long-shift-v2": "18897a039da71d12",
    "real": "c6633ebc5cb9167c",
    "real-variants": "b8b52faa8e7f5163",
    "site-hard": "df92801aa7557376",
}
SMALL = {"suite": "paper40", "groups": ["targets-1"], "quiet": True}


@pytest.mark.parametrize("name", sorted(set(SUITES) - set(CHECKSUMS)))
def test_a_large_suite_is_frozen(name):
    suite = built_in_suite(name)

    last = replace(suite, cases=tuple(suite.cases_of(group)[-1] for group in suite.groups))

    assert last.checksum[:16] == LAST_OF_EACH_GROUP[name]
    assert min(len(suite.cases_of(group)) for group in suite.groups) >= 8


@pytest.mark.parametrize("name", CHECKSUMS)
def test_a_suite_is_frozen_and_its_stored_plans_replay(name):
    suite = built_in_suite(name)
    plans = stored.stored_plans([suite])

    assert suite.checksum == CHECKSUMS[name] == frozen_suites.CHECKSUMS[name]
    if name not in rebuild_plans.TIME_LIMITS:
        return
    for case in suite.cases:
        mine = [plans[case.name, agent] for agent in sorted(rebuild_plans.TIME_LIMITS[name], reverse=True)]
        seconds = [plan.replay(case) for plan in mine]
        assert max(plan.bound or 0 for plan in mine) <= min(seconds) + 1e-6
        if name == "paper40":
            assert [*seconds, mine[1].bound] == pytest.approx([seconds[0]] * 3, abs=1e-4)
        if name.startswith("bays"):
            assert seconds == [mine[0].bound]
        if name == "paper40-order":
            assert 0 < mine[1].bound - 1e-6 <= seconds[1] <= seconds[0] + 1e-6


def test_the_site_suites_hold_what_generate_draws_and_only_arrivals_are_for_lead_time():
    at_once, arriving = (built_in_suite(name).cases[7] for name in ("site", "site-arrivals"))

    assert at_once.instance == Generator("site", orders=6000).draw(7, "test")
    assert (arriving.instance.rules, arriving.lookahead) == ({"objective": "lead_time"}, 20)
    assert arriving.instance.release_seconds[-1] / 3600 == pytest.approx(6000 / 77, rel=0.05)


def test_a_bay_needs_no_more_moves_where_any_stack_may_be_lifted_from(played):
    summary = run_benchmark(["bays", "bays-any"], ["oracle", "min-max"], groups=["3x6"], quiet=True)

    assert {job.entrant.name for job in played} == {"min-max"}
    assert set(summary["gap_to"]) == {"optimum"}
    restricted, free = summary.query("agent == 'oracle'")["mean"]
    assert free <= restricted <= summary["mean"][1]


def test_the_hard_sites_are_what_their_names_say():
    suite, usual = built_in_suite("site-hard"), Generator("site", orders=3000).draw(0, "test")
    slow, reshuffled = (suite.cases_of(group)[0].instance for group in ("half-speed", "reshuffled"))

    def seconds(instance):
        start = replace(instance, orders=instance.orders[:20], release_seconds=None)
        return play(start, make_agent("put-back", "site"), Rules("site")).objective

    def favourites(orders):
        return {name for name, _ in Counter(name for order in orders for name in order).most_common(50)}

    assert seconds(slow) == pytest.approx(2 * seconds(usual), rel=1e-4)
    assert len(favourites(reshuffled.orders[:1000]) & favourites(reshuffled.orders[1000:2000])) > 20
    assert len(favourites(reshuffled.orders[1000:2000]) & favourites(reshuffled.orders[2000:])) < 5


def test_paper40_has_each_kind_of_case_once():
    for instance, (targets, depth, _) in zip(load_suite("paper40").values(), PAPER_KINDS, strict=True):
        above = [stack[::-1].index(name) for stack in instance.stacks for name in instance.orders[0] if name in stack]
        assert (len(above), sum(above)) == (targets, targets * depth)


def test_an_env_with_a_cases_seed_draws_another_instance():
    env = gym.make("AutoStore/Relocation-v0", order_size=1, depth=3)
    env.reset(seed=0)
    heights = list(env.unwrapped.state.heights)

    assert heights == list(Simulator(Generator(order_size=1, depth=3).draw(0)).heights)
    assert heights != list(Simulator(load_suite("paper40")["paper40/t1-d3"]).heights)


def test_lookahead_is_compared_on_the_same_instances_and_groups_are_not_mixed(played):
    summary = run_benchmark("shift", ["paper"], groups=["skewed", "skewed-ahead"])

    assert played == []
    assert summary["group"].tolist() == ["skewed", "skewed-ahead"]
    assert summary["seconds"][0] == summary["seconds"][1]
    assert {case.group: case.lookahead for case in built_in_suite("shift").cases} == {
        "equal": 0,
        "equal-ahead": 5,
        "skewed": 0,
        "skewed-ahead": 5,
    }


def test_stored_plans_are_marked_and_give_gaps_without_a_solver(bench, played):
    done = bench("greedy oracle", "--group", "targets-3", suite="paper40")

    results = load_results("out")
    assert {job.entrant.name for job in played} == {"greedy"}
    assert results.groupby("agent")["stored"].all().to_dict() == {"greedy": False, "oracle": True}
    assert set(results["gap_to"]) == {"optimum"}
    assert "oracle †" in done.out
    assert "paper40 v1, 12 of 40 instances" in done.out
    assert max(map(len, done.out.splitlines())) <= 100


def test_recompute_solves_again_and_finds_the_stored_optima(played, tmp_path):
    run_benchmark(agents="greedy", out=tmp_path / "stored", **SMALL)
    run_benchmark(agents="greedy", out=tmp_path / "anew", recompute=True, **SMALL)

    before, anew = load_results(tmp_path / "stored"), load_results(tmp_path / "anew")
    assert not anew["stored"].any()
    assert [job.entrant.name for job in played].count("oracle") == 4
    assert anew.query("agent == 'oracle'")["seconds"].tolist() == pytest.approx(before["reference"].tolist())


@pytest.mark.parametrize("other", [{"closed": "none"}, {"objective": "moves"}, {"time_limit": 3}, {"gap": 0.1}])
def test_a_stored_plan_does_not_stand_in_for_another_question(played, other):
    assert not run_benchmark(agents="paper", **SMALL, **other)["stored"].any()
    assert len(played) == 4


def test_a_wrong_stored_plan_is_refused(played, monkeypatch, tmp_path):
    shipped = stored.read_plan_file("paper40")
    monkeypatch.setattr(stored, "FOLDER", tmp_path)
    wrong = [plan.model_copy(update={"seconds": plan.seconds - 1}) for plan in shipped.plans]
    stored.write_plan_file("paper40", shipped.model_copy(update={"plans": wrong}))

    with pytest.raises(InputError, match="the stored plan of"):
        run_benchmark(agents=["paper", "oracle"], **SMALL)


def test_rebuilding_finds_the_stored_plans_again(played, monkeypatch, tmp_path):
    def figures():
        plans = stored.stored_plans([small])
        return {key: (round(plan.seconds, 6), plan.time_limit, plan.rules) for key, plan in plans.items()}

    whole = built_in_suite("paper40")
    small = replace(whole, cases=whole.cases[:4])
    shipped = figures()
    monkeypatch.setattr(stored, "FOLDER", tmp_path)
    monkeypatch.setattr(rebuild_plans, "built_in_suite", lambda name: small)

    rebuild_plans.rebuild("paper40", tmp_path / "work")

    assert (figures(), len(shipped), len(played)) == (shipped, 8, 8)


def test_suites_lists_them(autostore, monkeypatch):
    monkeypatch.setattr("autostore_env.eval.benchmark.suites.SUITES", ("paper40",))

    listed = json.loads(autostore("suites", "--json").out)

    assert (listed["instances"], listed["checksum"], listed["stored"]) == (
        40,
        CHECKSUMS["paper40"],
        ["oracle", "paper"],
    )


def test_generate_writes_what_the_generator_draws(autostore, home):
    flags = ["--task", "shift", "--warehouse", "4x3x5", "--orders", 3, "--order-size", "2-4"]
    generator = Generator("shift", warehouse={"x": 4, "y": 3, "height": 5}, orders=3, order_size=(2, 4))

    autostore("generate", *flags, "--count", 2, "--seed", 7, "--out", "made")
    autostore("generate", *flags, "--stream", "validation", "--out", "one.json")
    autostore("generate", "--suite", "paper40", "--out", "frozen")

    assert [Instance.load(f"made/shift-{seed}.json") for seed in (7, 8)] == [generator.draw(7), generator.draw(8)]
    assert Instance.load("one.json") == generator.draw(0, "validation")
    assert Instance.load("frozen/t1-d7.json") == Generator(order_size=1, depth=7).draw(1, "test")
    assert "already exists" in autostore("generate", *flags, "--count", 9, "--out", "made").err
    assert len(list(Path("made").iterdir())) == 2


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--warehouse", "height=4,height=5"], "gives 'height' twice: as 4 and 5"),
        (["--warehouse", "4x4x5,x=6"], "gives 'x' twice"),
        (["--robots", 3], "belongs to the task 'site'"),
        (["--task", "site", "--ports", "left"], "--ports must be"),
        (["--count", 0], "--count must be"),
        (["--layout", "setled"], "Did you mean 'settled'?"),
        (["--suite", "paper40", "--seed", 3], "is frozen"),
        (["--count", 2, "--out", "x.json"], "one file can't hold 2"),
        (["--fill", 0.1, "--depth", 13], "no drawn layout"),
        (["--out", "mine.py/x"], "can't be written"),
    ],
)
def test_generate_leaves_nothing_after_bad_input(autostore, home, flags, cause):
    done = autostore("generate", "--out", "made", *flags)

    assert done.code == 2
    assert cause in done.err
    assert sorted(path.name for path in home.iterdir()) == ["mine.py", "two"]


def test_a_warm_up_is_played_and_not_scored():
    instance = Generator("shift", warehouse={"x": 4, "y": 3, "height": 5}, orders=30, order_size=(1, 4)).draw(0)
    case, rules = Case("x", ".", "shift", 0, lambda: instance, warm_up_orders=12), Rules("shift")
    actions = play(instance, make_agent("random", "shift"), rules).actions
    simulator = Simulator(instance, rules, record_events=True)
    simulator.play_all(actions)
    ends = [event.end for event in simulator.events if event.kind == "end_order"]

    scored = case.score(rules, actions).totals

    assert scored.seconds == pytest.approx(ends[29] - ends[11])
    assert scored.relocations == sum(event.kind == "set_blocker" and event.order >= 12 for event in simulator.events)
    assert (Facts.of(case).orders, Facts.of(case).lines) == (18, sum(map(len, instance.orders[12:])))


def test_the_long_shift_is_scored_on_its_last_1500_orders(played, tmp_path, autostore):
    summary = run_benchmark("long-shift", ["paper", "greedy"], tmp_path, groups=["skewed"], quiet=True)

    results = load_results(tmp_path)
    assert results[["orders", "warm_up_orders", "lines"]].drop_duplicates().to_numpy().tolist() == [[1500, 500, 7500]]
    assert results["batch"].tolist() == [1, 2, 1, 2]
    assert summary["orders_per_hour"].tolist() == pytest.approx((1500 * 3600 / summary["seconds"]).tolist())
    assert "4 of 4 rows" in autostore("verify", tmp_path).out
