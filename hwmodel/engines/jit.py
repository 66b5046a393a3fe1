"""Compiling loops with Numba. Importing this costs a third of a second, so only modules of loops do."""

import zlib
from collections.abc import Callable
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core.runtime import rtsys

Function = TypeVar("Function", bound=Callable[..., Any])

# Casts for use in loops. An unsigned index spares Numba its test for a negative one. A number cast to `integer` spares
# it compiling a function anew for each plain number that the function is given.
unsigned = cast(Callable[[Any], int], np.uint64)
integer = cast(Callable[[Any], int], np.int64)


class _LoadingContext:
    """Numba's target context, as its cache sees it.

    Before each look-up the cache refreshes the context, which imports all of the compiler and SciPy's linear algebra.
    That takes a third of a second, and stored code needs only the runtime. The compiler refreshes the real context.
    """

    def __init__(self, context: Any) -> None:
        self._context = context

    def __getattr__(self, name: str) -> Any:
        return getattr(self._context, name)

    def refresh(self) -> None:
        rtsys.initialize(self._context)


def compiled(function: Function, **options: bool | str) -> Function:
    """Compile on first use, and keep the result on disk if there is anywhere to write."""
    try:
        loop = numba.njit(function, cache=True, nogil=True, **options)
    except RuntimeError:
        return cast(Function, numba.njit(function, nogil=True, **options))
    if hasattr(loop, "targetctx"):  # With NUMBA_DISABLE_JIT, it is a plain function.
        loop.targetctx = _LoadingContext(loop.targetctx)
    return cast(Function, loop)


def compiler_watching(*modules: ModuleType, **options: bool | str) -> Callable[[Function], Function]:
    """Return a decorator like `compiled`, for loops that use code from other modules.

    Numba's cache watches a function's own file only. A checksum in its name makes it notice a change to those too.
    """
    checksum = zlib.crc32(b"".join(Path(str(module.__file__)).read_bytes() for module in modules))

    def decorate(function: Function) -> Function:
        function.__qualname__ += f"_{checksum:08x}"
        return compiled(function, **options)

    return decorate


def checked(function: Function) -> Function:
    """Compile as `compiled` does, but check every index: for loops that read files from outside."""
    return compiled(function, boundscheck=True)
