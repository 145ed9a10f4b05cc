"""A store's values as they lie on another sweep's grid."""

import functools
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sweep.axes.values import match_stored_values
from sweep.spec.description import Description
from sweep.store import format_1
from sweep.store.chunks import ChunkedArray, Index, Region, select_product
from sweep.store.location import Location
from sweep.store.manifest import Manifest

_CACHED_CHUNKS = 8


class Source:
    """Reads any region of the `target` grid from a store, whose cells it finds by coordinates.

    `labels` names the store's topologies, in their order, as the target does. `check` is called
    before each chunk is read.
    """

    def __init__(
        self,
        location: Location,
        manifest: Manifest,
        target: Description,
        labels: list[str],
        check: Callable[[ChunkedArray, Index], None] = lambda array, index: None,
    ) -> None:
        self.location, self.manifest, self._check = location, manifest, check
        stored = manifest.description
        # For each place on the target's axes, the one in the store, or else -1.
        self.places = {
            dim: _match_places(
                labels if dim == "topology" else _list_values(stored, dim),
                _list_values(target, dim),
            )
            for dim in {*stored.sizes, *target.sizes}
        }
        self._read = functools.lru_cache(_CACHED_CHUNKS)(self._read_chunk)

    def gather(self, target: ChunkedArray, region: Region) -> NDArray[Any] | None:
        """The variable over a region of the target. None if the store has no chunk there."""
        is_implied = self.manifest.format_version == 1 and target.name in format_1.IMPLIED
        array = self.manifest.arrays.get("status" if is_implied else target.name)
        if array is None:
            return None
        dims = dict.fromkeys([*target.dims, *array.dims])
        places = {dim: self.places[dim][region.get(dim, slice(1))] for dim in dims}
        held = {dim: np.flatnonzero(along >= 0) for dim, along in places.items()}
        if not all(map(len, held.values())):
            return None
        part = None
        for index, inside, within in array.overlaps([places[d][held[d]] for d in array.dims]):
            if (values := self._read(target.name, index)) is not None:
                part = target.full([len(held[d]) for d in array.dims]) if part is None else part
                part[within] = values[inside]
        if part is None:
            return None
        found = target.full([len(places[dim]) for dim in target.dims])
        where = tuple(held[dim] for dim in target.dims)
        found[select_product(where)] = part.reshape([len(along) for along in where])
        return found

    def _read_chunk(self, name: str, index: Index) -> NDArray[Any] | None:
        if (array := self.manifest.arrays.get(name)) is not None:
            self._check(array, index)
            return array.read(self.location, index)
        states = self._read("status", index)
        if states is None:
            return None
        return format_1.imply_records(self.manifest, index, states)[name]


def _list_values(description: Description, dim: str) -> list[Any]:
    record = description.record
    recorded: Mapping[str, Any] = {
        "node": range(description.sizes.get("node", 0)),
        "time": record.trajectory,
        "node_time": record.node_trajectory,
    }
    return list(recorded[dim]) if dim in recorded else description.values(dim)


def _match_places(stored: list[Any], wanted: list[Any]) -> NDArray[np.int64]:
    places = {value: place for place, value in enumerate(stored)}
    matched = match_stored_values(stored, wanted) if stored and wanted else wanted
    return np.array([places.get(value, -1) for value in matched], np.int64)
