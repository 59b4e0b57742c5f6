"""Networks as users write them, good and bad."""

import torch
from gymnasium import spaces
from torch import nn


class PerStack(nn.Module):
    """Any task and size. It notes the size when it is built, and has state that is no parameter."""

    def __init__(self, observation_space, width=4):
        super().__init__()
        self.stacks, columns = observation_space["stacks"].shape
        self.layers = nn.Sequential(nn.LazyLinear(width), nn.BatchNorm1d(width), nn.Tanh(), nn.Linear(width, 2))
        self.unused = nn.Linear(columns, 1)

    def forward(self, observation):
        outputs = self.layers(10 * observation["stacks"].flatten(0, 1)).view(-1, self.stacks, 2)
        return outputs[..., 0], outputs[..., 1].mean(dim=1)


class Flat(nn.Module):
    """Only the shapes that it was built for."""

    def __init__(self, observation_space):
        super().__init__()
        self.layer = nn.Linear(spaces.flatdim(observation_space), observation_space["stacks"].shape[0] + 1)

    def forward(self, observation):
        outputs = self.layer(torch.cat([observation[key].flatten(1).float() for key in sorted(observation)], dim=1))
        return outputs[:, 1:], outputs[:, 0]


class ValuesInAColumn(PerStack):
    def forward(self, observation):
        logits, values = super().forward(observation)
        return logits, values[:, None]


class InPlace(PerStack):
    def forward(self, observation):
        observation["stacks"] *= 10
        return super().forward(observation)


class NotANumber(PerStack):
    def forward(self, observation):
        logits, values = super().forward(observation)
        return logits * torch.nan, values


class Misspelt(PerStack):
    def forward(self, observation):
        return observation["stack"]


class Resting(PerStack):
    """Gives a logit for resting, which is far above the others."""

    def forward(self, observation):
        logits, values = super().forward(observation)
        return nn.functional.pad(logits, (0, 1), value=100.0), values


class Noisy(PerStack):
    """Acts otherwise in training mode, computes in bfloat16, and rebinds a buffer."""

    def __init__(self, observation_space):
        super().__init__(observation_space)
        self.dropout = nn.Dropout(0.5)
        self.register_buffer("batches", torch.zeros(()))

    def forward(self, observation):
        if self.training:
            self.batches = self.batches + 1
        with torch.autocast("cpu", torch.bfloat16):
            logits, values = super().forward(observation)
        return self.dropout(10 * logits), values


class Layers(nn.Module):
    """Of its linear layers, evolution can tune only `plain`."""

    def __init__(self, observation_space):
        super().__init__()
        self.attention, self.plain, self.value = (
            nn.MultiheadAttention(8, 1, batch_first=True),
            nn.Linear(8, 8),
            nn.Linear(8, 1),
        )
        self.normed = nn.utils.parametrizations.weight_norm(nn.Linear(8, 1))

    def forward(self, observation):
        stacks = self.plain(observation["stacks"])
        stacks = stacks + self.attention(stacks, stacks, stacks)[0]
        return self.normed(stacks)[..., 0], self.value(stacks).mean(dim=(1, 2))
