"""The network `site-network`. It needs only torch: copy it, and train it with `--network`.

It reads the env's observation, of any grid and fleet. A cheap glance scores every stack, and a wider network then looks
closely at the few that the glance likes best. Both are learned. The constants only bring each input near -1 to 1.
Stored policies depend on this layout.
"""

import torch
from gymnasium import spaces
from torch import Tensor, nn

STACK_COLUMNS, CUES, DECISION_INPUTS, CLOSE_INPUTS = 8, 15, 24, 22
FILL, DEMAND, PORT, DUE = 0, 2, 5, 7  # Columns of `stacks`.
DECIDES, LOAD_DUE, BLOCKERS = 3, 10, 13  # Columns of `robots`.
GAIN = 4.0
"""Good policies are sharp; this gets them there in fewer updates."""


class SiteNetwork(nn.Module):
    middle: Tensor
    scale: Tensor

    def __init__(self, observation_space: spaces.Dict, width: int = 32, close_looks: int = 8) -> None:
        super().__init__()
        self.close_looks = close_looks
        self.register_buffer("middle", torch.tensor([0.9, 0.2, 0.4, 0.3, 0.4, 0.7, 0, 0]))
        self.register_buffer("scale", torch.tensor([2.0, 5, 5, 3, 5, 5, 0, 2]))
        self.decision = nn.Sequential(nn.Linear(DECISION_INPUTS, 64), nn.ReLU(), nn.Linear(64, 64), nn.ReLU())
        self.to_glance = nn.Linear(64, 2 * STACK_COLUMNS + 2)
        self.to_close_look = nn.Linear(64, 2 * width)
        self.first = nn.Linear(CLOSE_INPUTS, width, bias=False)
        self.second = nn.Linear(width, width)
        self.direct = nn.Linear(CUES, CLOSE_INPUTS, bias=False)
        """From a few cues to a weight for each input of a close look. It is small enough for evolution to tune."""
        self.value = nn.Linear(64, 1)
        with torch.no_grad():  # Small outputs start the policy near uniform.
            for weight in (*self.to_glance.parameters(), *self.to_close_look.parameters(), self.direct.weight):
                weight *= 0.1

    def forward(self, observation: dict[str, Tensor]) -> tuple[Tensor, Tensor]:
        stacks, inputs = observation["stacks"], self.describe_decision(observation)
        decision, mask = self.decision(inputs), observation["action_mask"][:, : stacks.shape[1]]

        # The glance: the decision sets the weights of one sum over a stack's columns, and of another for a full stack.
        weights, extras = self.to_glance(decision).split(2 * STACK_COLUMNS, dim=1)
        weights = weights.unflatten(1, (2, STACK_COLUMNS)) * self.scale
        if_short, if_full = torch.baddbmm(-(weights @ self.middle)[..., None], weights, stacks.mT).unbind(1)
        if_short = if_short.addcmul(stacks[..., DUE].sign(), extras[:, :1]) + extras[:, 1:]
        logits = GAIN * if_short.where(stacks[..., FILL] < 0.999, if_full)

        # The close look: each of the best legal stacks goes through the same layers.
        legal_logits = logits.detach().add(mask - 1, alpha=1e4)
        best = legal_logits.topk(min(self.close_looks, stacks.shape[1])).indices
        seen = self.describe_stacks(observation, best)
        context, score = self.to_close_look(decision).chunk(2, dim=1)
        hidden = self.second((self.first(seen) + context[:, None]).relu()).relu()
        change = GAIN * (hidden @ score[..., None] + seen @ self.direct(inputs[:, :CUES])[..., None])[..., 0]
        # Changes that add up to 0 leave the other stacks in the race, so the glance keeps learning.
        legal = mask.gather(1, best)
        mean = (change * legal).sum(1, keepdim=True) / legal.sum(1, keepdim=True).clamp(min=1)
        return logits.scatter_add(1, best, change - mean), self.value(decision)[:, 0]

    def describe_decision(self, observation: dict[str, Tensor]) -> Tensor:
        """(batch, DECISION_INPUTS), the CUES first: the kind of decision, the bin in hand, and the stack being dug."""
        grid, (dig, restack, back, parking, skew, *_, unlisted) = observation["grid"], observation["run"].unbind(1)
        x, y, *_, load_demand, load_due, _, _, blockers, parked, _ = deciding_robot(observation).unbind(1)
        rows, here, height = torch.arange(len(grid), device=grid.device), stack_at(x, y, grid), grid.shape[3] - 1
        dug, blockers = observation["stacks"][rows, here], blockers * height
        shares = ((128 * grid.flatten(1, 2)[rows, here].abs() - 32) / 95).clamp(0, 0.99)
        under_target = torch.arange(height + 1, device=grid.device) < (dug[:, FILL] * height - blockers - 0.5)[:, None]
        below = (0.1 + (shares / (1 - shares) * under_target).sum(1)).log() / 2
        heat, is_due, first, equal = warmth(load_demand), load_due.sign(), dig * (parked == 0), (1 - 2 * skew).relu()
        inputs = [
            *(dig, restack, back, dig * heat, back * heat, dig * is_due, back * is_due, dig * equal, back * equal),
            *(blockers / 4, first, first / blockers.clamp(min=1), dig * below, dig * dug[:, DUE].sign(), unlisted),
            *(parking, 2 * load_demand - 1, load_due, soon(load_due), parked * (height / 4), skew),
            *(dig * soon(dug[:, DUE]), dig * warmth(dug[:, DEMAND]), dig * 5 * (dug[:, PORT] - 0.7)),
        ]
        return torch.stack(inputs, dim=1)

    def describe_stacks(self, observation: dict[str, Tensor], best: Tensor) -> Tensor:
        """(batch, close looks, CLOSE_INPUTS), for the stacks `best`. An input is 0 on a stack that it doesn't suit."""
        grid, stacks, robot = observation["grid"], observation["stacks"], deciding_robot(observation)
        (batch, length, width, layers), restack = grid.shape, observation["run"][:, 1:2]
        flat = best + length * width * torch.arange(batch, device=best.device)[:, None]
        own = stacks.flatten(0, 1).index_select(0, flat.flatten()).T.reshape(STACK_COLUMNS, batch, -1).contiguous()
        fill, hoist, demand, top_demand, drive, port, _, due = own
        port = port - stacks[..., PORT].gather(1, stack_at(robot[:, :1], robot[:, 1:2], grid))
        room, top_heat = ((1 - fill) * (layers - 1)).round(), warmth(top_demand)
        blockers = robot[:, BLOCKERS, None] * (layers - 1)

        x, y, layer, above, line_due, _, _, taken = observation["lines"].unbind(2)
        line_due = line_due * ((layer > 0) & (taken == 0))
        on_top = line_due * (above < 0.5 / layers)
        top_due = torch.zeros_like(stacks[..., DUE]).scatter_add(1, stack_at(x, y, grid), on_top).gather(1, best)
        # `lines` may not hold all the lines, but `grid` marks each bin that an open order waits for.
        awaited = (grid.flatten(0, 2).index_select(0, flat.flatten()) < 0).view(batch, -1, layers)
        top = (layers - 2 - room).clamp(min=0).long()
        top_due = top_due.maximum(awaited.gather(2, top[..., None])[..., 0] / 3)
        next_due, line = line_due.max(1, keepdim=True)  # Likely this robot's next job, after a return.
        to_next = (best // width + 0.5 - x.gather(1, line) * length).abs().sqrt()
        to_next += (best % width + 0.5 - y.gather(1, line) * width).abs().sqrt()

        if_short = [
            *(torch.ones_like(room), 3 * drive, 5 * hoist, 5 * port, warmth(demand), 4 * demand - 1, top_heat),
            *(soon(due), due.sign(), (due > robot[:, LOAD_DUE, None]).float(), top_due.sign(), 1 / room.clamp(min=1)),
            awaited.sum(2).log1p(),
            *((room == 1).float(), (room > blockers - 0.5).float(), next_due.sign() * (to_next / 2 - 2)),
        ]
        short = (room > 0).float()
        groups = [
            (short, if_short),
            ((1 - short) * (1 - restack), [5 * drive, soon(due), warmth(demand)]),
            (restack, [top_heat, soon(top_due), top_due.sign()]),
        ]
        return torch.cat([applies * torch.stack(inputs) for applies, inputs in groups]).permute(1, 2, 0).contiguous()


def deciding_robot(observation: dict[str, Tensor]) -> Tensor:
    return (observation["robots"][:, None, :, DECIDES] @ observation["robots"])[:, 0]


def stack_at(x: Tensor, y: Tensor, grid: Tensor) -> Tensor:
    """The index of the stack nearest to a place."""
    _, length, width, _ = grid.shape
    return ((x * length).floor().clamp(0, length - 1) * width + (y * width).clamp(0, width - 1)).long()


def warmth(share: Tensor) -> Tensor:
    """The logarithm of a demand that the observation shows as a share."""
    return share.logit(eps=0.01) / 2 + 0.3


def soon(due: Tensor) -> Tensor:
    return (100 * due).log1p() / 3
