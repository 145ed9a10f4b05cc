"""Bytes under keys: in a folder, in a zip file or at a URL. Every write passes through here."""

import contextlib
import functools
import logging
import os
import re
import time
import zipfile
from collections.abc import Callable
from os import PathLike
from pathlib import Path
from typing import Any, TypeVar

from sweep.atomic import write_atomically
from sweep.errors import InputError, SweepError
from sweep.store.remote import Remote, is_outage, is_unanswered
from sweep.store.zipped import Zipped

OUTAGE_SECONDS = 600.0

_FIRST_CONTACT_SECONDS = 5.0  # silence from the start is most likely a wrong address
_HICCUP_SECONDS = 0.5
_LONGEST_PAUSE = 0.5
_QUIET_SECONDS = 3.0
_REMINDER_SECONDS = 60.0
_URL = re.compile(r"(\w+::)*[a-zA-Z][\w+.-]+://")
_LOCAL_URL = re.compile(r"^(file|local)://")

Answer = TypeVar("Answer")

log = logging.getLogger("sweep")


class Location:
    """Writes are atomic, and on disk before they return. A server's outage is waited out.

    Attributes
    ----------
    url
        Names the same store from any working folder.
    patience
        The seconds for which a request is repeated.
    before_rewrite
        Called with a key before its write is repeated, and may raise to prevent that.
    """

    def __init__(self, store: str | PathLike[str]) -> None:
        self.name = os.fspath(store)
        if not self.name:
            raise InputError("the store's path is empty; name a folder, such as out.zarr")
        path = _LOCAL_URL.sub("", self.name)
        self.is_local = not _URL.match(path)
        self.url = str(Path(os.path.expanduser(path)).absolute()) if self.is_local else self.name  # noqa: PTH111
        self.patience = OUTAGE_SECONDS
        self.before_rewrite: Callable[[str], None] = lambda key: None
        self._has_answered = self._has_given_up = False
        self._next_warning = 0.0

    def __str__(self) -> str:
        return self.name

    def __reduce__(self) -> tuple[Any, ...]:
        return Location, (self.url,)

    def require_writable(self) -> None:
        """Refuse what can only be read. This sends no request."""
        if not self.is_local:
            Remote.require_writable(self.url)
        elif self._is_zip():
            raise InputError(
                f"{self} names a zip file, and a zipped store can only be read; "
                "write to a folder, or unzip the store to add to it"
            )

    def hurry(self) -> None:
        """Wait out no more than a hiccup from now on, in any thread."""
        self.patience = min(self.patience, _HICCUP_SECONDS)

    def is_within(self, other: "Location") -> bool:
        """Whether this is that store, or lies inside it."""
        own, outer = (
            Path(one.url).resolve().as_posix() if one.is_local else one.url.rstrip("/")
            for one in (self, other)
        )
        return f"{own}/".startswith(f"{outer}/")

    def identity(self) -> str:
        """On one machine, equal for two names of a store, and different for its copy.

        A folder is made if there is none.
        """
        return self._patiently("write", self._writable.identity)

    def get(self, key: str) -> bytes | None:
        return self._patiently("read", lambda: self._files.read(key))

    def is_file(self) -> bool:
        return self._patiently("read", self._files.is_file)

    def names(self, folder: str = "") -> list[str]:
        """What a folder holds; nothing if it does not exist."""
        return self._patiently("read", lambda: self._files.names(folder))

    def put(self, key: str, data: bytes) -> None:
        self._patiently("write", lambda: self._writable.write(key, data), key)

    def create(self, key: str, data: bytes) -> bool:
        """Write only if the key is free, and say whether it now holds `data`."""
        # A request that is sent again, over HTTP or NFS, can be refused for its own first attempt.
        created = self._patiently("write", lambda: self._writable.create(key, data))
        return created or self.get(key) == data

    def delete(self, key: str) -> None:
        self._patiently("write", lambda: self._writable.delete(key), key)

    @functools.cached_property
    def _files(self) -> "_Folder | Remote | Zipped":
        if not self.is_local:
            return Remote(self.url)
        path = Path(self.url)
        return Zipped(path) if self._is_zip() and path.exists() else _Folder(path)

    @functools.cached_property
    def _writable(self) -> "_Folder | Remote":
        self.require_writable()
        assert not isinstance(self._files, Zipped)
        return self._files

    def _is_zip(self) -> bool:
        if os.path.isdir(self.url):  # noqa: PTH112, as Path.is_dir can raise
            return False
        return self.url.lower().endswith(".zip") or zipfile.is_zipfile(self.url)

    def _patiently(self, verb: str, request: Callable[[], Answer], key: str = "") -> Answer:
        started, pause = time.monotonic(), _LONGEST_PAUSE / 8
        while True:
            try:
                answer = request()
            except SweepError:
                raise
            except Exception as error:  # each remote file system has its own kinds
                self._raise_unless_passing(verb, error, time.monotonic() - started)
            else:
                self._has_answered = True
                self._has_given_up &= verb != "write"
                return answer
            time.sleep(pause := min(2 * pause, _LONGEST_PAUSE))
            if key:
                self.before_rewrite(key)

    def _raise_unless_passing(self, verb: str, error: Exception, waited: float) -> None:
        reason = str(getattr(error, "strerror", None) or error).rstrip(".")
        passing = not self.is_local and is_outage(error)
        never_reached = is_unanswered(error) and not self._has_answered
        # Until a write succeeds; or each step of the cleaning up would wait as long again.
        self._has_given_up |= passing and waited >= self.patience
        if not passing or self._has_given_up or (never_reached and waited > _FIRST_CONTACT_SECONDS):
            raise SweepError(
                f"cannot {verb} {self}: {reason}. Whatever was stored is kept; "
                "fix that and run the same command again"
            ) from error
        if waited > _QUIET_SECONDS and not never_reached and time.monotonic() > self._next_warning:
            self._next_warning = time.monotonic() + _REMINDER_SECONDS
            log.warning("cannot %s %s just now (%s); trying again for up to %.0f s",
                        verb, self, reason, self.patience - waited)  # fmt: skip


class _Folder:
    def __init__(self, root: Path) -> None:
        self._root = root

    def identity(self) -> str:
        self._root.mkdir(parents=True, exist_ok=True)
        found = self._root.stat()
        return f"device {found.st_dev} inode {found.st_ino}"

    def read(self, key: str) -> bytes | None:
        with contextlib.suppress(FileNotFoundError, NotADirectoryError):
            return self._path(key).read_bytes()
        return None

    def is_file(self) -> bool:
        return self._root.is_file()

    def names(self, folder: str) -> list[str]:
        if (path := self._path(folder)).is_file():
            return [path.name]
        with contextlib.suppress(FileNotFoundError, NotADirectoryError):
            return os.listdir(path)  # noqa: PTH208
        return []

    def write(self, key: str, data: bytes) -> None:
        write_atomically(self._path(key), data, exclusive=False)

    def create(self, key: str, data: bytes) -> bool:
        with contextlib.suppress(FileExistsError):
            write_atomically(self._path(key), data, exclusive=True)
            return True
        return False

    def delete(self, key: str) -> None:
        self._path(key).unlink(missing_ok=True)

    def _path(self, key: str) -> Path:
        return self._root / key.lstrip("/")
