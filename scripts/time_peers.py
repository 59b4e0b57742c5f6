"""Times other environments. Run it on one core, with rware, jumanji, dm-tree and envpool."""

from statistics import median
from time import perf_counter

import envpool
import gymnasium as gym
import jax
import jumanji
import numpy as np
import rware  # noqa: F401
from jumanji.wrappers import AutoResetWrapper

BATCH = 256


def report(name, steps, run, observation_bytes):
    rates = []
    for _ in range(4):  # The first round compiles.
        started = perf_counter()
        run()
        rates.append(steps / (perf_counter() - started))
    print(f"{name}: {median(rates[1:]):,.0f} steps/s, {observation_bytes:,} bytes an observation", flush=True)


def time_rware(name="rware-tiny-2ag-v2"):
    env = gym.make(name, disable_env_checker=True)
    observation, _ = env.reset(seed=0)
    actions = [env.action_space.sample() for _ in range(3_000)]

    def run():
        for action in actions:
            if any(env.step(action)[2:4]):
                env.reset()

    report(name, len(actions), run, sum(part.nbytes for part in observation))


def time_jumanji(name, steps):
    """Random legal actions, drawn inside one compiled loop, with automatic resets."""
    env = AutoResetWrapper(jumanji.make(name))
    start = jax.vmap(env.reset)(jax.random.split(jax.random.PRNGKey(0), BATCH))

    def step(carried, key):
        state, timestep = carried
        actions = jax.random.categorical(key, jax.numpy.where(timestep.observation.action_mask, 0, -1e9))
        return jax.vmap(env.step)(state, actions), None

    loop = jax.jit(lambda start: jax.lax.scan(step, start, jax.random.split(jax.random.PRNGKey(1), steps))[0])
    size = sum(part.nbytes for part in jax.tree.leaves(start[1].observation)) // BATCH
    report(f"Jumanji {name}", BATCH * steps, lambda: jax.block_until_ready(loop(start)), size)


def time_envpool(name="CartPole-v1"):
    envs = envpool.make_gymnasium(name, num_envs=BATCH, num_threads=1)
    observation, _ = envs.reset()
    actions = np.random.default_rng(0).integers(2, size=(2_000, BATCH))
    report(f"EnvPool {name}", actions.size, lambda: [envs.step(each)[1] for each in actions], observation[0].nbytes)


time_rware()
time_jumanji("RobotWarehouse-v0", 50)
time_jumanji("Knapsack-v1", 1_000)
time_envpool()
