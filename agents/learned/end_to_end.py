"""The network of the agent `end-to-end`. It needs only torch: copy it, and train it with `--network`.

It reads the env's observation, of any grid size. A cheap glance scores every stack, and a wider network then looks
closely at the few that the glance likes best. Both are learned. The constants only bring each input near -1 to 1.
"""

import torch
from gymnasium import spaces
from torch import Tensor, nn

STACK_COLUMNS, DECISION_INPUTS, CLOSE_INPUTS = 8, 31, 17
FILL, DEMAND = 0, 6  # Columns of `stacks`.
PRESENT, X, Y, ABOVE = 0, 1, 2, 4  # Columns of `order`.
LOAD_DEMAND = 4  # A column of `agvs`.
TARGETS_SEEN = 10
GAIN = 4.0
"""Good policies are sharp; this gets them there in fewer updates."""


class EndToEnd(nn.Module):
    middle: Tensor
    scale: Tensor

    def __init__(self, observation_space: spaces.Dict, width: int = 48, close_looks: int = 8) -> None:
        super().__init__()
        self.close_looks = close_looks
        self.register_buffer("middle", torch.tensor([0.8, 0.2, 0.1, 0.1, 0.3, 0, 0.5, 0]))
        self.register_buffer("scale", torch.tensor([4.0, 5, 5, 5, 5, 5, 4, 2]))
        self.decision = nn.Sequential(nn.Linear(DECISION_INPUTS, 2 * width), nn.ReLU())
        self.to_glance = nn.Linear(2 * width, 3 * STACK_COLUMNS)
        self.to_context = nn.Linear(2 * width, 2 * width)
        self.first = nn.Linear(CLOSE_INPUTS, width, bias=False)
        self.summary = nn.Linear(width, width)
        self.second = nn.Linear(width, width, bias=False)
        self.score = nn.Linear(width, 1, bias=False)
        self.value = nn.Sequential(nn.ReLU(), nn.Linear(width, width), nn.ReLU(), nn.Linear(width, 1))
        with torch.no_grad():  # Small outputs start the policy near uniform.
            for weight in (self.to_glance.weight, self.to_glance.bias, self.score.weight):
                weight *= 0.1

    def forward(self, observation: dict[str, Tensor]) -> tuple[Tensor, Tensor]:
        stacks = observation["stacks"]
        decision = self.decision(self.describe_decision(observation))

        # The glance: the decision sets the weights of three sums over a stack's columns. Two of them are multiplied.
        weights = self.to_glance(decision).unflatten(1, (3, STACK_COLUMNS)) * self.scale
        plain, left, right = torch.baddbmm(-(weights @ self.middle)[..., None], weights, stacks.mT).unbind(1)
        logits = GAIN * plain.addcmul(left, right)

        # The close look: each of the best legal stacks goes through the same layers, with a summary of its rivals.
        legal_logits = logits.detach().add(observation["action_mask"] - 1, alpha=1e4)
        lead, best = legal_logits.topk(min(self.close_looks, stacks.shape[1]))
        lead = (lead - lead[:, :1]).clamp(min=-60)
        for_stacks, for_summary = self.to_context(decision).chunk(2, dim=1)
        hidden = (self.first(self.describe_stacks(observation, best, lead)) + for_stacks[:, None]).relu()
        summary = self.summary(((lead / 2).softmax(1)[:, None] @ hidden)[:, 0]) + for_summary
        change = GAIN * self.score((self.second(hidden) + summary[:, None]).relu())[..., 0]
        # Changes that add up to 0 leave the other stacks in the race, so the glance keeps learning.
        return logits.scatter_add(1, best, change - change.mean(1, keepdim=True)), self.value(summary)[:, 0]

    def describe_decision(self, observation: dict[str, Tensor]) -> Tensor:
        """(batch, DECISION_INPUTS): the AGVs, the bin in hand, the digging ahead, and the grid as a whole."""
        stacks, agvs, targets = observation["stacks"], observation["agvs"], observation["order"][:, 0, :TARGETS_SEEN]
        blockers = targets[..., ABOVE] * observation["grid"].shape[3]
        load_heat = agvs[..., LOAD_DEMAND].sum(1, keepdim=True).logit(eps=0.01) / 2
        mean_stack = (stacks.new_ones(len(stacks), 1, stacks.shape[1]) @ stacks)[:, 0] / stacks.shape[1]
        inputs = [
            2 * agvs.flatten(1) - 1,
            load_heat,
            load_heat.relu(),
            nn.functional.pad(blockers, (0, 2))[:, :3] / 4 - 1,  # Of the next three targets.
            2 / (blockers[:, :1] + 1),
            blockers.sum(1, keepdim=True) / 20,
            2 / targets[..., PRESENT].sum(1, keepdim=True).clamp(min=1),
            (mean_stack - self.middle) * self.scale,
            10 * (stacks[..., DEMAND] - mean_stack[:, DEMAND, None]).abs().mean(1, keepdim=True) - 1,
        ]
        return torch.cat(inputs, dim=1)

    def describe_stacks(self, observation: dict[str, Tensor], best: Tensor, lead: Tensor) -> Tensor:
        """(batch, close looks, CLOSE_INPUTS), for the stacks `best`, whose logits are `lead` above the highest."""
        grid, targets = observation["grid"], observation["order"][:, 0, :TARGETS_SEEN]
        batch, length, width, height = grid.shape
        flat = (best + length * width * torch.arange(batch, device=best.device)[:, None]).flatten()
        own = observation["stacks"].flatten(0, 1).index_select(0, flat).view(batch, -1, STACK_COLUMNS)
        room = (1 - own[..., FILL]) * height
        top_slot = flat * height + (height - 0.5 - room).long().flatten()
        blockers = targets[..., ABOVE] * height
        to_place = blockers[:, :1] + 1  # From this dig, with the bin in hand.
        along_x = best[:, None] // width + 0.5 - targets[:, 1:, X, None] * length
        along_y = best[:, None] % width + 0.5 - targets[:, 1:, Y, None] * width
        nearness = (-0.4 * along_x.abs() - 0.28 * along_y.abs()).exp()  # To each later target.
        inputs = [
            2 / (room + 1),
            room.minimum(to_place) / 3 - 1,
            (to_place / (room + 0.5)).clamp(max=3) - 1,
            ((room.cumsum(1) - room) / to_place).clamp(max=3) - 1.5,  # The room in the stacks that rank higher.
            (blockers[:, 1:, None] * nearness).sum(1) / 4,  # Later digs would like this room too.
            (blockers[:, 1:, None] * nearness**2).sum(1) / 2,
            4 * grid.flatten().index_select(0, top_slot).abs().view_as(best) - 2,
            1 / (8 * own[..., DEMAND] + 0.5),
            lead.clamp(min=-12) / 4 + 1,
        ]
        return torch.cat([(own - self.middle) * self.scale, torch.stack(inputs, dim=2)], dim=2)
