"""How the hot loops are compiled, and their random numbers."""

import gc
import os
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from typing import Any, TypeVar

import numba
import numpy as np
from numba.core import event
from numpy.typing import NDArray

from mipotc.core.caching import KernelCache
from mipotc.core.compiler import HelperCompiler, KernelCompiler
from mipotc.core.references import Reference

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]
Indices = NDArray[np.uint32]
"""Unsigned, which spares the hottest loops numba's check for negative indices."""
Random = NDArray[np.uint64]
"""One word of generator state, owned by one thread."""

_F = TypeVar("_F", bound=Callable[..., Any])
# Kernels allocate nothing, so reference counting, an atomic operation for each array in each call, can go.
_SETTINGS = {"_nrt": False, "nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
_OF_A_HELPER = _SETTINGS | {"no_cpython_wrapper": True, "forceinline": True, "pipeline_class": HelperCompiler}


def kernel(function: _F) -> _F:
    """An entry point from Python, cached on disk where a cache can be written."""
    compiled = numba.njit(pipeline_class=KernelCompiler, **_SETTINGS)(function)
    with suppress(RuntimeError, OSError):
        compiled._cache = KernelCache(function)
    return compiled


def _passed_as(kind: Any) -> Any:
    """numba would compile a copy of a helper for each constant argument and each width of integer."""
    if isinstance(kind, numba.types.BaseNamedTuple):
        return Reference(kind)
    return numba.int64 if isinstance(kind, numba.types.Integer) else numba.types.unliteral(kind)


def _compiled_once(dispatcher: Any) -> Any:
    resolve = dispatcher.get_call_template

    def widened(arguments: Any, keywords: Any) -> Any:
        return resolve(tuple(map(_passed_as, arguments)), keywords)

    dispatcher.get_call_template = widened
    return dispatcher


def helper(function: _F) -> _F:
    """Called by kernels only. Without a Python wrapper it compiles much faster."""
    return _compiled_once(numba.njit(**_OF_A_HELPER)(function))


def reduction(function: _F) -> _F:
    """A helper whose sums may be reordered, so that they run on vector instructions."""
    return _compiled_once(numba.njit(fastmath={"reassoc", "nnan", "nsz"}, **_OF_A_HELPER)(function))


class _FirstCompilation(event.Listener):
    def __init__(self, react: Callable[[], None]) -> None:
        self.happened, self._react = False, react

    def on_start(self, _: object) -> None:
        if not self.happened:
            self.happened = True
            self._react()

    def on_end(self, _: object) -> None:
        pass


def on_first_compilation(react: Callable[[], None]) -> AbstractContextManager[_FirstCompilation]:
    """Within the block, `react` is called once if numba finds some kernel missing from its cache."""
    return event.install_listener("numba:compile", _FirstCompilation(react))


@contextmanager
def without_garbage_collection() -> Iterator[None]:
    """Collecting adds a third to the time of compiling, and doubles that of building a large schedule."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def new_random(generator: np.random.Generator) -> Random:
    return generator.integers(1, 2**63, size=1, dtype=np.uint64)


@helper
def lesser(one: float, other: float) -> float:
    """Unlike `min`, it has no case for NaN, and so runs on vector instructions."""
    return one if one < other else other


@helper
def _bits(random: Random) -> np.uint64:
    """32 bits from Knuth's 64-bit linear congruential generator."""
    random[0] = random[0] * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return random[0] >> np.uint64(32)


@helper
def below(random: Random, count: int) -> int:
    """A whole number in [0, count)."""
    return np.int64((_bits(random) * np.uint64(count)) >> np.uint64(32))  # type: ignore[return-value]


@helper
def uniform(random: Random) -> float:
    """A number in (0, 1)."""
    return (np.int64(_bits(random)) + 0.5) / 4294967296.0
