"""The one writer of a store. A crash between any two of its writes leaves a store that resumes."""

import contextlib
import logging
from collections.abc import Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sweep.atomic import PARTIAL
from sweep.errors import InputError
from sweep.spec.sweep import Sweep
from sweep.store import inputs, lease
from sweep.store.chunks import ChunkedArray, Index
from sweep.store.extension import extended
from sweep.store.location import Location
from sweep.store.manifest import (
    MARKER,
    ROOT,
    SPARE,
    Manifest,
    current_versions,
    group_document,
    read_manifest,
)
from sweep.store.variables import VARIABLES
from sweep.version import SCHEME_REVISION

_BUFFER_BYTES = 2**27
_PARALLEL_WRITES = 8

log = logging.getLogger("sweep")


class Writer:
    """Use `holding` to get one."""

    manifest: Manifest

    def __init__(self, location: Location, hold: lease.Lease) -> None:
        self.location, self._hold = location, hold
        self._unwritten: dict[tuple[str, Index], NDArray[Any]] = {}
        self._new_status: set[Index] = set()

    def adopt(self, wanted: Sweep, mix_schemes: bool = False) -> None:
        """Create the store, or extend it to hold `wanted`."""
        old = read_manifest(self.location)
        new = planned(self.location, old, wanted)
        if old is None:
            self.put({ROOT: group_document(MARKER)})
            new = new.written_by_this_code()
        elif not mix_schemes and new.sweep._axes != old.sweep._axes:
            self._check_scheme(old)
        for position, label in enumerate(new.sweep._axes["topology"]):
            topology = wanted._topologies.get(label)
            if topology is not None and topology.network is not None:
                try:
                    inputs.stored_network(self.location, new.sweep, label)
                except inputs.LostNetwork:
                    self.put(inputs.packed(position, topology.network))
        if old is not None and old.attributes == new.attributes:
            self.manifest = old
            self.tidy()
            return
        if old is not None:
            self._add_dimensions(old, new)
        self.put(coordinate_files(new))
        self.commit(new)

    def sign(self, mix_schemes: bool) -> None:
        """Note which code is about to add cells."""
        stored = self.manifest
        if not mix_schemes:
            self._check_scheme(stored)
        if (signed := stored.written_by_this_code()) != stored:
            before, now = stored.versions[-1], current_versions()
            changed = [f"{k} ({v}, now {now[k]})" for k, v in before.items() if now.get(k, v) != v]
            if changed:
                log.warning("%s was written with another %s; a seed may not give the same "
                            "random numbers", self.location, ", ".join(changed))  # fmt: skip
            self.commit(signed)

    def commit(self, manifest: Manifest) -> None:
        self._hold.renew()
        self.put({ROOT: manifest.root_document()})
        self.manifest = manifest
        self.tidy()

    def tidy(self) -> None:
        """Bring all else in line with the root document, and clear what crashes have left."""
        arrays = self.manifest.all_arrays
        documents = {f"{array.name}/zarr.json": array.document for array in arrays}
        documents[SPARE] = group_document(self.manifest.attributes)
        self.put({key: data for key, data in documents.items() if self.location.get(key) != data})
        for folder, rank in [("", 0), *((array.name, len(array.dims)) for array in arrays)]:
            for name in self.location.names(folder):
                outdated = rank and name.startswith("c.") and name.count(".") != rank
                if (outdated or name.endswith(PARTIAL)) and not lease.CLAIM.match(name):
                    self.delete(f"{folder}/{name}")

    def add(
        self, positions: Mapping[str, NDArray[Any]], results: Mapping[str, NDArray[Any]]
    ) -> None:
        """Take results for the product of `positions`. They are written at the next `flush`."""
        # Status last, in case an interrupt cuts this short.
        for name in sorted(results, key=lambda name: name == "status"):
            array, variable = self.manifest.arrays[name], VARIABLES[name]
            lengths = dict(zip(variable.dims, results[name].shape, strict=True))
            places = [positions.get(dim, np.arange(lengths[dim])) for dim in array.dims]
            values = results[name].reshape([len(along) for along in places])
            for index, inside, within in array.overlaps(places):
                part = values[within]
                if (given := variable.given(part)).any():
                    chunk = self._buffered(array, index)
                    chunk[inside] = np.where(given, part, chunk[inside])
        if sum(chunk.nbytes for chunk in self._unwritten.values()) > _BUFFER_BYTES:
            self.flush()

    def flush(self) -> None:
        """Values first and status last, so that no cell reads `done` without its value."""
        if not self._unwritten:
            return
        self._hold.renew()
        arrays = self.manifest.arrays
        # A status chunk comes before its values, so that `verify` can tell when one is lost.
        status = arrays["status"]
        self.put({status.key(k): status.encode(k, status.blank(k)) for k in self._new_status})
        self._new_status.clear()
        for last in (False, True):
            self.put({
                arrays[name].key(index): arrays[name].encode(index, chunk)
                for (name, index), chunk in self._unwritten.items()
                if (name == "status") == last
            })  # fmt: skip
        self._unwritten.clear()

    def put(self, files: Mapping[str, bytes]) -> None:
        """Write the files, in any order."""

        def write(key: str) -> None:
            self._hold.check()
            self.location.put(key, files[key])

        with ThreadPoolExecutor(_PARALLEL_WRITES) as pool:
            list(pool.map(write, files))

    def delete(self, key: str) -> None:
        self._hold.check()
        self.location.delete(key)

    def _check_scheme(self, stored: Manifest) -> None:
        if SCHEME_REVISION not in stored.scheme_revisions:
            raise InputError(
                f"{self.location} was computed with revision {stored.scheme_revisions[-1]} of the "
                f"numerical schemes, and this is revision {SCHEME_REVISION}, so a seed may mean "
                "other random numbers; use a new store, or --mix-schemes to go on regardless"
            )

    def _buffered(self, array: ChunkedArray, index: Index) -> NDArray[Any]:
        if (array.name, index) not in self._unwritten:
            chunk = array.read(self.location, index)
            if chunk is None and array.name == "status":
                self._new_status.add(index)
            self._unwritten[array.name, index] = array.blank(index) if chunk is None else chunk
        return self._unwritten[array.name, index]

    def _add_dimensions(self, old: Manifest, new: Manifest) -> None:
        """Copy the chunks of arrays that gain a dimension. The old ones stay until the commit."""
        self.manifest = old
        self.tidy()  # an earlier attempt may have left chunks of yet another shape
        for name, before in old.arrays.items():
            after = new.arrays[name]
            if after.dims == before.dims:
                continue
            added = tuple(k for k, dim in enumerate(after.dims) if dim not in before.dims)
            for index in before.indices():
                if (values := before.read(self.location, index)) is not None:
                    numbers = dict(zip(before.dims, index, strict=True))
                    place = tuple(numbers.get(dim, 0) for dim in after.dims)
                    values, chunk = np.expand_dims(values, added), after.blank(place)
                    chunk[tuple(map(slice, values.shape))] = values
                    self.put({after.key(place): after.encode(place, chunk)})


def coordinate_files(manifest: Manifest) -> dict[str, bytes]:
    return {
        array.key(index): array.encode(index, values[array.region(index)])
        for array, values in manifest.coordinates.values()
        for index in array.indices()
    }


def planned(location: Location, stored: Manifest | None, wanted: Sweep) -> Manifest:
    """The store as it would be with `wanted` in it. Refuses what it must not touch."""
    if stored is not None:
        return stored.holding(extended(stored.sweep, wanted, str(location)))
    if location.get(ROOT) != group_document(MARKER):
        names = [name for name in location.names() if not name.endswith(PARTIAL)]
        if names == [lease.FOLDER]:
            names = [name for name in location.names(lease.FOLDER) if not lease.CLAIM.match(name)]
        if names or location.is_file():
            raise InputError(
                f"{location} exists and is not a sweep's store, so it is left alone; "
                "choose another path with --store"
            )
    return Manifest(wanted).holding(wanted)


@contextlib.contextmanager
def holding(location: Location) -> Iterator[Writer]:
    """Hold a store. Results taken are written however the block ends."""
    hold = lease.Lease(location)
    try:
        hold.acquire()
        writer = Writer(location, hold)
        try:
            yield writer
        finally:
            writer.flush()
    finally:
        hold.release()
