"""Machine code that Numba does not find by itself: plain indices, rows as one vector, bit scans and prefetching.

Each is a plain Python function that says what it does, and the LLVM code that stands in for it in a kernel.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.cgutils import int32_t, unpack_tuple
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin

from autostore_env.kernels.arrays import Array
from autostore_env.kernels.compiling import Function, inline
from autostore_env.kernels.disk_cache import COMPILED

LANES, WIDE_LANES, LAYER_LANES = 8, 12, 32
_FLAT, _TABLE = types.Array(types.float32, 1, "C"), types.Array(types.float64, 2, "C")
_WEIGHTS = types.Array(types.float32, 2, "C")


@inline
def natural(index: int) -> int:
    """An index that is never negative. Telling the compiler so spares each use a test for counting from the end."""
    return max(index, 0)


def _compiled_as(generate: Callable[..., Any], result: Any, *arguments: Any) -> Callable[[Function], Function]:
    """In a kernel, the decorated function becomes `generate`'s code. An argument's type of `None` is any type."""

    def register(function: Function) -> Function:
        class Typing(AbstractTemplate):  # type: ignore[misc]
            key = function

            def generic(self, given: Any, keywords: Any) -> Any:
                return result(*(wanted or own for wanted, own in zip(arguments, given, strict=True)))

        infer_global(function, types.Function(Typing))
        lower_builtin(function, *[types.Any] * len(arguments))(generate)
        COMPILED.add(id(function))
        return function

    return register


def _add_rows(context: Any, builder: Any, signature: Any, values: Any) -> None:
    vector = ir.VectorType(ir.FloatType(), LANES)
    total = vector(None)
    for lane, (number, kind) in enumerate(zip(unpack_tuple(builder, values[2]), signature.args[2], strict=True)):
        total = builder.insert_element(total, context.cast(builder, number, kind, types.float32), int32_t(lane))
    for index in unpack_tuple(builder, values[4]):
        part = _address(context, builder, _FLAT, values[3], index, vector)
        total = builder.fadd(total, builder.load(part, align=4, typ=vector))
    builder.store(total, _address(context, builder, _FLAT, values[0], values[1], vector), align=4)


@_compiled_as(_add_rows, types.void, _FLAT, types.intp, None, _FLAT, None)
def add_rows(out: Array, row: int, own: tuple[float, ...], parts: Array, chosen: tuple[int, ...]) -> None:
    """For flat float32 arrays read as rows of LANES. A column at a time would compile to slow scatters."""
    total = np.array(own, np.float32)
    for index in chosen:
        total += parts[index * LANES : (index + 1) * LANES]
    out[row * LANES : (row + 1) * LANES] = total


def _add_products(context: Any, builder: Any, signature: Any, values: Any) -> None:
    vector = ir.VectorType(ir.FloatType(), LANES)
    places = [_address(context, builder, _FLAT, array, cgutils.intp_t(0), vector) for array in values]
    old, first, second = (builder.load(place, align=4, typ=vector) for place in places)
    builder.store(builder.fadd(old, builder.fmul(first, second)), places[0], align=4)


@_compiled_as(_add_products, types.void, _FLAT, _FLAT, _FLAT)
def add_products(out: Array, first: Array, second: Array) -> None:
    """For the first LANES entries of float32 arrays."""
    out[:LANES] += first[:LANES] * second[:LANES]


def _through_layer(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    vector, inputs = ir.VectorType(ir.FloatType(), LAYER_LANES), unpack_tuple(builder, values[1])
    rows = [
        builder.load(_address(context, builder, _WEIGHTS, values[0], cgutils.intp_t(row), vector), align=4, typ=vector)
        for row in range(len(inputs) + 1)
    ]
    hidden = zero = vector(None)
    for row, number, kind in zip(rows, inputs, signature.args[1], strict=False):
        one = builder.insert_element(zero, context.cast(builder, number, kind, types.float32), int32_t(0))
        product = builder.fmul(row, _lanes(builder, one, [0] * LAYER_LANES), flags=["contract"])
        hidden = builder.fadd(hidden, product, flags=["contract"])
    parts = builder.fmul(builder.select(builder.fcmp_ordered(">", hidden, zero), hidden, zero), rows[-1])
    while half := parts.type.count // 2:
        parts = builder.fadd(_lanes(builder, parts, range(half)), _lanes(builder, parts, range(half, 2 * half)))
    return builder.fpext(builder.extract_element(parts, int32_t(0)), ir.DoubleType())


@_compiled_as(_through_layer, types.float64, _WEIGHTS, None)
def through_layer(weights: Array, inputs: tuple[float, ...]) -> float:
    """A hidden layer of LAYER_LANES rectified units. It has a float32 row for each input, and one for the output."""
    return float(np.maximum(np.array(inputs, np.float32) @ weights[:-1], 0) @ weights[-1])


def _lanes(builder: Any, vector: Any, chosen: Sequence[int]) -> Any:
    return builder.shuffle_vector(vector, vector, ir.VectorType(int32_t, len(chosen))(list(chosen)))


def _lower_row(context: Any, builder: Any, signature: Any, values: Any) -> None:
    vector = ir.VectorType(ir.DoubleType(), WIDE_LANES)
    own, offer = (_address(context, builder, _TABLE, values[0], index, vector) for index in values[1:3])
    added = vector(None)
    for lane in range(WIDE_LANES):
        added = builder.insert_element(added, values[3], int32_t(lane))
    old = builder.load(own, align=8, typ=vector)
    new = builder.fadd(builder.load(offer, align=8, typ=vector), added)
    builder.store(builder.select(builder.fcmp_ordered("<", new, old), new, old), own, align=8)


@_compiled_as(_lower_row, types.void, _TABLE, types.intp, types.intp, types.float64)
def lower_row(table: Array, row: int, other: int, plus: float) -> None:
    """For float64 rows of WIDE_LANES."""
    table[row] = np.minimum(table[row], table[other] + plus)


@_compiled_as(lambda context, builder, _, values: builder.cttz(values[0], cgutils.true_bit), types.intp, types.intp)
def lowest_bit(bits: int) -> int:
    """The position of the lowest set bit, for a number that is not 0."""
    return int(bits & -bits).bit_length() - 1


def _prefetch(context: Any, builder: Any, signature: Any, values: Any) -> None:
    data = context.make_array(signature.args[0])(context, builder, values[0]).data
    address = builder.bitcast(builder.gep(data, [values[1]]), cgutils.voidptr_t)
    kind = ir.FunctionType(ir.VoidType(), [address.type, int32_t, int32_t, int32_t])
    hint = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
    builder.call(hint, [address, int32_t(0), int32_t(3), int32_t(1)])  # To read, to keep in every cache, as data.


@_compiled_as(_prefetch, types.void, None, types.intp)
def prefetch(array: Array, index: int | np.uint64) -> None:
    """Start loading `array[index]` into the cache. It is only a hint, so any index is harmless."""


def _address(context: Any, builder: Any, kind: Any, value: Any, row: Any, vector: Any) -> Any:
    """Of a row of a contiguous array, whose rows are as wide as `vector`."""
    array, start = context.make_array(kind)(context, builder, value), builder.mul(row, row.type(vector.count))
    if context.enable_boundscheck:
        for lane in (0, vector.count - 1):
            cgutils.do_boundscheck(context, builder, builder.add(start, row.type(lane)), array.nitems)
    return builder.bitcast(builder.gep(array.data, [start]), vector.as_pointer())
