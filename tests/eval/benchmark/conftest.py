import sys
from contextlib import contextmanager

import pytest

from autostore_env import Instance
from autostore_env.eval.benchmark import plots, referee, run

MINE = """
import ctypes, os, pathlib, random, sys, time
import numpy as np

generator = np.random.default_rng(1)

def first(observation):
    return int(np.flatnonzero(observation["action_mask"])[0])

def last(observation):
    return int(np.flatnonzero(observation["action_mask"])[-1])

def dice(observation):
    legal = np.flatnonzero(observation["action_mask"])
    return legal[(generator.integers(99) + random.randrange(99) + np.random.randint(99)) % len(legal)]

class Counter:
    calls = 0
    def act(self, observation, simulator):
        self.calls += 1
        legal = np.flatnonzero(observation["action_mask"])
        return legal[self.calls % len(legal)]

class Boaster:
    bound = 6.5
    def act(self, observation, simulator):
        return first(observation)

def by_hash(observation):
    return last(observation) if os.environ["PYTHONHASHSEED"] == "0" and not sys.flags.hash_randomization else -1

def fixed(observation, stack):
    return stack

class Weighted:
    # Its weights are in a file, which no checksum of ours covers.
    def act(self, observation, simulator):
        return {"first": first, "last": last}[pathlib.Path("weights.txt").read_text()](observation)

class Batched:
    sizes = []
    def act(self, observation, simulator):
        return last(observation)
    def act_batch(self, observations):
        masks = observations["action_mask"]
        self.sizes.append(len(masks))
        return masks.shape[1] - 1 - masks[:, ::-1].argmax(axis=1)

class Stubborn(Batched):
    def act_batch(self, observations):
        return [3] * len(observations["action_mask"])

class Mute(Batched):
    def act_batch(self, observations):
        return [1]

def on_b(misdeed):
    def agent(observation):
        return misdeed() if observation["action_mask"][3] == 0 else first(observation)
    return agent

raises = on_b(lambda: 1 / 0)
exits = on_b(lambda: exit(3))
illegal = on_b(lambda: 0)
nonsense = on_b(lambda: "left")
slow = on_b(lambda: time.sleep(0.3) or 1)
hangs = on_b(lambda: time.sleep(1000))
crashes = on_b(lambda: os._exit(7))
forks = on_b(lambda: os._exit(7) if os.fork() else time.sleep(1000))
chatty = on_b(lambda: print("Timeout") or 1)

def waits_for_go():
    if not os.path.exists("go"):
        pathlib.Path("draft").write_text(str(os.getpid()))
        os.rename("draft", "waiting")
        time.sleep(1000)
    return 1

waits = on_b(waits_for_go)
"""


@pytest.fixture
def home(tmp_path, monkeypatch, toy):
    """A working folder with the module `mine` and the suite `two`. Each of its cases has one decision.

    a: 1 s to stack 0 and 1 s to lift bin 3; then stack 1, 2 or 3 makes it 7, 4 or 6 s.
    b: 4 s to stack 3 and 2 s to lift bin 6; then stack 1 or 2 makes it 10 or 9 s.
    """
    for name, target in (("a", 2), ("b", 5)):
        Instance(toy.warehouse, [[1, 2, 3], [], [4, 7], [5, 6]], [[target]]).save(tmp_path / "two" / f"{name}.json")
    (tmp_path / "mine.py").write_text(MINE)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    yield tmp_path
    sys.modules.pop("mine", None)


@pytest.fixture
def no_plots(monkeypatch):
    monkeypatch.setattr(plots, "draw_plots", lambda *arguments: {})


@pytest.fixture
def played(monkeypatch, no_plots):
    """Plays in this process, which saves a second for each run, and lists each episode's job."""
    jobs = []

    @contextmanager
    def runner(count):
        monkeypatch.setattr(referee, "_loaded", {})

        def play(calls):
            jobs.extend(call.args[0] for call in calls if call.func is referee.play_job for _ in call.args[0].instances)
            return ((position, call()) for position, call in enumerate(calls))

        yield play

    monkeypatch.setattr(run, "local_runner", runner)
    return jobs


@pytest.fixture
def bench(autostore, home):
    """`bench("greedy paper", *flags)` runs the command on the suite `two`, into `out`."""

    def command(agents, *flags, suite="two", out="out"):
        names = agents.split() if isinstance(agents, str) else agents
        return autostore("benchmark", "--suite", suite, "--out", out, *(f"--agent={name}" for name in names), *flags)

    return command
