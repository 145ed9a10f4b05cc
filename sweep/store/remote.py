"""A store's files at an fsspec URL, and what a server's errors mean."""

import contextlib
from collections.abc import Iterator
from typing import Any

from sweep.errors import InputError

_S3 = ("s3", "s3a")
# These replace a file in one step, and can create one only if it is absent.
_WRITABLE = (*_S3, "gs", "gcs", "abfs", "abfss", "az", "memory")
_TRY_AGAIN = {408, 409, 429, 500, 502, 503, 504}
_PRECONDITION_FAILED = 412
# By name, since the libraries that define them are optional.
_NO_ANSWER = {
    "ClientConnectionError", "ClientPayloadError", "ConnectionError", "HTTPClientError",
    "IncompleteRead", "IncompleteReadError", "ResponseParserError", "TimeoutError",
}  # fmt: skip


class Remote:
    """Each method makes one attempt."""

    def __init__(self, url: str) -> None:
        import fsspec

        is_s3 = _protocol(url) in _S3
        options = _s3_options() if is_s3 else {}
        try:
            self._files, root = fsspec.core.url_to_fs(url, use_listings_cache=False, **options)
        except ImportError as error:
            extra = "; install sis-sweep with its `s3` extra" if "s3://" in url else ""
            raise InputError(f"cannot use {url}: {error}{extra}") from None
        except (OSError, TypeError, ValueError) as error:
            raise InputError(f"cannot use {url}: {error}; give a path or an fsspec URL") from None
        self._root = root.rstrip("/")
        if is_s3:
            self._files.retries = 1

    @staticmethod
    def require_writable(url: str) -> None:
        if "::" in url.partition("://")[0]:
            raise InputError(
                f"cannot write through {url}, since a cache or an archive would hide another "
                "driver's writes; give the store's own URL, without the part before `::`"
            )
        if _protocol(url) not in _WRITABLE:
            raise InputError(
                f"cannot write to {url}, since {_protocol(url)}:// has no atomic writes; use a "
                "folder or an s3:// URL, and copy the finished store there"
            )

    def identity(self) -> str:
        return str(self._files.unstrip_protocol(self._root))

    def read(self, key: str) -> bytes | None:
        with contextlib.suppress(FileNotFoundError, NotADirectoryError):
            return bytes(self._files.cat_file(self._path(key)))
        return None

    def is_file(self) -> bool:
        with contextlib.suppress(FileNotFoundError):  # `isfile` would hide an outage
            return bool(self._files.info(self._root)["type"] == "file")
        return False

    def names(self, folder: str) -> list[str]:
        with contextlib.suppress(FileNotFoundError, NotADirectoryError):
            paths = self._files.ls(self._path(folder), detail=False, refresh=True)
            return [path.rstrip("/").rpartition("/")[2] for path in paths]
        return []

    def write(self, key: str, data: bytes) -> None:
        self._files.pipe_file(self._path(key), data)

    def create(self, key: str, data: bytes) -> bool:
        try:
            self._files.pipe_file(self._path(key), data, mode="create")
        except Exception as error:
            # s3fs knows the refusal only in Amazon's wording, which MinIO does not use.
            if isinstance(error, FileExistsError) or _status(error) == _PRECONDITION_FAILED:
                return False
            raise
        return True

    def delete(self, key: str) -> None:
        with contextlib.suppress(FileNotFoundError):
            self._files.rm_file(self._path(key))

    def _path(self, key: str) -> str:
        return "/".join(filter(None, [self._root, key.lstrip("/")]))


def is_outage(error: BaseException) -> bool:
    """Whether the same request may well succeed later."""
    return _status(error) in _TRY_AGAIN or is_unanswered(error)


def is_unanswered(error: BaseException) -> bool:
    kinds = {kind.__name__ for cause in _causes(error) for kind in type(cause).__mro__}
    return bool(kinds & _NO_ANSWER)


def _status(error: BaseException) -> int | None:
    """The HTTP status behind an error of s3fs."""
    for cause in _causes(error):
        if isinstance(response := getattr(cause, "response", None), dict):
            if response.get("Error", {}).get("Code") == "RequestTimeout":  # sent as a 400
                return 408
            return int(response.get("ResponseMetadata", {}).get("HTTPStatusCode", 0))
    return None


def _causes(error: BaseException | None) -> Iterator[BaseException]:
    while error is not None:
        yield error
        error = error.__cause__


def _protocol(url: str) -> str:
    return url.partition("://")[0]


def _s3_options() -> dict[str, Any]:
    """No hidden retries: a write may be repeated only while its driver still holds the store."""
    import fsspec

    configured = fsspec.config.conf.get("s3", {}).get("config_kwargs", {})
    return {
        "config_kwargs": configured | {"retries": {"total_max_attempts": 1}},
        "max_concurrency": 1,  # or each read would first ask for the size
    }
