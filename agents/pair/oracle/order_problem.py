"""Both AGVs' problem as numbers, leaving out every wait but the carrier's for a target to be dug out.

The order then ends with the longest of a few *paths*: the digger's work up to one target and the carrier's from
there on, or all of either's work. A *block* is a run of decisions that are interchangeable on every path.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from autostore_env.agents.milp.outline import FETCH, GIVE_BACK, LIFT, SET_DOWN, Outline
from autostore_env.kernels.arrays import Array
from autostore_env.pair.accessors import CARRIER, DIGGER


@dataclass(frozen=True)
class Blocks:
    counts: Array
    """int64 (blocks,): the decisions in each."""
    drives: Array
    """float64 (blocks, stacks): seconds there and on, 0 where the stack is closed."""
    is_open: Array
    """bool (blocks, stacks)."""
    rooms: Array
    """int64 (stacks,)."""
    hoists: Array
    """float64 (stacks, most room + 1): seconds to set so many bins down on a stack. Valid up to its room."""
    on_path: Array
    """float64 (paths, blocks): 1 or 0."""
    fixed_seconds: Array
    """float64 (paths,)."""

    @classmethod
    def of(cls, outline: Outline, port_seconds: float) -> Self:
        """From an outline with the carrier."""
        kinds, stacks, layers = outline.jobs.T
        jobs, deciding = np.arange(len(kinds)), (kinds == SET_DOWN) | (kinds == GIVE_BACK)
        diggers = (kinds == LIFT) | (kinds == SET_DOWN)
        seconds = np.where(deciding, 0.0, outline.hoist[layers])
        fetches = np.flatnonzero(kinds == FETCH)
        seconds[fetches] += outline.from_port[stacks[fetches]] + port_seconds
        for fetch, onward in zip(fetches[:-1], stacks[fetches[1:]], strict=True):
            if kinds[fetch + 1] != GIVE_BACK:
                seconds[fetch] += outline.from_port[onward]
        # The carrier may start once the last blocker is lifted, so its set-down is not on that path.
        handovers = [job for job in fetches if job > 0 and kinds[job - 1] == SET_DOWN]
        paths = np.array([~diggers, diggers, *(np.where(diggers, jobs < job - 1, jobs >= job) for job in handovers)])
        starts = [outline.ready[CARRIER], *[outline.ready[DIGGER]] * (len(paths) - 1)]
        on_path = paths[:, deciding]
        differs = (np.diff(outline.groups) != 0) | (on_path[:, 1:] != on_path[:, :-1]).any(axis=0)
        firsts = np.flatnonzero(np.concatenate([[True], differs]))
        drives = (outline.drive_in + outline.drive_on)[outline.groups[firsts]]
        rooms = np.minimum(outline.rooms, len(outline.groups))
        return cls(
            np.diff(firsts, append=len(outline.groups)),
            np.nan_to_num(drives, posinf=0.0),
            np.isfinite(drives),
            rooms,
            outline.hoist_totals()[:, : rooms.max() + 1],
            on_path[:, firsts].astype(np.float64),
            starts + paths @ seconds,
        )

    def takes(self, plan: list[int]) -> Array:
        """int64 (stacks, blocks): the bins that each stack takes from each block."""
        takes = np.zeros((len(self.rooms), len(self.counts)), np.int64)
        np.add.at(takes, (np.array(plan), np.repeat(np.arange(len(self.counts)), self.counts)), 1)
        return takes

    def seconds(self, takes: Array) -> Array:
        """float64 (stacks, blocks): what those bins cost."""
        loads = np.cumsum(takes, axis=1)
        hoists = np.take_along_axis(self.hoists, loads, 1) - np.take_along_axis(self.hoists, loads - takes, 1)
        seconds: Array = takes * self.drives.T + hoists
        return seconds
