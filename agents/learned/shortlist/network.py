"""The shortlist's network as a torch module."""

import torch
from torch import Tensor, nn

from autostore_env.agents.learned.shortlist import scoring
from autostore_env.agents.learned.shortlist.lens import Lens

SMALL_START = 0.01
"""Small weights in the last layers start the policy near uniform."""


class ShortlistNetwork(nn.Module):
    """From the observation of a `Shortlist` with this lens to logits and values."""

    handicaps: Tensor

    def __init__(self, lens: Lens, width: int, pooling: bool) -> None:
        super().__init__()
        self._pooling = pooling
        self.register_buffer("handicaps", torch.tensor(lens.handicaps), persistent=False)
        self.direct = nn.Linear(len(lens.CONTEXT_FEATURES), len(lens.CANDIDATE_FEATURES))
        with torch.no_grad():
            for weight in self.direct.parameters():
                weight.mul_(SMALL_START)
        for name, shape in scoring.weight_shapes(lens, width).items():
            if not name.startswith("direct."):
                size = SMALL_START if name in ("score", "value") else 1.0
                spread = 0.0 if name.endswith("bias") else size / shape[0] ** 0.5
                self.register_parameter(name, nn.Parameter(spread * torch.randn(shape)))

    def forward(self, observation: dict[str, Tensor]) -> tuple[Tensor, Tensor]:
        weights, candidates, context = self._parameters, observation["candidates"], observation["context"]
        logits, summary = scoring.score(weights, candidates, context, self.direct(context), self._pooling, torch.relu_)
        return logits - self.handicaps, scoring.value(weights, summary, torch.relu_)
