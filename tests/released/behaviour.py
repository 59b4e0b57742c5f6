"""Digests of what the environments and agents do. Only public calls are used, so any release can run this."""

import hashlib
import itertools
from functools import partial
from pathlib import Path

import gymnasium as gym
import numpy as np

from autostore_env import Generator, Rules, Simulator, SiteSimulator
from autostore_env.agents import make_agent
from autostore_env.eval import load_suite

TASKS = ("relocation", "order", "shift")
SEQUENCES, CLOSED, OBJECTIVES = ("shortest_path", "received"), ("order", "pending", "none"), ("seconds", "moves")
PHYSICS = {"acceleration": 0.8, "grip_seconds": 1.5, "port_seconds": 8, "port": [2, -1]}
# So crowded that masks widen, and targets share stacks.
CROWDED = {"warehouse": {"x": 4, "y": 3, "height": 5, **PHYSICS}, "order_size": [1, 9], "orders": 4}
STORED_POLICY = Path(__file__).parents[1] / "samples/run-v1"
# So full that robots wait for stacks, and lines for admission.
CROWDED_SITE = {"warehouse": {"x": 4, "y": 3, "height": 5}, "fill": 0.9, "robots": 4, "orders": 6, "open_orders": 2}
STORED_SITE_POLICY = Path(__file__).parents[1] / "samples/site-run-v3"
SITE_FIGURES = (
    *("bins_per_hour", "mean_lead_seconds", "p95_lead_seconds", "digs_per_bin"),
    *("robot_utilisation", "robot_queue_share", "port_utilisation"),
)


def digest(value):
    """Of nested dicts, lists and arrays, with their keys, shapes and types."""

    def spelt(value):
        if isinstance(value, dict):
            return {key: spelt(value[key]) for key in sorted(value)}
        if isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.dtype == object):
            return [spelt(each) for each in value]
        if isinstance(value, np.ndarray):
            return str(value.dtype), value.shape, hashlib.sha256(value.tobytes()).hexdigest()
        return value

    return hashlib.sha256(repr(spelt(value)).encode()).hexdigest()[:16]


def _action(mask, random):
    """Mostly a legal one."""
    return int(random.integers(len(mask)) if random.random() < 0.1 else random.choice(np.flatnonzero(mask)))


def single(task, **keywords):
    env, random = gym.make(f"AutoStore/{task.capitalize()}-v0", **keywords), np.random.default_rng(0)
    seen = [repr(env.observation_space), repr(env.action_space), env.reset(seed=5)]
    for _ in range(150):
        seen.append(mask := env.unwrapped.action_masks())
        seen.append(step := env.step(_action(mask, random)))
        if step[2]:
            seen.append(env.reset())
    return digest(seen)


def batched(task, **keywords):
    envs, random = gym.make_vec(f"AutoStore/{task.capitalize()}-v0", 3, **keywords), np.random.default_rng(0)
    seen = [repr(envs.observation_space), repr(envs.action_space), envs.reset(seed=5)]
    for _ in range(100):
        seen.append(masks := envs.action_masks())
        seen.append(envs.step([_action(mask, random) for mask in masks]))
    return digest(seen)


def _play(agent, task, instance, lookahead=0):
    own = {name: getattr(agent, name, None) for name in ("sequence", "closed")}
    simulator = Simulator(instance, Rules(task, lookahead=lookahead, **own))
    getattr(agent, "reset", lambda seed: None)(3)
    while not simulator.done:
        simulator.play(agent.act(simulator.observe(), simulator.clone()))
    return simulator


def actions(name, task):
    agent = make_agent(name, task)
    generators = [Generator(task, orders=6), Generator(task, demand_share=0.6, **CROWDED)]
    plays = itertools.product(generators, range(4), (0, 2))
    return digest([_play(agent, task, each.draw(seed), lookahead).actions for each, seed, lookahead in plays])


def solved(name, task):
    """A solver may play any optimal plan. With one or two targets and these odd physics there is only one."""
    agent = make_agent(name, task)
    warehouse = {"x": 5, "y": 4, "height": 6, "bin_length": 0.6531, "bin_width": 0.4177, **PHYSICS}
    if task == "relocation":
        instances = [Generator(task, warehouse=warehouse, order_size=3).draw(seed) for seed in range(6)]
    else:
        instances = [Generator(task, warehouse=warehouse, order_size=2, orders=3).draw(seed) for seed in range(4)]
    played = [_play(agent, task, instance) for instance in instances]
    return digest([round(each.seconds, 6) if task == "relocation" else each.actions for each in played])


def site_runs(name):
    """The actions, events, totals and figures of an agent, and of a clone that goes on into sampled orders."""
    agent, seen = make_agent(name, "site"), []
    variants = ({"orders": 12}, CROWDED_SITE, {**CROWDED_SITE, "parking": False, "orders_per_hour": 40})
    for keywords, seed in itertools.product(variants, range(3)):
        simulator = SiteSimulator(Generator("site", **keywords).draw(seed), record_events=True)
        for each in (simulator.clone(future_orders=3, seed=1), simulator):
            getattr(agent, "reset", lambda seed: None)(3)
            while not each.done:
                each.play(agent.act(each.observe(), each.clone()))
            seen += [each.actions, each.events, each.totals, [each.figures()[figure] for figure in SITE_FIGURES]]
    return digest(seen)


def suite(name):
    return digest({case: instance.checksum() for case, instance in load_suite(name).items()})


def _cases():
    for task, (kind, play) in itertools.product(TASKS, {"single": single, "batched": batched}.items()):
        yield f"{kind} {task} default", partial(play, task)
        yield f"{kind} {task} compact lookahead", partial(play, task, observation="compact", lookahead=2, **CROWDED)
        for sequence, closed, objective in itertools.product(SEQUENCES, CLOSED, OBJECTIVES):
            rules = {"sequence": sequence, "closed": closed, "objective": objective}
            yield f"{kind} {task} {sequence} {closed} {objective}", partial(play, task, **rules, **CROWDED)
    for task in TASKS:
        yield f"batched {task} same-step", partial(batched, task, autoreset_mode="SameStep", **CROWDED)
        for name in ("random", "company-m", "greedy", "min-max", "foresight"):
            yield f"agent {name} {task}", partial(actions, name, task)
        yield f"agent stored-policy {task}", partial(actions, STORED_POLICY, task)
        yield f"agent paper {task}", partial(solved, "paper", task)
    yield "agent oracle relocation", partial(solved, "oracle", "relocation")
    for name in ("paper40", "paper40-order", "shift", "large", "generalisation"):
        yield f"suite {name}", partial(suite, name)


def _site_cases():
    for kind, play in {"single": single, "batched": batched}.items():
        yield f"{kind} site default", partial(play, "site")
        yield f"{kind} site compact", partial(play, "site", observation="compact", lookahead=2, **CROWDED_SITE)
        yield f"{kind} site endless", partial(play, "site", endless=True, orders_per_hour=60, **CROWDED_SITE)
        for objective, parking, rate in itertools.product(("seconds", "lead_time", "work"), (True, False), (None, 40)):
            keywords = {"objective": objective, "parking": parking, "orders_per_hour": rate}
            yield f"{kind} site {objective} {parking} {rate}", partial(play, "site", **keywords, **CROWDED_SITE)
    yield "batched site same-step", partial(batched, "site", autoreset_mode="SameStep", **CROWDED_SITE | {"orders": 2})
    for name in ("random", "put-back", "leave", "dedicated", "class-based"):
        yield f"agent {name} site", partial(site_runs, name)
    yield "agent stored-policy site", partial(site_runs, STORED_SITE_POLICY)
    for name in ("site", "site-variants", "site-arrivals"):
        yield f"suite {name}", partial(suite, name)


CASES = dict(_cases()) | dict(_site_cases())
