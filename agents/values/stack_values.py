"""What a stack will cost, in two parts that are learned apart. Nothing here knows which model moves the bins.

A *bin's value* is what moving it will cost, up to and including its own next request. The *room value* of a stack is
minus what its slots will earn. Whoever puts a bin on a stack pays it a *rent*, the rise of its room value. All times
are in the warehouse's own unit.
"""

from typing import NamedTuple

import numpy as np

from autostore_env.agents.values.network import Inputs, Network, value_of
from autostore_env.kernels.arrays import Array
from autostore_env.kernels.compiling import inline


class Bin(NamedTuple):
    demand: float
    """Its weight, where the mean is 1."""
    due: float
    """0 if no known line names it; else up to 1, the sooner that comes."""


class Column(NamedTuple):
    """A summary of a stack, real or imagined, which `stacked` builds from the floor up."""

    port: float
    """The drive to the ports."""
    pull: float
    """How many blockers of the known digs would like each of its free slots."""
    height: int
    demand: float
    """The sum over its bins."""
    sunk: float
    """The sum of each bin's demand times the bins above it."""
    spread: float
    """The sum of the roots of the demands. Beside `demand`, it tells one wanted bin from several."""
    top: Bin
    due: float
    """The highest of its bins'."""
    known: int
    """How many of its bins are due."""
    above_known: int
    """The bins above the lowest of those."""


class Values(NamedTuple):
    of_bins: Network
    of_room: Network
    usual_rent: Array
    """float64 (1,): a running mean of what a bin pays when it returns from a port."""
    hoists: Array
    """By layer, up to one above a full stack, in the warehouse at hand."""


@inline
def empty_column(port: float, pull: float) -> Column:
    return Column(port, pull, 0, 0.0, 0.0, 0.0, Bin(0.0, 0.0), 0.0, 0, 0)


@inline
def stacked(below: Column, top: Bin) -> Column:
    return Column(
        below.port, below.pull, below.height + 1,
        below.demand + top.demand, below.sunk + below.demand, below.spread + _root(top.demand), top,
        max(below.due, top.due), below.known + (top.due > 0), below.above_known + (below.known > 0),
    )  # fmt: skip


@inline
def _level(demand: float) -> float:
    """Nearly a logarithm, but quicker, and finite at 0."""
    return _root(_root(demand))


@inline
def _root(value: float) -> float:
    """In single precision, which takes half the time and is all that the networks read."""
    return float(np.float64(np.sqrt(np.float32(value))))


@inline
def bin_inputs(values: Values, below: Column, top: Bin) -> Inputs:
    own, hoist = 2 * _level(top.demand) - 1.5, 4 * values.hoists[below.height + 1] - 1
    port, known = 4 * below.port - 2, 1.0 * (top.due > 0)
    return (
        1.0, own, known, top.due, hoist, port, own * hoist, own * port,
        2 * _level(below.demand) - 3, 2 * _level(below.top.demand) - 1.5,
        below.spread / _root(below.demand + 0.01) - 2,
        _root(below.known), below.due, 1.0 * (below.due > top.due), 1.0 * (below.known > 0) * (1 - known),
        2 * _root(below.pull) - 1,
    )  # fmt: skip


@inline
def room_inputs(values: Values, column: Column) -> Inputs:
    full = len(values.hoists) - 2
    room = full - column.height
    return (
        1.0, 4 * values.hoists[column.height + 1] - 1, 4 * room / full, 2 / (1 + room) - 1, 4 * column.port - 2,
        2 * _level(column.demand) - 3, column.demand / (column.demand + full) * 4 - 2, 2 * _level(column.sunk) - 4,
        3 * column.spread / full - 2, 2 * _level(column.top.demand) - 1.5, 1.0 * (column.top.due > 0),
        column.due, _root(column.known), _root(column.above_known), column.top.due,
        2 * _root(column.pull) - 1,
    )  # fmt: skip


@inline
def bin_value(values: Values, below: Column, top: Bin) -> float:
    return value_of(values.of_bins, bin_inputs(values, below, top))


@inline
def room_value(values: Values, column: Column) -> float:
    return value_of(values.of_room, room_inputs(values, column))
