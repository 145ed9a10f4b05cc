"""The one place that sets numba's options."""

import os
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from llvmlite import binding
from numpy.typing import NDArray

from kernels.cache import CompiledFiles, writable_folder

Array = NDArray[Any]
Function = TypeVar("Function", bound=Callable[..., Any])

_PORTABLE_PROCESSOR = "x86-64-v3"
_PORTABLE_FEATURES = ("avx2", "bmi", "bmi2", "f16c", "fma", "lzcnt", "movbe", "xsave")


def _prefer_portable_code() -> None:
    """Compile for what nearly all servers can run, so that one cache in an image serves them."""
    features = binding.get_host_cpu_features()
    if numba.config.CPU_NAME is None and all(map(features.get, _PORTABLE_FEATURES)):
        os.environ.update(NUMBA_CPU_NAME=_PORTABLE_PROCESSOR, NUMBA_CPU_FEATURES="")
        numba.config.reload_config()


if os.environ.get("SWEEP_PORTABLE_KERNELS") == "1":
    _prefer_portable_code()


def kernel(function: Function) -> Function:
    """Compile on first use. The GIL is released, so that a Dask worker keeps its heartbeat."""
    compiled = numba.njit(nogil=True, error_model="numpy")(function)
    if (folder := writable_folder()) and not numba.config.DISABLE_JIT:
        usual_folder, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
        try:
            compiled.enable_caching()
        finally:
            numba.config.CACHE_DIR = usual_folder
        compiled._cache._cache_file = CompiledFiles(function, folder)
    return cast(Function, compiled)


def inline(function: Function) -> Function:
    """A piece of a kernel's inner loop."""
    return cast(Function, numba.njit(forceinline=True, error_model="numpy")(function))


def unrolled(counts: range) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Makes a loop's body, whose first argument counts, into the whole loop without that argument.

    Each copy of the body sees a constant, so the loops within it unroll in their turn.
    """

    def repeat(step: Callable[..., None], counts: range) -> Callable[..., None]:
        count = counts[0]
        if len(counts) == 1:
            return inline(lambda *arguments: step(count, *arguments))
        rest = repeat(step, counts[1:])

        def loop(*arguments: Any) -> None:
            step(count, *arguments)
            rest(*arguments)

        return inline(loop)

    return lambda body: repeat(inline(body), counts)


def intrinsic(definition: Callable[..., Any]) -> Callable[..., Any]:
    """A function given as LLVM instructions."""
    return cast(Callable[..., Any], numba.extending.intrinsic(definition))
