"""A store as xarray reads it, with each chunk checked for holes on its way there."""

from functools import partial
from typing import Any

from sweep.errors import SweepError
from sweep.store.chunks import ChunkedArray, Index
from sweep.store.documents import ROOT, parse_manifest, require_manifest
from sweep.store.holes import Reshaped, require_whole_chunk
from sweep.store.location import Location
from sweep.store.manifest import Manifest
from sweep.store.source import Source
from sweep.store.zarr_view import ZarrView


class CheckedView(ZarrView):
    """Keeps the grid that the store had when it was opened, however it is extended later."""

    def __init__(self, location: Location, root: bytes | None = None) -> None:
        super().__init__(location)
        self._root = root or location.get(ROOT)
        self.manifest = parse_manifest(location, self._root) or require_manifest(location)
        self._latest = self._root, self.manifest

    def __reduce__(self) -> tuple[Any, ...]:
        return CheckedView, (self._location, self._root)

    def fetch(self, key: str) -> bytes | None:
        if key == ROOT:
            return self._root
        name, _, chunk = key.partition("/")
        if name in self.manifest.coordinates:
            array, values = self.manifest.coordinates[name]
            index = array.parse_name(chunk)
            return None if index is None else array.encode(values[array.region(index)])
        variable = self.manifest.arrays.get(name)
        if variable is None or (index := variable.parse_name(chunk)) is None:
            return None
        try:
            return self._fetch_chunk(variable, index)
        except Reshaped:
            return self._fetch_chunk(variable, index)

    def _fetch_chunk(self, array: ChunkedArray, index: Index) -> bytes | None:
        location, now = self._location, self._read_latest()
        check = partial(require_whole_chunk, location, now)
        if now.keeps_layout_of(self.manifest):
            check(now.arrays[array.name], index)
            data = location.get(array.key(index))
        else:
            labels = self.manifest.description.axes["topology"]
            source = Source(location, now, self.manifest.description, labels, check)
            values = source.gather(array, array.named_region(index))
            data = None if values is None else array.encode(values)
        if data is None and not self._read_latest().keeps_layout_of(now):
            raise Reshaped(location)
        return data

    def _read_latest(self) -> Manifest:
        root, (known, manifest) = self._location.get(ROOT), self._latest
        if root == known:
            return manifest
        now = parse_manifest(self._location, root)
        if now is None or not _has_grown_from(now, self.manifest):
            raise SweepError(
                f"{self._location} was removed or replaced after it was opened; open it again"
            )
        self._latest = root, now
        return now


def _has_grown_from(now: Manifest, then: Manifest) -> bool:
    before, after = then.description, now.description
    return before.sizes["topology"] <= after.sizes["topology"] and all(
        after.axes.get(dim, [])[: len(values)] == values
        for dim, values in before.axes.items()
        if dim != "topology"
    )
