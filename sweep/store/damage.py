"""Reading a store that may be damaged, and noting what is wrong with its files."""

import json
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sweep.errors import DamagedStore
from sweep.store import format_1
from sweep.store.chunks import ChunkedArray, Index
from sweep.store.documents import ROOT, SPARE, read_manifest, require_manifest
from sweep.store.location import Location

_GEOMETRY = (
    "shape", "data_type", "chunk_grid", "chunk_key_encoding", "fill_value", "dimension_names",
)  # fmt: skip


class Survey:
    """A store's manifest, and the problems met so far."""

    def __init__(self, location: Location) -> None:
        self.location = location
        self.problems: dict[str, str] = {}  # the first one with each file
        self.unreadable: set[str] = set()
        self._found: set[str] = set()
        self._looked_for: set[str] = set()
        try:
            self.manifest = require_manifest(location)
        except DamagedStore:
            if not (spare := read_manifest(location, SPARE)):
                raise
            self.manifest = spare
            self.note(ROOT, "is damaged")

    @property
    def chunks_read(self) -> int:
        return len(self._found)

    def note(self, key: str, problem: str) -> None:
        self.problems.setdefault(key, problem)

    def read(self, array: ChunkedArray, index: Index) -> NDArray[Any] | None:
        """None for a chunk that is absent or unreadable."""
        self._looked_for.add(key := array.key(index))
        try:
            values = array.read(self.location, index)
        except DamagedStore:
            self.note(key, "fails its checksum")
            self.unreadable.add(key)
            values = None
        if values is not None or key in self.unreadable:
            self._found.add(key)
        return values

    def read_record(self, name: str, index: Index, states: NDArray[Any]) -> NDArray[Any]:
        """A block of `scheme`, `outputs` or `unsettled_reason`, in a store of any format."""
        if self.manifest.format_version == 1:
            return format_1.imply_records(self.manifest, index, states)[name]
        array = self.manifest.arrays[name]
        values = self.read(array, index)
        return array.blank(index) if values is None else values

    def read_the_rest(self) -> None:
        for array in self.manifest.arrays.values():
            for index in array.indices():
                if array.key(index) not in self._looked_for:
                    self.read(array, index)

    def check_metadata(self) -> None:
        """The documents and coordinates, all of which the manifest can make again."""
        arrays = self.manifest.all_arrays
        if ROOT not in self.problems:
            root = json.loads(self.location.get(ROOT) or b"")
            members = root.get("consolidated_metadata", {}).get("metadata", {})
            if not all(_describes(members.get(array.name), array) for array in arrays):
                self.note(ROOT, "is damaged")
        for key in (f"{array.name}/zarr.json" for array in arrays):
            try:
                json.loads(self.location.get(key) or b"")
            except ValueError:
                self.note(key, "is damaged")
        for array, values in self.manifest.coordinates.values():
            for index in array.indices():
                found, expected = self.read(array, index), values[array.region(index)]
                if found is None or not np.array_equal(found.astype(str), expected.astype(str)):
                    self.note(array.key(index), "is missing or wrong")


def _describes(document: Any, array: ChunkedArray) -> bool:
    expected = json.loads(array.document)
    return isinstance(document, dict) and all(document.get(k) == expected[k] for k in _GEOMETRY)
