"""Compiles a function only so far that a kernel can link it.

Numba optimises each function with all that it calls, and makes machine code of it, before it does the same for the
caller. Only a kernel's code is ever run, so that work is left out. It uses Numba's private API, as `disk_cache` does.
"""

from types import SimpleNamespace
from typing import Any

from numba.core import codegen, compiler


class _Library(codegen.JITCodeLibrary):  # type: ignore[misc]
    def _optimize_final_module(self) -> None:
        """The kernel does it, once."""

    def _finalize_final_module(self) -> None:
        self._finalize_dynamic_globals()
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0

    @property
    def codegen(self) -> Any:
        """Once finalized, there is no machine code into which to write the address of a Python environment."""
        return SimpleNamespace(set_env=lambda name, env: None) if self._finalized else self._codegen


class LinkOnly(compiler.Compiler):  # type: ignore[misc]
    def compile_extra(self, func: Any) -> Any:
        self.state.library = _Library(self.state.targetctx.codegen(), func.__qualname__)
        return super().compile_extra(func)
