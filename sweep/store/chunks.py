"""Zarr arrays, a chunk at a time. `Location` reads and writes their files.

Zarr's own arrays take several times as long over a chunk, which readers' checks could not afford.
"""

import itertools
import json
import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numcodecs import CRC32C, VLenUTF8, Zstd
from numpy.typing import NDArray

from sweep.errors import DamagedStore
from sweep.store.location import Location

Index = tuple[int, ...]
Region = Mapping[str, slice]  # by dimension

CHUNK_NAME = re.compile(r"(c\.)?(\d+(\.\d+)*)")

_LEVEL = 1


@dataclass(frozen=True)
class ChunkedArray:
    """Its keys are flat, so those of an array that gains a dimension cannot clash with the old.

    They read `c.0.1`, or `0.1` with `bare_keys`. An array that is rewritten takes the other kind.
    """

    name: str
    dims: tuple[str, ...]
    shape: Index
    chunks: Index
    dtype: str
    fill: Any
    attributes: dict[str, Any] = field(default_factory=dict)
    dimension_names: tuple[str, ...] = ()
    bare_keys: bool = False

    @property
    def metadata(self) -> dict[str, Any]:
        """As version 3 of the Zarr specification has it."""
        plain: dict[str, Any] = {"name": "vlen-utf8", "configuration": {}}
        if self.dtype != "str":
            order = {"configuration": {"endian": "little"}} if self._dtype.itemsize > 1 else {}
            plain = {"name": "bytes", **order}
        compressed = {"name": "zstd", "configuration": {"level": _LEVEL, "checksum": False}}
        keys = {"name": "v2" if self.bare_keys else "default", "configuration": {"separator": "."}}
        return {
            "shape": list(self.shape),
            "data_type": "string" if self.dtype == "str" else self.dtype,
            "chunk_grid": {"name": "regular", "configuration": {"chunk_shape": list(self.chunks)}},
            "chunk_key_encoding": keys,
            "fill_value": "NaN" if self._dtype.kind == "f" else self.fill,
            "codecs": [plain, compressed, {"name": "crc32c"}],
            "attributes": self.attributes,
            "dimension_names": list(self.dimension_names or self.dims),
            "zarr_format": 3,
            "node_type": "array",
            "storage_transformers": [],
        }

    @property
    def document(self) -> bytes:
        return json.dumps(self.metadata, indent=2).encode()

    @property
    def layout(self) -> tuple[Any, ...]:
        """While this stays the same, each chunk stays where it is."""
        return self.dims, self.chunks, self.bare_keys

    def indices(self, within: Region | None = None) -> Iterator[Index]:
        """Of all chunks, or of those that meet a region."""
        ranges = []
        for dim, size, length in zip(self.dims, self.shape, self.chunks, strict=True):
            span = (within or {}).get(dim, slice(0, size))
            ranges.append(range(span.start // length, math.ceil(span.stop / length)))
        return itertools.product(*ranges)

    def key(self, index: Index) -> str:
        return f"{self.name}/{'' if self.bare_keys else 'c.'}{'.'.join(map(str, index))}"

    def parse_name(self, name: str) -> Index | None:
        """The index of the chunk with that file name; None if it is none of this array's."""
        if not (match := CHUNK_NAME.fullmatch(name)) or bool(match[1]) == self.bare_keys:
            return None
        index = tuple(map(int, match[2].split(".")))
        return index if len(index) == len(self.dims) else None

    def region(self, index: Index) -> tuple[slice, ...]:
        spans = zip(index, self.chunks, self.shape, strict=True)
        return tuple(slice(k * chunk, min((k + 1) * chunk, size)) for k, chunk, size in spans)

    def named_region(self, index: Index) -> dict[str, slice]:
        return dict(zip(self.dims, self.region(index), strict=True))

    def intersect(self, index: Index, other: Region) -> tuple[tuple[slice, ...], tuple[slice, ...]]:
        """Where a chunk and a region meet: in the chunk, and in the region."""
        own = self.named_region(index)
        inside, within = dict.fromkeys(own, slice(None)), dict.fromkeys(other, slice(None))
        for dim in own.keys() & other.keys():
            start, stop = max(own[dim].start, other[dim].start), min(own[dim].stop, other[dim].stop)
            inside[dim] = slice(start - own[dim].start, stop - own[dim].start)
            within[dim] = slice(start - other[dim].start, stop - other[dim].start)
        return tuple(inside.values()), tuple(within.values())

    def full(self, shape: Any) -> NDArray[Any]:
        return np.full(shape, self.fill, self._dtype)

    def blank(self, index: Index) -> NDArray[Any]:
        return self.full([part.stop - part.start for part in self.region(index)])

    def given(self, values: NDArray[Any]) -> NDArray[np.bool_]:
        """Where stored values differ from the fill."""
        return np.asarray(~np.isnan(values) if values.dtype.kind == "f" else values != self.fill)

    def read(self, location: Location, index: Index) -> NDArray[Any] | None:
        """The chunk's part of the array; None if it was never written."""
        data = location.get(self.key(index))
        if data is None:
            return None
        try:
            plain = Zstd().decode(CRC32C().decode(data))
            flat = (
                VLenUTF8().decode(plain)
                if self.dtype == "str"
                else np.frombuffer(plain, self._dtype)
            )
            used = tuple(slice(part.stop - part.start) for part in self.region(index))
            return np.array(flat.reshape(self.chunks)[used])
        except Exception as error:  # each codec has its own kinds
            raise DamagedStore(location, self.key(index)) from error

    def read_or_blank(self, location: Location, index: Index) -> NDArray[Any]:
        values = self.read(location, index)
        return self.blank(index) if values is None else values

    def encode(self, values: NDArray[Any]) -> bytes:
        """A chunk's file, from its part of the array."""
        chunk = self.full(self.chunks)
        chunk[tuple(map(slice, values.shape))] = values
        plain = VLenUTF8().encode(chunk.ravel()) if self.dtype == "str" else chunk
        return bytes(CRC32C().encode(Zstd(_LEVEL).encode(plain)))

    def overlaps(self, positions: list[NDArray[Any]]) -> Iterator[tuple[Index, Any, Any]]:
        """For the product of `positions`: each chunk met, where in it, and where in the product."""
        along = []
        for places, chunk in zip(positions, self.chunks, strict=True):
            numbers = places // chunk
            groups = [(k, np.flatnonzero(numbers == k)) for k in sorted(set(numbers.tolist()))]
            along.append([(k, places[group] - k * chunk, group) for k, group in groups])
        for parts in itertools.product(*along):
            index, inside, within = zip(*parts, strict=True)
            yield index, select_product(inside), select_product(within)

    @property
    def _dtype(self) -> np.dtype[Any]:
        return np.dtype(object if self.dtype == "str" else self.dtype).newbyteorder("<")


def select_product(positions: tuple[NDArray[Any], ...]) -> Any:
    """Slices where they will do, since they are many times as fast."""
    if all(len(run) == 1 or (np.diff(run) == 1).all() for run in positions):
        return tuple(slice(run[0], run[-1] + 1) for run in positions)
    return np.ix_(*positions)
