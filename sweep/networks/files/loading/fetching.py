"""A file's bytes, from the disk or from a URL by way of the cache."""

import hashlib
import io
import os
import re
import urllib.request
from collections.abc import Iterator
from contextlib import contextmanager
from http import HTTPStatus
from http.client import HTTPException
from pathlib import Path, PurePosixPath
from urllib.parse import quote, unquote, urlsplit

import platformdirs

from sweep.atomic import write_atomically
from sweep.errors import InputError
from sweep.networks.files.document import Document
from sweep.networks.files.formats import WEB_PAGE
from sweep.networks.files.options import FileOptions
from sweep.networks.files.records import require_bytes

_TIMEOUT_SECONDS = 60
_BLOCK_BYTES = 2**20


@contextmanager
def fetch(location: str | Path, options: FileOptions) -> Iterator[Document]:
    """The file at `location`. A download enters the cache only if the block ends without error."""
    name = str(location)
    if re.match(r"https?://", name, re.I):
        with _fetch_url(name, options.sha256) as data:
            file_name = PurePosixPath(unquote(urlsplit(name).path)).name
            yield Document(name, file_name.lower(), data, options)
    elif re.match(r"\w{2,}://", name):
        raise InputError(f"{name}: only http and https URLs are read; download the file first")
    else:
        path = Path(os.path.expanduser(name))  # noqa: PTH111 - pathlib raises on an unknown user
        data = _read(path)
        _require_hash(name, data, options.sha256)
        yield Document(name, path.name.lower(), data, options)


def _read(path: Path) -> bytes:
    try:
        size = path.stat().st_size
        data = None
        if path.is_file():
            require_bytes(size, str(path))
            data = path.read_bytes()
    except FileNotFoundError:
        raise InputError(f"{path}: no such file") from None
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}") from None
    if data is None:
        raise InputError(f"{path} is a folder or a device; name a file")
    return data


def _require_hash(name: str, data: bytes, expected: str | None) -> None:
    if expected and (found := hashlib.sha256(data).hexdigest()) != expected:
        raise InputError(
            f"{name} has the SHA-256 {found}, not {expected}; "
            "it is another file or a damaged one, or `sha256` is wrong"
        )


@contextmanager
def _fetch_url(url: str, sha256: str | None) -> Iterator[bytes]:
    cache = os.environ.get("SWEEP_CACHE") or platformdirs.user_cache_dir("sis-sweep")
    path = Path(cache, "downloads", hashlib.sha256(url.encode()).hexdigest())
    data = _read(path) if os.path.isfile(path) else b""  # noqa: PTH113 - pathlib may raise
    if _has_content(data) and sha256 in (None, hashlib.sha256(data).hexdigest()):
        try:
            yield data
        except InputError as error:
            raise InputError(
                f"{error}\nThis is the cached copy {path}; delete it to download the file again."
            ) from None
        return
    data = _download(url)
    _require_hash(url, data, sha256)
    yield data
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        write_atomically(path, data)
    except OSError as error:
        raise InputError(
            f"cannot write to the cache {cache}: {error.strerror}; set SWEEP_CACHE to a folder"
        ) from None


def _has_content(data: bytes) -> bool:
    """Earlier releases cached empty answers and some web pages."""
    head = data[:_BLOCK_BYTES].decode("utf-8-sig", "ignore")
    return bool(head.strip()) and not re.match(WEB_PAGE, head, re.I)


def _download(url: str) -> bytes:
    try:
        request = urllib.request.Request(
            quote(url, safe="%/:=&?~#+!$,;'@()*[]"), headers={"User-Agent": "sis-sweep"}
        )
        with urllib.request.urlopen(request, timeout=_TIMEOUT_SECONDS) as response:
            if response.status not in (HTTPStatus.OK, HTTPStatus.NON_AUTHORITATIVE_INFORMATION):
                raise OSError(f"the server answered {response.status} and sent no whole file")
            promised = int(response.headers.get("Content-Length", 0))
            require_bytes(promised, url)
            received = io.BytesIO()
            while block := response.read(_BLOCK_BYTES):
                received.write(block)
                require_bytes(received.tell(), url)
            if received.tell() < promised:
                raise OSError(f"it broke off after {received.tell():,} of {promised:,} bytes")
            return received.getvalue()
    except InputError:
        raise
    except (OSError, HTTPException, ValueError) as error:
        raise InputError(
            f"cannot download {url}: {error}; check the address, or download it and give the path"
        ) from None
