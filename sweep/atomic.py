"""The one way in which a local file is written: whole or not at all, and on disk at once."""

import contextlib
import os
import uuid
from pathlib import Path

PARTIAL = ".partial"


def write_atomically(path: Path, data: bytes, exclusive: bool = False) -> None:
    """Replace the file; or, if `exclusive`, raise FileExistsError where there is one."""
    if not path.parent.is_dir():
        path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f"{path.name}.{uuid.uuid4().hex}{PARTIAL}")
    try:
        with partial.open("wb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        if exclusive:
            _link(partial, path, data)
        else:
            partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)
    # The rename must be on disk before any later write. Not every system can sync a folder.
    with contextlib.suppress(OSError):
        folder = os.open(path.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)


def _link(partial: Path, path: Path, data: bytes) -> None:
    try:
        os.link(partial, path)
    except FileExistsError:
        raise
    except OSError:  # a file system without hard links
        with path.open("xb") as file:
            file.write(data)
