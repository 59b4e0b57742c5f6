"""A network in training, and the envs as it sees them."""

from typing import Any

import torch

from autostore_env.agents.learned.named_network import NamedNetwork, Tensors, find_class
from autostore_env.agents.learned.network_agent import legal_logits
from autostore_env.agents.learned.shortlist.network import ShortlistNetwork
from autostore_env.agents.learned.shortlist.wrapper import Shortlist
from autostore_env.agents.learned.storage import Description
from autostore_env.engine.protocol import Observation
from autostore_env.errors import InputError, show
from autostore_env.kernels.arrays import Array
from autostore_env.train.config import Envs
from autostore_env.train.splits import Group


class Learner:
    """The rest of training knows a network only through this, and so treats a shortlist as any other."""

    def __init__(self, description: Description, given_class: str | type | None, device: str) -> None:
        self.description, architecture = description, description.network
        self.lens = description.lens() if description.is_shortlist else None
        self.network: torch.nn.Module
        """From a dict of tensors to logits and values. It stays in evaluation mode."""
        if self.lens is None:
            self.network = NamedNetwork(find_class(description, [given_class] if given_class else []), description)
        else:
            self.network = ShortlistNetwork(self.lens, architecture.width, architecture.pooling)
        self.device = _check_device(device)
        self.network.to(self.device).eval()

    def module(self, observations: Tensors | None = None) -> torch.nn.Module:
        """The part whose weights are stored, built for observations of this size or else for the latest."""
        if not isinstance(self.network, NamedNetwork):
            return self.network
        return self.network.module if observations is None else self.network.module_for(observations)

    def make_envs(self, group: Group, count: int, *, observed: bool = False, **keywords: Any) -> Envs:
        """With `observed`, something else than the network reads the env's observation."""
        if self.lens is None:
            sizes = {"max_lookahead": self.description.lookahead, "max_order_size": self.description.max_order_size}
            return group.make_envs(count, **sizes | keywords)
        if (group.keywords | keywords).get("max_episode_steps") is not None:
            raise InputError("env.max_episode_steps needs --network: a shortlist has no value for a cut episode")
        if not observed and group.wrapper is None:
            keywords["observation"] = "none"
        return Shortlist(group.make_envs(count, **keywords), lens=self.lens)

    def side_by_side(self, groups: list[Group]) -> list[list[Group]]:
        """The kinds of env, in sets for which one call of the network decides. Only a shortlist looks alike in all."""
        return [groups] if self.lens else [[group] for group in groups]

    def tensors(self, observations: Observation, rows: Array) -> Tensors:
        return {key: torch.as_tensor(table[rows], device=self.device) for key, table in observations.items()}

    @torch.no_grad()
    def choose(self, observations: Observation, rows: Array) -> Array:
        """The best legal action of each of `rows`."""
        return legal_logits(self.network, self.tensors(observations, rows)).argmax(dim=1).cpu().numpy()


def _check_device(name: str) -> torch.device:
    try:
        device = torch.device(("cuda" if torch.cuda.is_available() else "cpu") if name == "auto" else name)
        torch.ones(1, device=device).item()
    except (RuntimeError, AssertionError, ImportError) as error:
        raise InputError(f"device {show(name)} can't be used: {str(error).splitlines()[0][:200]}") from None
    return device
