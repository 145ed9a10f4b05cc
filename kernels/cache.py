"""Compiled kernels on disk, safe to share between processes and between kinds of processor.

numba's own cache writes an index apart from the code, with no lock. Two processes that compile
at once can leave the index pointing at code for another processor or other argument types. It also
keeps a caller after its callee in another file has changed. Here there is no index: each piece of
code is one file, named after everything that went into it.
"""

import ast
import contextlib
import functools
import hashlib
import os
import pickle
import sys
import tempfile
import threading
import uuid
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import llvmlite
import numba
from numba.core.serialize import dumps

_PARSING = threading.Lock()  # in Python 3.11, two threads that parse at once can both fail
_PACKAGE = Path(__file__).parent


@functools.cache
def _folders() -> list[Path]:
    """Code is looked for in all of these, so a read-only installation can bring its own."""
    home = os.environ.get("XDG_CACHE_HOME", "~/.cache")
    parents = filter(None, [numba.config.CACHE_DIR, _PACKAGE / "__pycache__", home])
    return [Path(os.path.expanduser(parent), "sis-sweep-kernels") for parent in parents]  # noqa: PTH111


@functools.cache
def writable_folder() -> Path | None:
    for folder in filter(lambda folder: not str(folder).startswith("~"), _folders()):
        with contextlib.suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            return folder
    return None


class CompiledFiles:
    """Stands in for numba's index. Its keys hold the argument types and the processor."""

    def __init__(self, function: Callable[..., Any], folder: Path) -> None:
        code = function.__code__
        self._folder, self._stem = folder, f"{function.__module__}.{function.__name__}"
        self._origin = (
            _source_digest(Path(code.co_filename)),
            code.co_firstlineno,
            sys.implementation.cache_tag,
            numba.__version__,
            llvmlite.__version__,
            numba.config.BOUNDSCHECK,
        )

    def load(self, key: Any) -> Any:
        for folder in _folders():
            with contextlib.suppress(OSError):
                stored = (folder / self._name(key)).read_bytes()
                checksum, code = stored[:32], stored[32:]
                if checksum == hashlib.sha256(code).digest():
                    return pickle.loads(code)
        return None

    def save(self, key: Any, compiled: Any) -> None:
        code = dumps(compiled)
        partial = self._folder / f"{uuid.uuid4().hex}.partial"
        try:
            partial.write_bytes(hashlib.sha256(code).digest() + code)
            partial.replace(self._folder / self._name(key))
        except OSError:  # a full disk costs the next process some time, and no more
            with contextlib.suppress(OSError):
                partial.unlink()

    def _name(self, key: Any) -> str:
        digest = hashlib.sha256(repr((self._origin, key)).encode()).hexdigest()
        return f"{self._stem}-{digest[:32]}.nbc"


@functools.cache
def _source_digest(module: Path) -> str:
    """Of a module and of all the kernels' modules that it imports, directly or not."""
    sources: dict[Path, bytes] = {}
    waiting = [module]
    while waiting:
        if (path := waiting.pop()) not in sources:
            sources[path], imported = _read_module(path)
            waiting += imported
    return hashlib.sha256(b"".join(sources.values())).hexdigest()


@functools.cache
def _read_module(path: Path) -> tuple[bytes, list[Path]]:
    """Its source, and the files of the kernels' modules that it imports."""
    source = path.read_bytes()
    with _PARSING:
        module = ast.parse(source)
    names = [name.split(".") for name in _imported_names(module)]
    stems = [_PACKAGE.joinpath(*parts) for package, *parts in names if package == _PACKAGE.name]
    files = [file for stem in stems for file in (stem.with_suffix(".py"), stem / "__init__.py")]
    return source, [file for file in files if file.is_file()]


def _imported_names(module: ast.Module) -> Iterator[str]:
    for statement in module.body:
        if isinstance(statement, ast.Import):
            yield from (alias.name for alias in statement.names)
        elif isinstance(statement, ast.ImportFrom):
            parent = ".".join(filter(None, [_PACKAGE.name * statement.level, statement.module]))
            yield from (parent, *(f"{parent}.{alias.name}" for alias in statement.names))
