"""Compiling loops with Numba. Importing this costs a third of a second, so only modules of loops do."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def compiled(function: Function, **options: bool) -> Function:
    """Compile on first use, and keep the result on disk if there is anywhere to write."""
    try:
        return cast(Function, numba.njit(function, cache=True, nogil=True, **options))
    except RuntimeError:
        return cast(Function, numba.njit(function, nogil=True, **options))


def checked(function: Function) -> Function:
    """Compile as `compiled` does, but check every index: for loops that read files from outside."""
    return compiled(function, boundscheck=True)
