"""Compiles inner loops with numba, keeping their types visible to mypy."""

from collections.abc import Callable, Iterable
from typing import TypeVar, cast

import numba
import numpy as np

F = TypeVar("F", bound=Callable[..., object])


def kernel(function: F) -> F:
    """Compiled on first call and cached on disk. It keeps the GIL: for calls of microseconds,
    winning the lock back from a drawing thread would cost more than the work."""
    return cast(F, numba.njit(cache=True, error_model="numpy")(function))


def constants(values: Iterable[int]) -> list[int]:
    """Makes integers to pass to kernels. For a plain constant, numba compiles once a value."""
    return cast(list[int], [np.intp(value) for value in values])


def long_kernel(function: F) -> F:
    """Compiles a function as `kernel` does, but lets other threads run while it works."""
    return cast(F, numba.njit(cache=True, nogil=True, error_model="numpy")(function))
