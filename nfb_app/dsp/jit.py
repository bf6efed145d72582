"""Compiles inner loops with numba, keeping their types visible to mypy."""

from collections.abc import Callable
from typing import TypeVar, cast

import numba

F = TypeVar("F", bound=Callable[..., object])


def kernel(function: F) -> F:
    """Compiled on first call and cached on disk. It keeps the GIL: for calls of microseconds,
    winning the lock back from a drawing thread would cost more than the work."""
    return cast(F, numba.njit(cache=True, error_model="numpy")(function))


def long_kernel(function: F) -> F:
    """As `kernel`, but other threads run meanwhile."""
    return cast(F, numba.njit(cache=True, nogil=True, error_model="numpy")(function))
