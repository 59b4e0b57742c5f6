"""The decorators that compile kernels. With `NUMBA_DISABLE_JIT=1` they leave plain Python, for a debugger.

Kernels run without Numba's reference counting, which would cost more than a step does. So they allocate
nothing: each array, scratch space included, comes from the caller.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.extending import register_jitable

from autostore_env.kernels.disk_cache import COMPILED, DiskCache
from autostore_env.kernels.link_only import LinkOnly

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: Function) -> Function:
    """A function that Python calls. It releases the GIL, and its machine code is cached on disk."""
    if numba.config.DISABLE_JIT:
        return np.errstate(all="ignore")(function)  # Machine code overflows and divides by 0 in silence too.
    compiled = numba.njit(nogil=True, **_OPTIONS)(function)
    compiled._cache = DiskCache(function)
    COMPILED.add(id(compiled))
    return cast(Function, compiled)


def inner(function: Function) -> Function:
    """A function that is compiled into the kernels that call it. Called from Python, it runs as Python."""
    COMPILED.add(id(function))
    return cast(Function, register_jitable(pipeline_class=LinkOnly, **_OPTIONS)(function))


def inline(function: Function) -> Function:
    """As `inner`, for a small or hot function: passing the state costs more than its body."""
    COMPILED.add(id(function))
    return cast(Function, register_jitable(forceinline=True, pipeline_class=LinkOnly, **_OPTIONS)(function))


def spliced(function: Function) -> Function:
    """As `inline`, for one whose result holds records: a true return would copy them."""
    COMPILED.add(id(function))
    return cast(Function, register_jitable(inline="always", **_OPTIONS)(function))


def fixed_types(compiled: Function) -> Function:
    """Skip Numba's look at the arguments' types, which takes longer than a step of one env.

    Every call must pass the types of the first, with contiguous arrays: nothing checks that any more.
    """
    entry: Any = compiled if numba.config.DISABLE_JIT else None

    def call(*arguments: Any) -> Any:
        nonlocal entry
        if entry is None:
            entry = cast(Any, compiled).compile(tuple(map(numba.typeof, arguments)))
        return entry(*arguments)

    return cast(Function, call)
