"""Reading a store that may be damaged, and noting what is wrong with its files."""

import json
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from sweep.errors import DamagedStore, SweepError
from sweep.store import format_1
from sweep.store.chunks import ChunkedArray, Index
from sweep.store.documents import (
    ROOT,
    SPARE,
    NewerFormat,
    describes_array,
    read_manifest,
    require_manifest,
)
from sweep.store.location import Location
from sweep.store.manifest import Manifest


class Survey:
    """A store's manifest, and the problems met so far."""

    def __init__(self, location: Location, manifest: Manifest) -> None:
        self.location, self.manifest = location, manifest
        self.problems: dict[str, str] = {}  # the first one with each file
        self.unreadable: set[str] = set()
        self._found: set[str] = set()
        self._looked_for: set[str] = set()

    @classmethod
    def of_any_root(cls, location: Location) -> Self:
        """With the spare copy of the manifest, if the root document is damaged."""
        try:
            return cls(location, require_manifest(location))
        except (DamagedStore, NewerFormat) as error:
            spare = read_manifest(location, SPARE)
            if not spare or (isinstance(error, NewerFormat) and not _is_version_flipped(location)):
                raise
        survey = cls(location, spare)
        survey.note(ROOT, "is damaged")
        return survey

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

    def read_or_blank(self, array: ChunkedArray, index: Index) -> NDArray[Any]:
        values = self.read(array, index)
        return array.blank(index) if values is None else values

    def read_record(self, name: str, index: Index, states: NDArray[Any]) -> NDArray[Any]:
        """A block of `scheme`, `outputs` or `unsettled_reason`, in a store of any format."""
        if self.manifest.format_version == 1:
            return format_1.imply_records(self.manifest, index, states)[name]
        return self.read_or_blank(self.manifest.arrays[name], index)

    def read_the_rest(self) -> None:
        """The chunks that no finished cell has led to."""
        for array in self.manifest.arrays.values():
            for name in self.location.names(array.name):
                index = array.parse_name(name)
                if index is not None and array.key(index) not in self._looked_for:
                    self.read(array, index)

    def check_coordinates(self) -> None:
        for array, values in self.manifest.coordinates.values():
            for index in array.indices():
                found = self.read(array, index)
                if found is None or not np.array_equal(found, values[array.region(index)]):
                    self.note(array.key(index), "is missing or wrong")

    def check_documents(self) -> None:
        """Those besides the root, which only other programs and repairs read."""
        for array in self.manifest.all_arrays:
            try:
                document = json.loads(self.location.get(key := f"{array.name}/zarr.json") or b"")
            except ValueError:
                document = None
            if not describes_array(document, array, self.manifest):
                self.note(key, "is damaged")
        try:
            spare = read_manifest(self.location, SPARE)
        except SweepError:
            spare = None
        if spare is None:
            self.note(SPARE, "is damaged")


def _is_version_flipped(location: Location) -> bool:
    """A newer release would have changed more of the root's attributes than that one number."""
    root, spare = (json.loads(location.get(key) or b"")["attributes"] for key in (ROOT, SPARE))
    return bool(root | {"format_version": spare["format_version"]} == spare)
