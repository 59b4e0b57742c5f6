"""Timers. A rate is in steps a second; its actions are random and legal, and drawing them is off the clock."""

import subprocess
import sys
import tracemalloc
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from time import perf_counter, process_time
from typing import Any, NamedTuple

import gymnasium as gym
import numpy as np

from autostore_env.agents.registry import make_agent
from autostore_env.eval.episode import play_batch
from autostore_env.kernels.arrays import Array
from autostore_env.kernels.compiling import kernel
from autostore_env.models import simulate
from autostore_env.problem.instance import Instance
from autostore_env.problem.settling import settle_rules

CARTPOLE = "CartPole-v1"


class Replayed(NamedTuple):
    microseconds: float
    """Of CPU time, for one decision."""
    bins_per_hour: float


@kernel
def _draw_legal(masks: Array, uniform: Array, actions: Array) -> None:
    for b in range(len(masks)):
        mask, legal = masks[b], 0
        for stack in range(len(mask)):
            legal += mask[stack]
        skip, stack = int(uniform[b] * legal), 0
        while skip >= mask[stack]:
            skip -= mask[stack]
            stack += 1
        actions[b] = stack


def _sampler(count: int) -> Callable[[Any], Array]:
    random = np.random.default_rng(0)

    def sample(observation: Any) -> Array:
        actions = random.integers(2, size=count)
        if isinstance(observation, dict):
            _draw_legal(observation["action_mask"].reshape(count, -1), random.random(count), actions)
        return actions

    return sample


def batch_rate(env_id: str, count: int, steps: int, **keywords: Any) -> float:
    """With the first reset and all later ones. A row's step that only starts its next episode is not counted."""
    envs = gym.make_vec(gym.spec(env_id), count, "sync" if env_id == CARTPOLE else None, **keywords)
    sample = _sampler(count)
    envs.step(sample(envs.reset(seed=0)[0]))  # Loads the kernels.
    started = perf_counter()
    observation, _ = envs.reset(seed=1)
    seconds, counted, restarting = perf_counter() - started, 0, 0
    for _ in range(steps):
        actions = sample(observation)
        started = perf_counter()
        observation, _, terminated, truncated, _ = envs.step(actions)
        seconds += perf_counter() - started
        counted += count - restarting
        restarting = int((terminated | truncated).sum())
    envs.close()
    return counted / seconds


def copy_rate(env_id: str, count: int, steps: int, **keywords: Any) -> float:
    """Of an env that did nothing but hand out a fresh copy of its observation."""
    observation, _ = gym.make_vec(gym.spec(env_id), count, **keywords).reset(seed=0)
    started = perf_counter()
    for _ in range(steps):
        _copied = {key: table.copy() for key, table in observation.items()}
    return count * steps / (perf_counter() - started)


def single_rate(env_id: str, steps: int) -> float:
    """The episodes are played twice, so that the timed loop holds nothing but the env."""
    env, sample, actions = gym.make(gym.spec(env_id)), _sampler(1), []
    observation, _ = env.reset(seed=0)
    for _ in range(steps):
        actions.append(int(sample(observation)[0]))
        observation, _, terminated, truncated, _ = env.step(actions[-1])
        if terminated or truncated:
            observation, _ = env.reset()
    started = perf_counter()
    env.reset(seed=0)
    for action in actions:
        _, _, terminated, truncated, _ = env.step(action)
        if terminated or truncated:
            env.reset()
    return steps / (perf_counter() - started)


def replayed(agent: str, instances: list[Instance]) -> Replayed:
    """The agent plays first, and its actions are timed as they are played again: that leaves only the model's work."""
    rules, seconds, decisions, bins_per_hour = settle_rules(None, instances[0]), 0.0, 0, []
    plans = play_batch(instances, make_agent(agent, rules.task), rules, 0, lambda steps, view: True)
    for instance, (actions, _) in zip(instances, plans, strict=True):
        simulator = simulate(instance, rules)
        simulator.play_all(actions[:1])  # Loads the kernel.
        started = process_time()
        simulator.play_all(actions[1:])
        seconds += process_time() - started
        decisions += len(actions) - 1
        bins_per_hour.append(simulator.figures()["bins_per_hour"])
    return Replayed(1e6 * seconds / decisions, float(np.mean(bins_per_hour)))


def stepped_microseconds(agent: str, env_id: str, instance: Instance) -> float:
    """Of a single env's step with the compact observation, as it plays an agent's actions again."""
    rules = settle_rules(None, instance)
    [(actions, _)] = play_batch([instance], make_agent(agent, rules.task), rules, 0, lambda steps, view: True)
    env = gym.make(gym.spec(env_id), instance=instance, observation="compact")
    env.reset()
    started = process_time()
    for action in actions:
        env.step(action)
    return 1e6 * (process_time() - started) / len(actions)


def startup_seconds(env_id: str) -> float:
    """From launching Python to the end of the first step."""
    script = (
        f"import os, gymnasium, autostore_env; env = gymnasium.make({env_id!r});"
        "env.step(env.reset()[0]['action_mask'].argmax()); os._exit(0)"
    )
    started = perf_counter()
    subprocess.run([sys.executable, "-P", "-c", script], check=True)
    return perf_counter() - started


def run_command(agent: str, instance: Instance) -> tuple[float, float]:
    """The seconds and the peak megabytes of `autostore run` in a new process, with its kernels compiled."""
    # A small parent starts it, since a child's peak memory begins at its parent's.
    script = (
        "import resource, subprocess, sys, time; started = time.perf_counter();"
        "subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL);"
        "print(time.perf_counter() - started, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    python = [sys.executable, "-P"]
    with TemporaryDirectory() as folder:
        start = replace(instance, orders=instance.orders[:1], release_seconds=None)
        for name, played in (("start.json", start), ("whole.json", instance)):
            played.save(path := Path(folder, name))
            command = [*python, "-m", "autostore_env", "run", str(path), "--agent", agent, "--json"]
            seconds, peak = map(float, subprocess.check_output([*python, "-c", script, *command]).split())
    return seconds, peak * (1 if sys.platform == "darwin" else 1024) / 1e6


def megabytes(env_id: str, **keywords: Any) -> float:
    """The most that one env allocates, from being made to its first step."""
    tracemalloc.start()
    env = gym.make(gym.spec(env_id), **keywords)
    env.step(env.reset(seed=0)[0]["action_mask"].argmax())
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6
