import csv
import errno
import json
import os
import signal
import tempfile
from pathlib import Path
from unittest.mock import Mock

import gymnasium as gym
import highspy
import numpy as np
import pulp
import pytest

from autostore_env import Generator, InputError, Instance, Rules, Simulator
from autostore_env.agents import make_agent
from autostore_env.agents.milp import digging, export_model, solve
from autostore_env.agents.milp.dig_problem import DigProblem
from autostore_env.agents.milp.literal import LiteralModel
from autostore_env.agents.milp.outline import NotCovered, Outline
from autostore_env.agents.milp.solvers import SolverRun, find_solver, solve_with_highs
from autostore_env.eval.episode import play
from autostore_env.io.scratch_folders import PREFIX, remove_scratch_folders, scratch_folder
from tests.agents.test_search import brute_force as best_of
from tests.reference import brute_force, random_instance

MODELS = [{"formulation": "literal"}, {"prune": False}, {}]


def small(seed):
    warehouse = {"x": 5, "y": 3, "height": 6, "acceleration": [None, 0.8][seed % 2], "grip_seconds": seed % 3}
    return Generator(warehouse=warehouse, fill=0.65, order_size=3, depth=2).draw(seed)


@pytest.fixture(scope="module")
def hard():
    return Generator(order_size=10, depth=10, spread="near").draw(34, "validation")


@pytest.fixture
def toy_file(toy, tmp_path):
    toy.save(path := tmp_path / "toy.json")
    return path


@pytest.mark.parametrize("solver", ["HiGHS", "CBC"])
@pytest.mark.parametrize("model", MODELS)
def test_an_optimum_worked_by_hand(toy, model, solver):
    # Driving in and lifting bins 3, 2 and 6 take 1 + 1 + 2 + 2 s. Sending them to stacks 2, 1 and 1 takes drives of
    # 2 + 3 + 1 s, each the shortest possible, and hoists of 3 + 2 + 1 s, which no plan beats.
    solution = solve(toy, solver=solver, **model)

    assert (solution.status, solution.actions) == ("optimal", [2, 1, 1])
    assert (solution.seconds, solution.bound, solution.gap) == pytest.approx((18, 18, 0))


@pytest.mark.parametrize("seed", range(6))
def test_formulations_and_solvers_have_one_optimum(seed):
    closed = ["order", "pending"][seed // 3]
    found = [solve(small(seed), closed=closed, warm_start=seed % 2 == 0, **model) for model in MODELS]
    found.append(solve(small(seed), closed=closed, solver="cbc", prune=False))

    assert {solution.status for solution in found} == {"optimal"}
    assert [solution.seconds for solution in found] == pytest.approx([found[0].seconds] * 4, abs=1e-6)


@pytest.mark.kernels
def test_the_model_equals_brute_force_wherever_it_claims_to_apply():
    compared = 0
    for seed in range(60):
        data, rules = (
            random_instance(seed),
            (["shortest_path", "received"][seed % 2], ["order", "pending"][seed % 4 // 2]),
        )
        best = brute_force(data, "relocation", *rules, most_nodes=300)
        try:
            solutions = [solve(Instance.from_dict(data), sequence=rules[0], closed=rules[1], **each) for each in MODELS]
        except InputError:
            continue
        if best:
            compared += 1
            assert [(each.seconds, each.bound) for each in solutions] == [pytest.approx((best, best), abs=1e-5)] * 3
    assert compared >= 15


@pytest.mark.parametrize("seed", range(4))
def test_pruning_keeps_the_optimum_on_the_default_warehouse(seed):
    instance = Generator(order_size=3 + seed % 2, depth=7).draw(seed)

    assert solve(instance).seconds == pytest.approx(solve(instance, prune=False).seconds, abs=1e-6)


def test_the_literal_model_stacks_bins_in_the_order_of_digging(toy):
    def stop_with(*slots):
        model = LiteralModel(DigProblem.of(Outline.of(Simulator(toy, Rules()), "order")), np.inf)
        for name in slots:
            model.lp.variablesDict()[f"put_{name}"].lowBound = 1
        return solve_with_highs(model.lp, {}, np.inf, lambda *_: None).stop

    assert stop_with("0_2_1", "1_2_2") == "finished"
    assert stop_with("0_2_2", "1_2_1") == "infeasible"  # (5)
    assert stop_with("0_1_2", "1_1_3", "2_2_2") == "infeasible"  # (4)
    assert stop_with("2_0_1") == "infeasible"  # (7)


@pytest.mark.parametrize(
    ("stacks", "order", "rules", "cause"),
    [
        ([[1, 2, 3], [4], [], []], [1], ("received", "none"), "closed=none"),
        ([[1, 2, 3], [4], [], []], [1, 2], ("received", "order"), "itself a blocker"),
        ([[1, 2, 3], [4, 5, 6], [7, 8], [9, 10]], [1, 4], ("received", "order"), "don't fit"),
    ],
)
def test_cases_outside_the_model_are_refused(stacks, order, rules, cause):
    instance = Instance({"x": 2, "y": 2, "height": 3}, stacks, [order])

    with pytest.raises(NotCovered, match=cause):
        Outline.of(Simulator(instance, Rules("relocation", *rules)), rules[1])
    with pytest.raises(InputError, match="oracle"):
        solve(instance, sequence=rules[0], closed=rules[1])


@pytest.mark.parametrize("solver", ["HiGHS", "CBC"])
@pytest.mark.parametrize("model", MODELS)
def test_without_time_the_plan_is_greedys_and_nothing_is_proved(hard, model, solver):
    solution = solve(hard, time_limit=0, solver=solver, **model)

    assert (solution.status, solution.bound, solution.gap) == ("time_limit", None, None)
    assert solution.actions == play(hard, make_agent("greedy"), Rules()).actions


def test_a_gap_stops_the_solver_early_and_the_trace_leads_there(hard):
    solution = solve(hard, gap=0.1, prune=False)
    times, incumbents, bounds = zip(*solution.trace, strict=True)

    assert solution.status == "gap"
    assert 1e-6 < solution.gap <= 0.1
    assert list(times) == sorted(times)
    assert incumbents[0] == pytest.approx(play(hard, make_agent("greedy"), Rules()).objective)
    assert (incumbents[-1], bounds[-1]) == pytest.approx((solution.seconds, solution.bound))


def test_the_solver_gets_the_warm_start_unless_it_is_turned_off(monkeypatch):
    given, usual = [], highspy.Highs.setSolution
    monkeypatch.setattr(highspy.Highs, "setSolution", lambda *arguments: given.append(usual(*arguments)))

    solve(small(0), prune=False, warm_start=False)
    assert given == []
    solve(small(0), prune=False)
    assert given == [highspy.HighsStatus.kOk]


def test_cbc_has_no_bound_where_it_stops_at_a_gap():
    solution = solve(small(1), solver="CBC", gap=0.1, prune=False)

    assert (solution.status, solution.bound) == ("gap", None)


@pytest.fixture
def ctrl_c_in_the_solver(monkeypatch):
    usual, sent = digging.Digging.note, []

    def note(self, incumbent, bound):
        if signal.getsignal(signal.SIGINT) is not signal.default_int_handler and not sent:
            sent.append(os.kill(os.getpid(), signal.SIGINT))
        usual(self, incumbent, bound)

    monkeypatch.setattr(digging.Digging, "note", note)
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    assert signal.signal(signal.SIGINT, before) is signal.default_int_handler


def test_an_interrupted_solve_gives_its_best_plan(hard, ctrl_c_in_the_solver, autostore, tmp_path):
    hard.save(tmp_path / "hard.json")

    finished = autostore("solve", tmp_path / "hard.json", "--no-prune", "--json")

    row, replay = json.loads(finished.out), Simulator(hard)
    replay.play_all(row["actions"])
    assert (finished.code, row["status"], replay.done, replay.seconds) == (130, "interrupted", True, row["seconds"])


def test_an_interrupted_agent_stops(hard, request):
    agent = make_agent("paper")
    request.getfixturevalue("ctrl_c_in_the_solver")

    with pytest.raises(KeyboardInterrupt):
        play(hard, agent, Rules())


def test_a_solver_that_is_missing_or_misspelt_is_named(toy_file, autostore):
    missing = next(name for name in pulp.listSolvers() if name not in pulp.listSolvers(onlyAvailable=True))

    absent = autostore("solve", toy_file, "--solver", missing)
    misspelt = autostore("run", toy_file, "--task", "order", "--agent", "paper", "--solver", "hihgs")

    assert (absent.code, misspelt.code) == (2, 2)
    assert f"{missing}' is not installed" in absent.err
    assert "Did you mean 'highs'" in misspelt.err


@pytest.mark.parametrize("suffix", ["lp", "mps"])
@pytest.mark.parametrize("formulation", ["compact", "literal"])
def test_an_exported_model_has_the_tasks_optimum(toy, tmp_path, formulation, suffix):
    export_model(toy, path := tmp_path / f"model.{suffix}", formulation=formulation)

    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.readModel(str(path))
    highs.run()
    assert highs.getInfo().objective_function_value == pytest.approx(18)


def test_the_command_writes_its_files_once(toy_file, tmp_path, autostore):
    model, trace = tmp_path / "model.lp", tmp_path / "trace.csv"
    command = ("solve", toy_file, "--formulation", "literal", "--export", model, "--trace", trace)

    assert autostore(*command).out.split()[-5:-1] == ["optimal", "18.00", "18.00", "0.00%"]
    last = list(csv.DictReader(trace.read_text().splitlines()))[-1]
    assert (last["incumbent"], last["bound"]) == ("18", "18")
    assert all(f"c{number}_" in model.read_text() for number in range(2, 8))
    model.unlink()
    assert (autostore(*command).code, model.exists()) == (2, False)
    assert autostore(*command, "--overwrite").code == 0
    assert ".lp or .mps" in autostore("solve", toy_file, "--export", tmp_path / "model.txt").err


@pytest.mark.parametrize("closed", ["order", "pending"])
def test_a_solve_from_the_middle_of_an_episode_equals_brute_force(closed):
    instance = Instance({"x": 3, "y": 2, "height": 4}, [[1, 2, 3, 4], [5], [], [6, 7, 8], [9, 10], [11]], [[1, 6]])
    env = gym.make("AutoStore/Relocation-v0", instance=instance, closed=closed)
    observation, _ = env.reset()
    for left in range(4, -1, -1):
        observation, *_ = env.step(np.flatnonzero(observation["action_mask"])[-1])
        state = env.unwrapped.state
        before, solution, replay = state.seconds, solve(state), state.clone()
        replay.play_all(solution.actions)
        assert (solution.status, len(solution.actions), replay.done, state.seconds) == ("optimal", left, True, before)
        assert [solution.seconds, solution.bound, replay.seconds] == pytest.approx([best_of(state.clone())] * 3)
    assert solution.seconds > solve(instance, closed=closed).seconds + 0.1


def test_a_state_keeps_its_own_task_and_rules(toy):
    with pytest.raises(InputError, match="this state is of the task 'order'"):
        solve(Simulator(toy, Rules("order")))
    with pytest.raises(InputError, match="played under closed=order, so closed can't be 'pending'"):
        solve(Simulator(toy, Rules()), closed="pending")


def test_a_files_rules_hold_unless_the_caller_names_others():
    # Under `received`, the digger drives to the far stack first. Both blockers go beside the last target.
    warehouse, stacks, order = {"x": 6, "y": 1, "height": 3}, [[1, 2], [], [], [], [], [3, 4]], [3, 1]
    plain, ruled = (
        Instance(warehouse, stacks, [order]),
        Instance(warehouse, stacks, [order], rules={"sequence": "received"}),
    )
    assert (solve(plain).actions, solve(ruled).actions) == ([4, 4], [1, 1])
    assert solve(ruled, sequence="shortest_path").seconds == solve(plain).seconds < solve(ruled).seconds
    with pytest.raises(InputError, match="minimises seconds, and these rules have objective='moves'"):
        solve(Instance(warehouse, stacks, [order], rules={"objective": "moves"}))


def test_a_bound_above_a_replayed_plan_is_an_error(toy, monkeypatch):
    monkeypatch.setattr(digging, "run_solver", lambda *_, **__: SolverRun(False, 100.0, "finished"))
    with pytest.raises(InputError, match="lower bound of 100 is wrong: a replayed plan costs 18"):
        solve(toy, prune=False)


def test_an_export_on_a_full_disk_says_so(toy_file, tmp_path, autostore, monkeypatch):
    monkeypatch.setattr(pulp.LpProblem, "writeLP", Mock(side_effect=OSError(errno.ENOSPC, "No space left on device")))
    finished = autostore("solve", toy_file, "--export", tmp_path / "model.lp")
    assert (finished.code, list(tmp_path.iterdir())) == (2, [toy_file])
    assert "No space left" in finished.err


@pytest.fixture
def spaced_folder(tmp_path, monkeypatch):
    (folder := tmp_path / "my files").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    find_solver.cache_clear()
    yield folder
    find_solver.cache_clear()


def own_cbc(folder, script, monkeypatch):
    (folder / "cbc").write_text(f"#!/bin/sh\n{script}\n")
    (folder / "cbc").chmod(0o755)
    monkeypatch.setenv("PATH", f"{folder}{os.pathsep}{os.environ['PATH']}")


def test_cbc_works_in_a_folder_with_a_space_and_leaves_it_empty(toy, spaced_folder):
    assert solve(toy, solver="CBC", prune=False, time_limit=60).status == "optimal"
    assert list(spaced_folder.iterdir()) == []


def test_a_cbc_on_the_path_comes_first(toy, tmp_path, spaced_folder, monkeypatch):
    own_cbc(tmp_path, "exit 7", monkeypatch)
    with pytest.raises(InputError, match=f"{tmp_path}/cbc ended with status 7"):
        solve(toy, solver="CBC", prune=False)
    assert list(spaced_folder.iterdir()) == []


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGHUP])
def test_a_fatal_signal_first_ends_cbc_and_removes_its_files(toy, tmp_path, spaced_folder, monkeypatch, number):
    # This CBC sends the signal to the test, where `raise_signal` notes the end of the process in place of causing it.
    own_cbc(tmp_path, f"echo $$ > '{tmp_path}/pid'; sleep 0.3; kill -{number.value} $PPID; exec sleep 60", monkeypatch)
    monkeypatch.setattr(signal, "raise_signal", ended := Mock(side_effect=SystemExit))
    before = signal.signal(number, signal.SIG_DFL)
    with pytest.raises(SystemExit):
        solve(toy, solver="CBC", prune=False)
    assert signal.signal(number, before) == signal.SIG_DFL
    ended.assert_called_once_with(number)
    assert list(spaced_folder.iterdir()) == []
    with pytest.raises(ProcessLookupError):
        os.kill(int((tmp_path / "pid").read_text()), 0)


def test_the_folders_of_a_killed_process_are_removed_and_no_others(spaced_folder):
    for process in (12, 123):
        (spaced_folder / f"{PREFIX.format(process)}x").mkdir()
    remove_scratch_folders(12)
    with scratch_folder() as folder:
        assert len(list(spaced_folder.iterdir())) == 2
        remove_scratch_folders(os.getpid())
        assert not Path(folder).exists()
