"""The kernel cache, tried on a copy of `kernels/` with two tiny kernels of its own; and running without Numba."""

import os
import shutil
import subprocess
import sys

import numpy as np
import pytest

from autostore_env import Rules, Simulator
from autostore_env.kernels import simd
from autostore_env.kernels.compiling import kernel
from autostore_env.pair import accessors
from autostore_env.pair.simulator import core_state
from tests.conftest import ROOT

CALLEE = """from autostore_env.kernels.compiling import inner
from autostore_env.constants import TENS
@inner
def number():
    return 10 * TENS + {}
"""
CALLER = """from autostore_env.kernels.compiling import kernel
from autostore_env.callee import number
@kernel
def answer():
    return number()
"""
FULL_DISK = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (200, 200));"


def test_the_cache_is_announced_used_never_stale_and_survives_damage(tmp_path):
    package = tmp_path / "autostore_env"
    shutil.copytree(ROOT / "autostore_env/kernels", package / "kernels")
    (package / "__init__.py").touch()
    (package / "caller.py").write_text(CALLER)
    # Neither the package nor the user's cache folder can be written to: files stand in their way.
    for blocked in (package / "__pycache__", tmp_path / "home"):
        blocked.touch()
    cache = tmp_path / f"autostore-env-{os.getuid()}"
    variables = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
    variables |= {"XDG_CACHE_HOME": str(tmp_path / "home"), "TMPDIR": str(tmp_path)}

    def run(tens, ones, first="", **settings):
        (package / "callee.py").write_text(CALLEE.format(ones))
        (package / "constants.py").write_text(f"TENS = {tens}")
        command = [sys.executable, "-B", "-c", f"{first}from autostore_env.caller import answer; print(answer())"]
        done = subprocess.run(command, cwd=tmp_path, env=variables | settings, capture_output=True, text=True)
        return int(done.stdout), "compiling" in done.stderr

    assert [run(1, 1), run(1, 2), run(3, 2)] == [(11, True), (12, True), (32, True)]
    # Other sources' code stays, since another job may be using it, and each level of optimising has its own.
    assert [run(1, 1), run(1, 1, NUMBA_OPT="0")] == [(11, False), (11, True)]
    for folder in cache.glob("*/*"):
        os.utime(folder, (0, 0))
    assert run(3, 2) == (32, False)
    [code] = cache.rglob("*.code")
    code.write_bytes(code.read_bytes()[:-9])
    assert [run(3, 2, FULL_DISK), run(3, 2), run(3, 2)] == [(32, True), (32, True), (32, False)]
    assert list(code.parent.iterdir()) == [code]


EPISODES = """
import gymnasium as gym
from autostore_env.agents import make_agent

for task, name in (("relocation", "greedy"), ("shift", "foresight")):
    env = gym.make(f"AutoStore/{task.capitalize()}-v0", warehouse={"x": 3, "y": 3, "height": 4}, orders=3, lookahead=1)
    agent, (observation, _), ended = make_agent(name, task), env.reset(seed=0), False
    while not ended:
        observation, reward, ended, _, info = env.step(agent.act(observation, env.unwrapped.state.clone()))
        print(reward, *(table.sum() for table in observation.values()))
"""


def test_an_episode_runs_in_plain_python_as_it_does_compiled(capsys):
    command = [sys.executable, "-W", "error::RuntimeWarning", "-c", EPISODES]
    plain = subprocess.run(command, env=os.environ | {"NUMBA_DISABLE_JIT": "1"}, capture_output=True, text=True)
    assert plain.stderr == ""
    exec(EPISODES, {})
    compiled = np.array(capsys.readouterr().out.split(), float)
    assert len(compiled) > 60
    assert np.array(plain.stdout.split(), float) == pytest.approx(compiled, rel=1e-5)


def test_an_inner_kernel_can_be_called_from_python(toy):
    assert accessors.travel(core_state(Simulator(toy, Rules("shift"))), 0, 0, 3) == 1 + 2


@kernel
def _use_each_instruction(flat, parts, table, bits):
    simd.prefetch(flat, 10**9)
    simd.add_rows(flat, 1, (1, 2.0, 3, 4, 5, 6, 7, 8), parts, (0, 2))
    simd.add_products(flat[3:], parts[1:], parts[16:])
    simd.lower_row(table, 0, 1, 0.25)
    return simd.lowest_bit(bits)


def test_machine_code_does_what_its_python_says():
    results = []
    for function in (_use_each_instruction, _use_each_instruction.py_func):
        random = np.random.default_rng(0)
        arrays = np.zeros(16, np.float32), random.random(24, np.float32), random.random((2, simd.WIDE_LANES))
        results.append((function(*arrays, 40), [array.tolist() for array in arrays]))
    assert results[0] == results[1]
    assert results[0][0] == 3


@kernel
def _through_layer(weights, inputs):
    return simd.through_layer(weights, inputs)


@pytest.mark.parametrize("function", [_through_layer, simd.through_layer])
def test_a_layer_by_hand(function):
    # Unit k gets 2k - 20, so those from 11 on pass 2, 4, ..., 42, and each counts half.
    units = np.arange(simd.LAYER_LANES, dtype=np.float32)
    assert function(np.array([units, 0 * units - 4, 0 * units + 0.5]), (2.0, 5)) == 21 * 22 / 2
