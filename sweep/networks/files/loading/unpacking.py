"""Compression, archives and workbooks, known by their content and undone in memory."""

import bz2
import gzip
import io
import lzma
import re
import tarfile
import zipfile
import zlib
from collections.abc import Callable
from dataclasses import replace
from pathlib import PurePosixPath
from typing import Any

from sweep.errors import InputError, unknown
from sweep.networks.files.document import Document
from sweep.networks.files.loading.workbook import convert_sheet
from sweep.networks.files.records import quote_all, require_bytes

# zipfile raises RuntimeError for a password or a method that it lacks.
DAMAGE = (
    OSError,
    EOFError,
    ValueError,
    OverflowError,
    RuntimeError,
    zlib.error,
    lzma.LZMAError,
    zipfile.BadZipFile,
    tarfile.TarError,
)
_COMPRESSIONS: dict[bytes, Callable[[io.BytesIO], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh\d1AY&SY": bz2.open,
    rb"\xfd7zXZ\x00": lzma.open,
}
_MAX_LAYERS = 5
_BLOCK_BYTES = 2**24
_TRUSTED_BYTES = 2**28
_NEVER_NETWORKS = re.compile(
    r"(^|/)(\.[^/.]|__macosx/)"
    r"|(^|/)(read_?me|licen[cs]e|copying|citation|(meta|ent|rel)\.)[^/]*$"
    r"|\.(md|pdf|html?|png|jpe?g|bib|docx?|py|r|m)$"
)
_SURELY_NETWORKS = re.compile(
    r"(^|/)out\.[^/]*$|(edges|edge_?list|links)(\.\w+)*$|\.(gml|graphml|net|paj|mtx|mm|npz)$"
)
_HOLDS_VARIABLES = (b"PK\x03\x04", b"MATLAB")  # here, `member` names an array


def unpack(document: Document) -> Document:
    """The one file inside any layers of compression and archives."""
    name = document.name
    for _ in range(_MAX_LAYERS):
        try:
            inner = _from_zip(document) or _from_tar(document) or _decompress(document)
        except InputError:
            raise
        except DAMAGE as error:
            raise InputError(
                f"{document.name} cannot be unpacked ({error}); it may be damaged or incomplete"
            ) from None
        if inner is None:
            if not document.data or document.data.isspace():
                raise InputError(f"{document.name} is empty")
            has_members = document.is_member or document.data.startswith(_HOLDS_VARIABLES)
            if document.options.member is not None and not has_members:
                raise InputError(f"{name} is no archive, so `member` does not apply; remove it")
            return document
        document = inner
    raise InputError(f"{name} has too many layers of packing; unpack it first")


def _decompress(document: Document) -> Document | None:
    for signature, opener in _COMPRESSIONS.items():
        if re.match(signature, document.data):
            with opener(io.BytesIO(document.data)) as stream:
                data = stream.read(_TRUSTED_BYTES)
                # A stream does not declare its size: measure a large one before keeping it.
                while stream.read(_BLOCK_BYTES):
                    require_bytes(stream.tell(), document.name)
                require_bytes(stream.tell(), document.name)
                if stream.tell() > len(data):
                    stream.seek(0)
                    data = stream.read()
            file_name = re.sub(r"\.(gz|bz2|xz)$", "", document.file_name)
            return replace(document, file_name=file_name, data=data)
    return None


def _from_zip(document: Document) -> Document | None:
    if not document.data.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return None
    with zipfile.ZipFile(io.BytesIO(document.data)) as archive:
        files = {entry.filename: entry for entry in archive.infolist() if not entry.is_dir()}
        if files and all(name.endswith(".npy") for name in files):
            return None
        if "xl/workbook.xml" in files:
            require_bytes(sum(entry.file_size for entry in files.values()), document.name)
            return convert_sheet(document)
        if "[Content_Types].xml" in files or "content.xml" in files:
            raise InputError(
                f"{document.name} is an office document other than xlsx; save the sheet as CSV"
            )
        member = _choose_member(document, list(files))
        size = files[member].file_size
        require_bytes(size, document.name)
        with archive.open(files[member]) as stream:
            return _member(document, member, stream.read(size))


def _from_tar(document: Document) -> Document | None:
    if document.data[257:263] not in (b"ustar\0", b"ustar ") or b"\0" not in document.data[:512]:
        return None
    with tarfile.open(fileobj=io.BytesIO(document.data), mode="r:") as archive:
        files = {entry.name: entry for entry in archive if entry.isfile()}
        member = _choose_member(document, list(files))
        require_bytes(files[member].size, document.name)
        stream = archive.extractfile(files[member])
        assert stream is not None
        return _member(document, member, stream.read())


def _member(archive: Document, member: str, data: bytes) -> Document:
    file_name = PurePosixPath(member).name.lower()
    name = f"{member} in {archive.name}"
    return replace(archive, name=name, file_name=file_name, data=data, is_member=True)


def _choose_member(document: Document, members: list[str]) -> str:
    if (wanted := document.options.member) is not None:
        named = [name for name in members if name == wanted or PurePosixPath(name).name == wanted]
        if not named:
            raise document.error(unknown("member", wanted, members))
        candidates = [wanted] if wanted in named else named
    else:
        plausible = [name for name in members if not _NEVER_NETWORKS.search(name.lower())]
        candidates = [n for n in plausible if _SURELY_NETWORKS.search(n.lower())] or plausible
        if len(candidates) == 1 and (others := [n for n in plausible if n != candidates[0]]):
            document.notes.append(
                f"Read `{candidates[0]}` and not {quote_all(others)}; `member` chooses the file."
            )
    if not candidates:
        raise document.error(f"no network file in the archive, which holds: {quote_all(members)}")
    if len(candidates) > 1:
        raise document.error(
            f"the archive holds several files; set `member` to one of {quote_all(candidates, 20)}"
        )
    return candidates[0]
