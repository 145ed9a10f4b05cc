"""Arrays saved by NumPy, SciPy and MATLAB. Nothing is unpickled."""

import io
import math
import struct
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from tokenize import TokenError
from typing import IO, Any

import numpy as np
import pandas as pd
import scipy.io
from scipy import sparse

from sweep.errors import InputError, unknown
from sweep.networks.files.document import Document
from sweep.networks.files.loading.unpacking import DAMAGE
from sweep.networks.files.readers.frames import read_frame, require_plain_matrix
from sweep.networks.files.readers.matrix import take_entries
from sweep.networks.files.records import Records, quote_all, require_bytes, require_size

_FAULTS = (*DAMAGE, LookupError, TypeError, AttributeError, SyntaxError, TokenError, struct.error)
_BLOCK_BYTES = 2**14  # which zlib unpacks to 16 MiB at most
# From the format of MATLAB 5: the types of data elements, and the classes of arrays.
_ARRAY, _COMPRESSED, _PLAIN_TYPES = 14, 15, {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
_SPARSE_CLASS, _PLAIN_CLASSES, _COMPLEX_FLAG = 5, range(4, 16), 0x800


def read_npy(document: Document) -> Records:
    with _explain_damage(document, "not an array of numbers", "numpy.save"):
        _measure_array(document, io.BytesIO(document.data), len(document.data))
        array = np.load(io.BytesIO(document.data), allow_pickle=False)
    return _read_array(document, array)


def read_npz(document: Document) -> Records:
    with _explain_damage(document, "not a sparse matrix or dense arrays", "scipy.sparse.save_npz"):
        size = 0
        with zipfile.ZipFile(io.BytesIO(document.data)) as archive:
            for entry in archive.infolist():
                with archive.open(entry) as stream:
                    size += _measure_array(document, stream, entry.file_size)
                require_bytes(size, document.name)
        with np.load(io.BytesIO(document.data), allow_pickle=False) as saved:
            if {"format", "shape"} <= set(saved):
                require_size(document.name, int(saved["shape"].max()))
                arrays = {"matrix": sparse.load_npz(io.BytesIO(document.data))}
            else:
                arrays = dict(saved)
        _check_indices(arrays)
    return _read_array(*_choose_array(document, arrays))


def read_mat(document: Document) -> Records:
    with _explain_damage(document, "not a sound MATLAB file", "save -v7"):
        _check_variables(document)
        try:
            variables = scipy.io.loadmat(io.BytesIO(document.data), spmatrix=False)
        except (scipy.io.matlab.MatReadError, MemoryError, UnboundLocalError) as error:
            raise ValueError(error) from None
        arrays = {name: value for name, value in variables.items() if hasattr(value, "shape")}
        # The SuiteSparse collection keeps its matrix in a struct, as `Problem.A`.
        for name, value in list(arrays.items()):
            if value.dtype.names and value.size == 1:
                fields = {f"{name}.{field}": value[field].item() for field in value.dtype.names}
                arrays |= {key: part for key, part in fields.items() if hasattr(part, "shape")}
        _check_indices(arrays)
    return _read_array(*_choose_array(document, arrays))


@contextmanager
def _explain_damage(document: Document, problem: str, writer: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except _FAULTS as error:
        raise document.error(f"{problem} ({error}); save it with `{writer}`") from None


def _measure_array(document: Document, stream: IO[bytes], stored: int) -> int:
    """NumPy sets aside the memory that an array's header claims, before reading it."""
    format = np.lib.format
    is_first_version = format.read_magic(stream) == (1, 0)
    read_header = format.read_array_header_1_0 if is_first_version else format.read_array_header_2_0
    shape, _, dtype = read_header(stream)
    size: int = math.prod(shape) * dtype.itemsize
    require_bytes(size, document.name)
    if size > stored and not dtype.hasobject:
        raise ValueError("an array is cut short")
    return size


def _split_elements(data: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    """The type and content of each data element of a MATLAB file."""
    position = 0
    while position + 8 <= len(data):
        kind, length = struct.unpack_from(f"{order}II", data, position)
        if kind >> 16:  # a small element shares its eight bytes with its tag
            yield kind & 0xFFFF, data[position + 4 : position + 8]
            position += 8
            continue
        if position + 8 + length > len(data):
            raise ValueError("a variable is cut short")
        yield kind, data[position + 8 : position + 8 + length]
        position += 8 + length + (-length % 8) * (kind != _COMPRESSED)


def _check_variables(document: Document) -> None:
    """A compressed variable does not declare its size, so it is measured before it is kept."""
    order, size = "<" if document.data[126:128] == b"IM" else ">", 0
    for kind, content in _split_elements(memoryview(document.data)[128:], order):
        if kind != _COMPRESSED:
            _check_element(kind, content, order)
            continue
        stream = zlib.decompressobj()
        for start in range(0, len(content), _BLOCK_BYTES):
            size += len(stream.decompress(content[start : start + _BLOCK_BYTES]))
            require_bytes(size, document.name)
        for element in _split_elements(memoryview(zlib.decompress(content)), order):
            _check_element(*element, order)


def _check_element(kind: int, content: memoryview, order: str) -> None:
    """SciPy's reader ends the process where an array lacks a part, or has one of no known type."""
    if kind in _PLAIN_TYPES or (kind == _ARRAY and not content):
        return
    if kind != _ARRAY:
        raise ValueError("a variable has no known type")
    parts = list(_split_elements(content, order))
    (flags,) = struct.unpack_from(f"{order}I", parts[0][1])
    if flags & 0xFF in _PLAIN_CLASSES:
        # The flags, the shape and the name come before the values.
        expected = (6 if flags & 0xFF == _SPARSE_CLASS else 4) + bool(flags & _COMPLEX_FLAG)
        if len(parts) < expected or any(kind not in _PLAIN_TYPES for kind, _ in parts):
            raise ValueError("an array lacks its values")
    for part in parts:
        _check_element(*part, order)


def _check_indices(arrays: dict[str, Any]) -> None:
    for array in arrays.values():
        if hasattr(array, "check_format"):
            array.check_format(full_check=True)  # compiled code trusts them


def _choose_array(document: Document, arrays: dict[str, Any]) -> tuple[Document, Any]:
    """The array that `member` names, or the only one, or the only square one."""
    if (wanted := document.inner_member) is not None and wanted not in arrays:
        raise document.error(unknown("array", wanted, arrays))
    squares = [
        name
        for name, array in arrays.items()
        if array.ndim == 2 and array.shape[0] == array.shape[1] > 1 and array.dtype.kind in "biuf"
    ]
    names = [wanted] if wanted is not None else squares or list(arrays)
    if len(names) != 1:
        raise document.error(
            f"it is not clear which array is the network; set `member` to one of {quote_all(names)}"
            if names
            else "the file holds no array"
        )
    if len(arrays) == 1:
        return document, arrays[names[0]]
    if wanted is None:
        document.notes.append(f"Read the array {quote_all(names)}; `member` chooses another.")
    return replace(document, name=f"{names[0]} in {document.name}"), arrays[names[0]]


def _read_array(document: Document, array: Any) -> Records:
    """A square array is an adjacency matrix, and one with two or three columns is an edge list."""
    if isinstance(array, np.ndarray) and array.ndim == 2 and array.dtype.kind in "biufU":
        is_square = array.shape[0] == array.shape[1] and array.dtype.kind != "U"
        if document.options.names_ends or (not is_square and array.shape[1] in (2, 3)):
            return read_frame(document, pd.DataFrame(array.astype(array.dtype.newbyteorder("="))))
        if is_square:
            require_plain_matrix(document, array)
    return take_entries(document, array)
