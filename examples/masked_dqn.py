"""Double DQN with prioritised replay, masked where it acts and also where it looks one step ahead.

That is the method of Mitterer, Senger and Lehmann (2025); the network and the shaped reward are ours. Stock DQN
ignores the mask in both places. With the argument 100000, which takes 40 CPU seconds on a busy AMD EPYC (Zen 3), it is
3.1% above the optimum on the paper's 40 cases, and so still behind `greedy` at 2.4%. Without an argument it only shows
that it runs.
"""

import copy
import sys

import gymnasium as gym
import numpy as np
import torch
from torch import nn

from autostore_env import STACK_COLUMNS
from autostore_env.eval import run_benchmark

STEPS = int(sys.argv[1]) if len(sys.argv) > 1 else 1_024
ENVS, CAPACITY, MINIBATCH, WIDTH, TARGET_EVERY = 64, 32_768, 128, 16, 50
LEARNING_RATE, DISCOUNT, REWARD_SECONDS, PRIORITY_POWER = 0.01, 0.5, 4.0, 0.6


class Values(nn.Module):
    """The value of each stack, by shared weights: that of the state, plus the stack's advantage."""

    def __init__(self):
        super().__init__()
        self.hidden = nn.Sequential(nn.Linear(len(STACK_COLUMNS), WIDTH), nn.ReLU())
        self.advantage, self.direct = nn.Linear(WIDTH, 1), nn.Linear(len(STACK_COLUMNS), 1)
        self.state = nn.Linear(WIDTH, 1)

    def forward(self, stacks):
        stacks = 10 * (stacks - stacks.mean(dim=1, keepdim=True))
        hidden = self.hidden(stacks)
        return self.state(hidden.mean(dim=1)) + (self.advantage(hidden) + self.direct(stacks))[..., 0]

    @torch.no_grad()
    def best(self, stacks, masks):
        return self(stacks).masked_fill(masks == 0, -torch.inf).argmax(dim=1)

    def act_batch(self, observations):
        return self.best(*tensors(observations)).numpy()


def tensors(observations):
    return torch.tensor(observations["stacks"]), torch.tensor(observations["action_mask"])


def learn(stored, progress):
    """Steps are drawn by their last error, and weighted so as to undo that bias by the end."""
    chances = priorities[:stored] ** PRIORITY_POWER
    chosen = torch.multinomial(chances, MINIBATCH, replacement=True)
    weights = chances[chosen] ** -(0.4 + 0.6 * progress)
    stacks, actions, rewards, going, next_stacks, next_masks = (column[chosen] for column in memory)
    with torch.no_grad():  # One network picks the next stack, and the other says what it is worth.
        later = target(next_stacks).gather(1, online.best(next_stacks, next_masks)[:, None])[:, 0]
    errors = online(stacks).gather(1, actions[:, None])[:, 0] - (rewards / REWARD_SECONDS + DISCOUNT * going * later)
    priorities[chosen] = errors.detach().abs() + 0.01
    optimizer.param_groups[0]["lr"] = LEARNING_RATE * (1 - progress)
    optimizer.zero_grad()
    (weights / weights.max() * nn.functional.huber_loss(errors, 0 * errors, reduction="none")).mean().backward()
    optimizer.step()


torch.manual_seed(0)
random, online = np.random.default_rng(0), Values()
target, optimizer = copy.deepcopy(online), torch.optim.Adam(online.parameters())
memory, priorities = [], torch.ones(CAPACITY)
envs = gym.make_vec(
    "AutoStore/Relocation-v0", ENVS, observation="compact", shaping="foresight", autoreset_mode="SameStep"
)
stacks, masks = tensors(envs.reset(seed=0)[0])
for step in range(0, STEPS, ENVS):
    explores = torch.tensor(random.random(ENVS) < max(0.05, 1 - 4 * step / STEPS))
    actions = torch.where(explores, torch.multinomial(masks.float(), 1)[:, 0], online.best(stacks, masks))
    observations, rewards, ended, *_ = envs.step(actions.numpy())
    row = (stacks, actions, torch.tensor(rewards).float(), torch.tensor(~ended), *tensors(observations))
    memory = memory or [column.new_empty(CAPACITY, *column.shape[1:]) for column in row]
    places = slice(step % CAPACITY, step % CAPACITY + ENVS)
    for column, values in zip(memory, row, strict=True):
        column[places] = values
    priorities[places], (stacks, masks) = priorities.max(), row[-2:]
    learn(min(step + ENVS, CAPACITY), step / STEPS)
    if step // ENVS % TARGET_EVERY == 0:
        target.load_state_dict(online.state_dict())

summary = run_benchmark("paper40", {"dqn": online, "greedy": "greedy"}, quiet=True)
print(summary[summary["group"] == "all"][["agent", "seconds", "gap"]].to_string())
