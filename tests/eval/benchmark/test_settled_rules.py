"""`run`, `benchmark` and `solve` keep to a file's rules."""

import json
from pathlib import Path

import pytest

from autostore_env import Instance
from autostore_env.eval import load_results

pytestmark = pytest.mark.usefixtures("played")
MEANT = {"task": "shift", "closed": "none", "objective": "moves", "lookahead": 1}


@pytest.fixture(autouse=True)
def files(home, toy):
    toy.save("old.json")
    Instance(toy.warehouse, toy.stacks, toy.orders, rules=MEANT).save("meant.json")


@pytest.mark.parametrize(
    ("agent", "flags", "changed"),
    [
        ("greedy", [], {}),
        ("company-m", [], {"sequence": "received"}),
        ("paper", [], {}),
        ("greedy", ["--closed", "order", "--lookahead", 0], {"closed": "order", "lookahead": 0}),
        ("greedy", ["--task", "order"], {"task": "order"}),
    ],
)
def test_a_rule_is_the_flags_else_the_files_else_the_agents(autostore, bench, agent, flags, changed):
    wanted = {"sequence": "shortest_path"} | MEANT | changed

    ran = json.loads(autostore("run", "meant.json", "--agent", agent, *flags, "--json").out)
    done = bench(agent, *flags, suite="meant.json")

    assert (ran | ran["rules"]).items() >= wanted.items()
    assert load_results("out").iloc[0].to_dict().items() >= wanted.items()
    assert done.code == 0
    assert autostore("verify", "out").code == 0


def test_a_file_with_several_orders_and_no_task_is_refused_until_one_is_named(bench):
    refused = bench("greedy", suite="old.json")

    assert (refused.code, "old.json: the instance has 2 orders and names no task" in refused.err) == (2, True)
    assert bench("greedy", "--task", "shift", suite="old.json").code == 0


def test_source_any_stands_in_the_title_and_the_rows(bench, autostore):
    autostore("generate", "--preset", "bay", "--warehouse", "3x1x5", "--count", 2, "--out", "small")

    done = bench("min-max", "--source", "any", suite="small")

    assert "relocation task (received, none, source any)" in " ".join(done.out.split())
    assert load_results("out")["source"].tolist() == ["any"] * 2
    assert autostore("verify", "out").code == 0
    assert "source was 'any' and is now None" in bench("min-max", suite="small").err


def test_files_for_different_tasks_get_tables_of_their_own_and_are_no_suite(autostore, bench):
    ran = autostore("run", "two/a.json", "meant.json", "--agent", "greedy")
    Path("meant.json").rename("two/meant.json")

    assert ["task=relocation" in line for line in ran.out.splitlines() if "Played by" in line] == [True, False]
    assert "a suite has one task and objective" in bench("greedy").err
    assert bench("greedy", "--task", "order", "--objective", "seconds").code == 0


def test_solve_keeps_to_the_files_rules_and_says_what_it_leaves_out(autostore):
    refused, solved = autostore("solve", "meant.json", "--closed", "order"), autostore("solve", "old.json")

    assert (refused.code, "moves" in refused.err) == (2, True)
    assert "only the first of the file's 2 orders" in solved.err
