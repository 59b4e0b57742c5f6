"""Playing a network that reads the env's observation."""

from collections.abc import Sequence
from typing import Any

import torch

from autostore_env.agents.learned.named_network import NamedNetwork, Tensors, find_class, restore_weights
from autostore_env.agents.learned.storage import Policy
from autostore_env.agents.seeing import as_declared
from autostore_env.engine.protocol import Observation
from autostore_env.errors import InputError
from autostore_env.kernels.arrays import Array


class NetworkAgent:
    """Takes the legal action with the highest logit. A batch takes hardly longer than one decision."""

    def __init__(self, policy: Policy, given: Sequence[str | type]) -> None:
        """`given` are the classes of networks that the caller names."""
        maker, self.sight = find_class(policy.description, given), policy.description.sight()
        with torch.no_grad(), torch.random.fork_rng(devices=[]):
            self.network = NamedNetwork(maker, policy.description)
        restore_weights(self.network.module, policy.weights)

    def reset(self, seed: int) -> None:
        """It remembers nothing."""

    def act_batch(self, observations: Observation) -> Array:
        return self._logits(observations).argmax(dim=1).numpy()

    def act(self, observation: Observation, simulator: Any = None) -> int:
        return int(self.act_batch(self._as_batch(observation, simulator))[0])

    def probabilities(self, observation: Observation, simulator: Any = None) -> Array:
        return self._logits(self._as_batch(observation, simulator))[0].double().softmax(dim=0).numpy()

    def _as_batch(self, observation: Observation, simulator: Any) -> Observation:
        return {key: table[None] for key, table in as_declared(self.sight, observation, simulator).items()}

    @torch.no_grad()
    def _logits(self, observations: Observation) -> torch.Tensor:
        # Copies, since torch can't share an array that is read-only.
        tensors = {key: torch.tensor(table) for key, table in observations.items()}
        return legal_logits(self.network, tensors | {"action_mask": tensors["action_mask"].to(torch.int8)})


def legal_logits(network: torch.nn.Module, observations: Tensors) -> torch.Tensor:
    """Minus infinity for the illegal actions."""
    logits: torch.Tensor = network(observations)[0].masked_fill(observations["action_mask"] == 0, -torch.inf)
    if not logits.amax(dim=1).isfinite().all():
        raise InputError("the network's logits for the legal actions are not finite numbers")
    return logits
