"""Draws docs/images/learned-layout.png: where the popular bins lie at the end of an 80/20 shift."""

from pathlib import Path

import numpy as np
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from autostore_env import Generator, Rules, Simulator
from autostore_env.agents import make_agent

AGENTS = ("company-m", "greedy", "ppo")


def demand_at_end(instance, name):
    agent = make_agent(name, "shift")
    simulator = Simulator(instance, Rules("shift", getattr(agent, "sequence", None), getattr(agent, "closed", None)))
    while not simulator.done:
        simulator.play(agent.act(simulator.observe(), simulator.clone()))
    return simulator.slot_demand


instances = [Generator("shift").draw(seed, "validation") for seed in range(8)]
figure = Figure(figsize=(10, 5), layout="constrained")
axes = figure.subplot_mosaic([[name, name, "above"] for name in AGENTS])
for name, colour in zip(AGENTS, ("#D55E00", "#E69F00", "#0072B2"), strict=True):
    shifts = np.array([demand_at_end(instance, name) for instance in instances])
    first = shifts[0][np.argsort(shifts[0].sum(axis=1))]
    image = axes[name].imshow(
        np.ma.masked_equal(first.T, 0), origin="lower", aspect="auto", norm=LogNorm(0.02, 20), cmap="viridis"
    )
    axes[name].set(ylabel=name, xticks=[], yticks=[])
    above = (shifts > 0).sum(axis=2, keepdims=True) - 1 - np.arange(shifts.shape[2])
    within = [shifts[above <= bins].sum() / shifts.sum() for bins in range(shifts.shape[2])]
    axes["above"].plot(100 * np.array(within), color=colour, label=name)
axes[AGENTS[0]].set_title("One shift's stacks from the side, sorted by their demand")
axes["above"].set(title="8 shifts", xlabel="at most this many bins above", xticks=range(0, 16, 3), ylabel="% of demand")
axes["above"].legend()
figure.colorbar(image, ax=axes[AGENTS[-1]], location="bottom", label="a bin's demand (mean 1)", aspect=50)
figure.savefig(Path(__file__).parents[1] / "docs/images/learned-layout.png", dpi=100)
