"""A file's bytes, from the disk or from a URL by way of the cache."""

import hashlib
import os
import re
import tempfile
import urllib.request
from http.client import HTTPException
from pathlib import Path, PurePosixPath
from urllib.parse import quote, unquote, urlsplit

import platformdirs

from sweep import limits
from sweep.errors import InputError
from sweep.networks.files.document import Document
from sweep.networks.files.options import FileOptions

_TIMEOUT_SECONDS = 60
_BLOCK_BYTES = 2**20


def fetch(location: str | Path, options: FileOptions) -> Document:
    name = str(location)
    if re.match(r"https?://", name, re.I):
        data = _cached_download(name, options.sha256)
        file_name = PurePosixPath(unquote(urlsplit(name).path)).name
    elif re.match(r"\w{2,}://", name):
        raise InputError(f"{name}: only http and https URLs are read; download the file first")
    else:
        path = Path(os.path.expanduser(name))  # noqa: PTH111 - pathlib raises on an unknown user
        data, file_name = _read(path), path.name
        _require_hash(name, data, options.sha256)
    return Document(name, file_name.lower(), data, options)


def require_bytes(size: int, name: str) -> None:
    limits.require_within(size, limits.MAX_UNPACKED_BYTES, "bytes", f"check {name}")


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
        raise InputError(f"{path} is a folder or a device; name the network's file")
    return data


def _require_hash(name: str, data: bytes, expected: str | None) -> None:
    if expected and (found := hashlib.sha256(data).hexdigest()) != expected:
        raise InputError(
            f"{name} has the SHA-256 {found}, not {expected}; "
            "it is another file or a damaged one, or `sha256` is wrong"
        )


def _cached_download(url: str, sha256: str | None) -> bytes:
    cache = os.environ.get("SWEEP_CACHE") or platformdirs.user_cache_dir("sis-sweep")
    path = Path(cache, "downloads", hashlib.sha256(url.encode()).hexdigest())
    try:
        if path.is_file():
            data = _read(path)
            if sha256 in (None, hashlib.sha256(data).hexdigest()):
                return data
        path.parent.mkdir(parents=True, exist_ok=True)
        # Only a whole, checked file gets its name in the cache.
        with tempfile.TemporaryDirectory(dir=path.parent) as folder:
            partial = Path(folder, "partial")
            _download(url, partial)
            data = _read(partial)
            _require_hash(url, data, sha256)
            if re.match(rb"\s*<(!doctype html|html)", data, re.I):
                raise InputError(f"{url} is a web page; use the address of the raw file")
            partial.replace(path)
    except OSError as error:
        raise InputError(
            f"cannot write to the cache {cache}: {error.strerror}; set SWEEP_CACHE to a folder"
        ) from None
    return data


def _download(url: str, path: Path) -> None:
    try:
        request = urllib.request.Request(
            quote(url, safe="%/:=&?~#+!$,;'@()*[]"), headers={"User-Agent": "sis-sweep"}
        )
        with (
            urllib.request.urlopen(request, timeout=_TIMEOUT_SECONDS) as response,
            path.open("wb") as file,
        ):
            promised = int(response.headers.get("Content-Length", 0))
            require_bytes(promised, url)
            while block := response.read(_BLOCK_BYTES):
                file.write(block)
                require_bytes(file.tell(), url)
            if file.tell() < promised:
                raise OSError(f"it broke off after {file.tell():,} of {promised:,} bytes")
            file.flush()
            os.fsync(file.fileno())
    except InputError:
        raise
    except (OSError, HTTPException, ValueError) as error:
        raise InputError(
            f"cannot download {url}: {error}; check the address, or download it and give the path"
        ) from None
