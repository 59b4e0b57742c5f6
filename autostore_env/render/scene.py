"""One moment of a warehouse, as a picture needs it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from autostore_env.engine.protocol import View
from autostore_env.render.floor_plan import FloorPlan
from autostore_env.render.palette import ILLEGAL, AgvStyle, agv_styles, demand_step


class Bin(NamedTuple):
    step: int
    """Of the demand ramp."""
    mark: str | None
    """What is written on a target. Other bins have `None`."""


class Pose(NamedTuple):
    style: AgvStyle
    spot: tuple[float, ...]
    """Its column and row."""
    layer: float
    """Of the gripper: `height + 1` when it is up."""
    load: Bin | None
    is_blocked: bool = False


class Choice(NamedTuple):
    agv: int
    stack: int | None
    """`None` while the decision is still open."""


@dataclass(frozen=True)
class Scene:
    floor: FloorPlan
    heights: list[int]
    bins: Callable[[int], list[Bin]]
    """Those of a stack, floor first."""
    marks: dict[int, str]
    """From each stack that holds a target to the mark of its first."""
    poses: list[Pose]
    dug: int
    """The stack that the side view cuts through."""
    choice: Choice | None
    options: list[int]
    """For each stack: ILLEGAL, or its probability in parts of CERTAIN, which is 0 where none is known."""

    @classmethod
    def of(cls, view: View) -> Self:
        """What the deciding agent has before it: every earlier decision is carried out, whatever the clocks say."""
        floor, targets, loads = FloorPlan(view.warehouse, view.site), view.targets, view.agv_loads
        # Where the rules fix no sequence, a target has no turn.
        turns = {name: f"#{turn}" if view.rules.sequence else "" for turn, name in enumerate(targets, 1)}
        slots = [view.locate(name) for name in targets]
        marks = {stack: turns[name] for name, (stack, layer) in [*zip(targets, slots, strict=True)][::-1] if layer}

        def shown(name: str) -> Bin:
            return Bin(int(demand_step(view.demand(name))), turns.get(name))

        picked = set(view.port_bins) - {None}
        spots = floor.standing(
            view.agv_cells, [agv for agv, load in enumerate(loads) if load in picked or agv == view.decider]
        )
        poses = [
            Pose(style, spot, floor.layers + 1, None if load is None else shown(load))
            for style, spot, load in zip(agv_styles(view.agv_names), spots, loads, strict=True)
        ]
        # The side view looks at where the decider stands, else at the next target, else at the first AGV.
        deciding = [] if view.decider is None else [view.agv_places[view.decider]]
        places = [*deciding, *(place for place, _ in slots), view.agv_places[0], floor.stacks[0]]
        return cls(
            floor,
            view.heights.tolist(),
            lambda stack: [*map(shown, view.stack(stack))],
            marks,
            poses,
            next(place for place in places if place in floor.stacks),
            None if view.decider is None else Choice(view.decider, None),
            np.where(view.action_mask()[: view.warehouse.stacks] | view.done, 0, ILLEGAL).tolist(),
        )
