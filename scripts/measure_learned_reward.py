"""Prints rows of docs/results/learned-reward.md: `python scripts/measure_learned_reward.py [CASE ...]`.

For each case a new learned shaping plays its own cheapest actions on training seeds. It is then frozen, and plays
validation seeds beside the hand-written rules. `CASE=FOLDER` plays the policy that was trained into FOLDER instead.
"""

import sys
from time import process_time

import gymnasium as gym
import numpy as np

from autostore_env import Generator, Rules
from autostore_env.agents import LearnedShaping, make_agent
from autostore_env.agents.batch_agent import BatchAgent
from autostore_env.agents.batched_play import load_rows, play_rows_out
from autostore_env.intervals import ratio_of

DOUBLED = {"horizontal_speed": 1.55, "vertical_speed": 0.8, "acceleration": 0.2, "grip_seconds": 3, "port_seconds": 16}
ARRIVALS = {"orders": 4_000, "orders_per_hour": 77}
CASES = {
    "default": {"orders": 6_000},
    "slow-hoist": {"orders": 6_000, "warehouse": {"vertical_speed": 0.5}},
    "doubled": {"orders": 6_000, "warehouse": DOUBLED},
    "70x45x16": {"orders": 6_000, "warehouse": {"x": 70, "y": 45}, "robots": 60, "ports": 10},
    "real": {"preset": "real"},
    "no-parking": {"orders": 1_500, "parking": False},
    "arrivals-seconds": ARRIVALS,
    "arrivals-lead-time": ARRIVALS,
    "shift": {"orders": 2_000},
}
ENVS, STEPS, FEWER_STEPS, JUDGED, CHEAPEST = 16, 800_000, {"70x45x16": 200_000}, 4, -1
PLAIN = {"site": "put-back", "shift": "greedy"}


class Cheapest(BatchAgent):
    def __init__(self, shaping, rows):
        self._shaping, self._rows = shaping, rows

    def state_of(self, simulator):
        return self._rows.state

    def choose(self, state, rows):
        return self._shaping.judge(self._rows, np.full(JUDGED, CHEAPEST))[0][rows]


def learn(task, keywords, objective, steps):
    shaping, spec = LearnedShaping(), gym.spec(f"AutoStore/{task.title()}-v0")
    envs = gym.make_vec(spec, ENVS, observation="none", autoreset_mode="SAME_STEP", objective=objective, **keywords)
    envs.reset(seed=0)
    for _ in range(steps // ENVS):
        envs.step(shaping.judge(envs.rows, np.full(ENVS, CHEAPEST))[0])
    shaping.learning = False
    return shaping


def measure(case, folder=None):
    task, keywords = "shift" if case == "shift" else "site", CASES[case]
    objective, started = "lead_time" if case == "arrivals-lead-time" else "seconds", process_time()
    shaping = None if folder else learn(task, keywords, objective, FEWER_STEPS.get(case, STEPS))
    print(f"{case}: {folder}" if folder else f"{case}: learned in {process_time() - started:.0f} s")
    instances = [Generator(task, **keywords).draw(seed, "validation") for seed in range(JUDGED)]
    totals = {}
    for agent in ("learned", PLAIN[task], "foresight"):
        rows = load_rows(instances, Rules(task, objective=objective))
        if agent != "learned":
            player = make_agent(agent, task)
        else:
            player = make_agent(folder, task) if folder else Cheapest(shaping, rows)
        totals[agent] = play_rows_out(rows, player).totals
        if keywords is ARRIVALS:
            print(f"  {agent}: mean lead seconds", (totals[agent][1] / ARRIVALS["orders"]).round(1))
        elif agent != "learned":
            change, low, high = (100 * ratio - 100 for ratio in ratio_of(totals[agent][0], totals["learned"][0]))
            print(f"  bins an hour against {agent}: {change:+.1f}% [{low:+.1f}, {high:+.1f}]", flush=True)


if __name__ == "__main__":
    for name in sys.argv[1:] or CASES:
        measure(*name.split("=", 1))
