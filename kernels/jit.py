"""The one place that sets numba's options."""

import hashlib
import os
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numpy.typing import NDArray

Array = NDArray[Any]
Function = TypeVar("Function", bound=Callable[..., Any])


def _cache_folder() -> str | None:
    """A writable folder named after all the kernels' source, or None if there is none.

    numba alone would keep a cached caller after its callee in another file has changed.
    """
    package = Path(__file__).parent
    source = b"".join(path.read_bytes() for path in sorted(package.glob("*.py")))
    name = "sis-sweep-" + hashlib.sha256(source).hexdigest()[:16]
    home = os.environ.get("XDG_CACHE_HOME", "~/.cache")
    for parent in filter(None, [numba.config.CACHE_DIR, package / "__pycache__", home]):
        try:
            folder = Path(parent).expanduser() / name
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except (OSError, RuntimeError):
            continue
        return str(folder)
    return None


_CACHE_FOLDER = _cache_folder()


def kernel(function: Function) -> Function:
    """Compile on first use. The GIL is released, so that a Dask worker keeps its heartbeat."""
    usual_folder, numba.config.CACHE_DIR = numba.config.CACHE_DIR, _CACHE_FOLDER
    try:
        compile_ = numba.njit(nogil=True, cache=_CACHE_FOLDER is not None, error_model="numpy")
        return cast(Function, compile_(function))
    finally:
        numba.config.CACHE_DIR = usual_folder


def inline(function: Function) -> Function:
    """A piece of a kernel's inner loop."""
    return cast(Function, numba.njit(forceinline=True, error_model="numpy")(function))


def intrinsic(definition: Callable[..., Any]) -> Callable[..., Any]:
    """A function given as LLVM instructions."""
    return cast(Callable[..., Any], numba.extending.intrinsic(definition))
