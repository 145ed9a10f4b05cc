"""The chunks that a store needs before it can take a new shape or format.

None of them replaces a chunk that the old shape uses, so the store stays whole until the commit.
"""

from collections.abc import Iterator

import numpy as np

from sweep.store import format_1
from sweep.store.chunks import ChunkedArray, Index
from sweep.store.location import Location
from sweep.store.manifest import Manifest


def reshaped_chunks(location: Location, old: Manifest, new: Manifest) -> Iterator[dict[str, bytes]]:
    """Files by key, a few at a time."""
    for name, before in old.arrays.items():
        after = new.arrays[name]
        for index in before.indices() if after.dims != before.dims else ():
            if (values := before.read(location, index)) is not None:
                yield _move_chunk(before, after, index, values)
    if old.format_version == 1:
        status = old.arrays["status"]
        for index in status.indices():
            if (states := status.read(location, index)) is not None:
                for name, values in format_1.imply_records(old, index, states).items():
                    yield _move_chunk(status, new.arrays[name], index, values)


def coordinate_files(manifest: Manifest) -> dict[str, bytes]:
    return {
        array.key(index): array.encode(index, values[array.region(index)])
        for array, values in manifest.coordinates.values()
        for index in array.indices()
    }


def _move_chunk(
    before: ChunkedArray, after: ChunkedArray, index: Index, values: np.ndarray
) -> dict[str, bytes]:
    """The old cells come first on each new dimension."""
    numbers = dict(zip(before.dims, index, strict=True))
    place = tuple(numbers.get(dim, 0) for dim in after.dims)
    added = tuple(k for k, dim in enumerate(after.dims) if dim not in before.dims)
    values, chunk = np.expand_dims(values, added), after.blank(place)
    chunk[tuple(map(slice, values.shape))] = values
    return {after.key(place): after.encode(place, chunk)}
