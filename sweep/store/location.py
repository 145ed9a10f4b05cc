"""Bytes under keys, in a folder or at an fsspec URL. Every write to a store passes through here."""

import contextlib
import os
from collections.abc import Iterator
from os import PathLike
from pathlib import Path

from sweep.atomic import write_atomically
from sweep.errors import InputError, SweepError


class Location:
    """Writes are atomic, and on disk before they return."""

    def __init__(self, store: str | PathLike[str]) -> None:
        import fsspec

        self.name = os.fspath(store)
        if not self.name:
            raise InputError("the store's path is empty; name a folder, such as out.zarr")
        url = self.name if "://" in self.name else str(Path(self.name).expanduser().absolute())
        try:
            self._files, self._root = fsspec.core.url_to_fs(url, use_listings_cache=False)
        except ImportError as error:
            extra = "; install sis-sweep with its `s3` extra" if url.startswith("s3") else ""
            raise InputError(f"cannot use {self.name}: {error}{extra}") from None
        except ValueError as error:
            raise InputError(
                f"cannot use {self.name}: {error}; give a path or an fsspec URL"
            ) from None
        self.is_local = "file" in self._files.protocol
        self.url = self._root if self.is_local else url

    def __str__(self) -> str:
        return self.name

    def get(self, key: str) -> bytes | None:
        with self._explained("read"), contextlib.suppress(FileNotFoundError, NotADirectoryError):
            return bytes(self._files.cat_file(f"{self._root}/{key}"))
        return None

    def is_file(self) -> bool:
        with self._explained("read"):
            return bool(self._files.isfile(self._root))

    def names(self, folder: str = "") -> list[str]:
        """What a folder holds; nothing if it does not exist."""
        with self._explained("read"), contextlib.suppress(FileNotFoundError, NotADirectoryError):
            paths = self._files.ls(f"{self._root}/{folder}", detail=False, refresh=True)
            return [path.rstrip("/").rpartition("/")[2] for path in paths]
        return []

    def put(self, key: str, data: bytes) -> None:
        with self._explained("write"):
            if self.is_local:
                write_atomically(Path(self._root, key), data, exclusive=False)
            else:
                self._files.pipe_file(f"{self._root}/{key}", data)

    def create(self, key: str, data: bytes) -> bool:
        """Write only if the key is free, and say whether it was."""
        with self._explained("write"), contextlib.suppress(FileExistsError):
            if self.is_local:
                write_atomically(Path(self._root, key), data, exclusive=True)
            else:
                self._files.pipe_file(f"{self._root}/{key}", data, mode="create")
            return True
        return False

    def delete(self, key: str) -> None:
        with self._explained("write"), contextlib.suppress(FileNotFoundError):
            self._files.rm_file(f"{self._root}/{key}")

    @contextlib.contextmanager
    def _explained(self, verb: str) -> Iterator[None]:
        try:
            yield
        except Exception as error:  # each remote file system has its own kinds
            reason = getattr(error, "strerror", None) or error
            raise SweepError(
                f"cannot {verb} {self.name}: {reason}. Whatever was stored is kept; "
                "fix that and run the same command again"
            ) from error
