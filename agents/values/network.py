"""A network with one hidden layer, which kernels evaluate and feed with samples, and NumPy fits.

It is not torch's, since an env must run without torch and calls it from compiled code.
"""

from typing import NamedTuple

import numpy as np

from autostore_env.kernels.arrays import Array
from autostore_env.kernels.compiling import inline
from autostore_env.kernels.simd import LAYER_LANES, through_layer

INPUTS, HIDDEN = 16, LAYER_LANES
"""The first input is always 1."""
MINIBATCH = 256
FIRST_RATE, HALF_RATE_UPDATES, LAST_RATE = 0.01, 1_000, 0.001
"""Adam's learning rate falls with the root of the updates."""
AVERAGING = 0.02
"""Kernels read a running average of the weights, since the cheapest of many noisy prices would be too low."""

Inputs = tuple[float, ...]


class Network(NamedTuple):
    weights: Array
    """float32 (4, INPUTS + 1, HIDDEN): the average, the latest, and Adam's two moments. The output's come last."""
    updates: Array
    """int64 (1,)."""
    samples: Array
    """float32 (2 * MINIBATCH, INPUTS + 1): inputs and their target. `fit` must follow each MINIBATCH of new ones."""
    waiting: Array
    """int64 (1,): how many samples are yet to be fitted."""


def new_network(random: np.random.Generator) -> Network:
    """Its value starts at 0 everywhere."""
    weights = np.zeros((4, INPUTS + 1, HIDDEN), np.float32)
    weights[:2, :INPUTS] = random.normal(0, INPUTS**-0.5, (INPUTS, HIDDEN))
    samples = np.empty((2 * MINIBATCH, INPUTS + 1), np.float32)
    return Network(weights, np.zeros(1, np.int64), samples, np.zeros(1, np.int64))


@inline
def value_of(network: Network, inputs: Inputs) -> float:
    return through_layer(network.weights[0], inputs)


@inline
def add_sample(network: Network, inputs: Array, target: float) -> None:
    sample = network.samples[network.waiting[0]]
    for at in range(INPUTS):
        sample[at] = inputs[at]
    sample[INPUTS] = target
    network.waiting[0] += 1


def fit(network: Network) -> bool:
    """Take a step of Adam on the squared error, if a whole minibatch waits. Returns whether one did."""
    if network.waiting[0] < MINIBATCH:
        return False
    network.waiting[0] -= MINIBATCH
    network.updates[0] += 1
    average, latest, mean, square = network.weights
    batch, updates = network.samples[network.waiting[0] :][:MINIBATCH], int(network.updates[0])
    inputs, targets = batch[:, :INPUTS], batch[:, INPUTS]
    hidden = np.maximum(inputs @ latest[:INPUTS], 0)
    errors = hidden @ latest[INPUTS] - targets
    gradient = np.vstack([(inputs.T * errors) @ np.sign(hidden) * latest[INPUTS], errors @ hidden])
    mean += 0.1 * (gradient - mean)
    square += max(0.001, 1 / updates) * (gradient**2 - square)
    rate = max(FIRST_RATE / (1 + 3 * updates / HALF_RATE_UPDATES) ** 0.5, LAST_RATE)
    latest -= rate * mean / (np.sqrt(square) + 1e-6)
    average += AVERAGING * (latest - average)
    return True
