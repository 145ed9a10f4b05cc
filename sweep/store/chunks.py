"""Zarr arrays, a chunk at a time. Zarr encodes in memory, and `Location` reads and writes."""

import itertools
import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import zarr
from numpy.typing import NDArray
from zarr.codecs import Crc32cCodec, ZstdCodec
from zarr.core.buffer import default_buffer_prototype
from zarr.storage import MemoryStore

from sweep.errors import DamagedStore
from sweep.store.location import Location

Index = tuple[int, ...]


class ChunkedArray:
    def __init__(
        self,
        name: str,
        dims: tuple[str, ...],
        shape: Index,
        chunks: Index,
        dtype: str,
        fill: Any,
        attributes: dict[str, Any] | None = None,
        dimension_names: tuple[str, ...] | None = None,
    ) -> None:
        self.name, self.dims, self.shape, self.chunks, self.fill = name, dims, shape, chunks, fill
        self.dtype = dtype
        self._dtype: Any = object if dtype == "str" else dtype
        self._staged: dict[str, Any] = {}
        self._array = zarr.create_array(
            MemoryStore(self._staged),
            shape=shape,
            chunks=chunks,
            dtype=str if dtype == "str" else dtype,
            fill_value=fill,
            compressors=[ZstdCodec(level=1), Crc32cCodec()],
            # Flat keys: those of an array that gains a dimension cannot clash with the old ones.
            chunk_key_encoding={"name": "default", "separator": "."},
            dimension_names=dimension_names or dims,
            attributes=attributes,
            zarr_format=3,
            config={"write_empty_chunks": True},
        )
        self.document: bytes = self._staged["zarr.json"].to_bytes()

    def indices(self) -> Iterator[Index]:
        counts = (
            math.ceil(size / chunk) for size, chunk in zip(self.shape, self.chunks, strict=True)
        )
        return itertools.product(*map(range, counts))

    def key(self, index: Index) -> str:
        return f"{self.name}/{self._array.metadata.encode_chunk_key(index)}"

    def region(self, index: Index) -> tuple[slice, ...]:
        spans = zip(index, self.chunks, self.shape, strict=True)
        return tuple(slice(k * chunk, min((k + 1) * chunk, size)) for k, chunk, size in spans)

    def blank(self, index: Index) -> NDArray[Any]:
        return np.full(
            [part.stop - part.start for part in self.region(index)], self.fill, self._dtype
        )

    def read(self, location: Location, index: Index) -> NDArray[Any] | None:
        """The chunk's part of the array; None if it was never written."""
        data = location.get(self.key(index))
        if data is None:
            return None
        key = self._array.metadata.encode_chunk_key(index)
        self._staged[key] = default_buffer_prototype().buffer.from_bytes(data)
        try:
            return np.array(self._array[self.region(index)], self._dtype)
        except Exception as error:  # each codec has its own kinds
            raise DamagedStore(location, self.key(index)) from error
        finally:
            del self._staged[key]

    def read_or_blank(self, location: Location, index: Index) -> NDArray[Any]:
        values = self.read(location, index)
        return self.blank(index) if values is None else values

    def encode(self, index: Index, values: NDArray[Any]) -> bytes:
        self._array[self.region(index)] = values
        return bytes(self._staged.pop(self._array.metadata.encode_chunk_key(index)).to_bytes())

    def overlaps(self, positions: list[NDArray[Any]]) -> Iterator[tuple[Index, Any, Any]]:
        """For the product of `positions`: each chunk met, where in it, and where in the product."""
        along = []
        for places, chunk in zip(positions, self.chunks, strict=True):
            numbers = places // chunk
            groups = [(k, np.flatnonzero(numbers == k)) for k in sorted(set(numbers.tolist()))]
            along.append([(k, places[group] - k * chunk, group) for k, group in groups])
        for parts in itertools.product(*along):
            index, inside, within = zip(*parts, strict=True)
            yield index, _selector(inside), _selector(within)


def _selector(positions: tuple[NDArray[Any], ...]) -> Any:
    """Slices where they will do, since they are many times as fast."""
    if all(len(run) == 1 or (np.diff(run) == 1).all() for run in positions):
        return tuple(slice(run[0], run[-1] + 1) for run in positions)
    return np.ix_(*positions)
