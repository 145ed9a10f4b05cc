"""The one writer of a store. A crash between any two of its writes leaves a store that resumes."""

import contextlib
import itertools
import logging
import sys
from collections.abc import Iterable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sweep.atomic import PARTIAL
from sweep.errors import InputError
from sweep.spec.description import Description
from sweep.spec.endless import refuse_endless_runs
from sweep.store import inputs, lease
from sweep.store.chunks import CHUNK_NAME, ChunkedArray, Index
from sweep.store.documents import (
    MARKER,
    ROOT,
    SPARE,
    group_document,
    read_manifest,
    root_attributes,
    root_document,
)
from sweep.store.extension import extend_description, revise_description
from sweep.store.filling import Filling
from sweep.store.location import Location
from sweep.store.manifest import Manifest
from sweep.store.provenance import numerical_changes
from sweep.store.reopening import has_no_finished_cell, mark_unrecorded, reopen_cells
from sweep.store.repair import mend_store
from sweep.store.reshaping import File, list_coordinate_files, reshape_chunks
from sweep.store.stored_config import encode_description
from sweep.store.variables import VARIABLES
from sweep.version import FORMAT_VERSION

_BUFFER_BYTES = 2**27
_PARALLEL_WRITES = 8

log = logging.getLogger("sweep")


class Writer:
    """Use `hold_store` to get one."""

    manifest: Manifest

    def __init__(self, location: Location, hold: lease.Lease) -> None:
        self.location, self._hold = location, hold
        self._unwritten: dict[tuple[str, Index], NDArray[Any]] = {}
        self._new_status: set[Index] = set()
        self._filling: Filling | None = None

    def adopt(self, wanted: Description) -> None:
        """Create the store, or mend it and extend it to hold `wanted`.

        A sound one that holds `wanted` already is left as it is.
        """
        old = read_manifest(self.location)
        new = plan_manifest(self.location, old, wanted)
        if old is None:
            self.begin(new.written_by_this_code())
            return
        old = mend_store(self, old)
        reopen_cells(self, old, new)
        self._store_networks(new.description)
        if encode_description(old.description) == encode_description(new.description):
            self.manifest = replace(old, description=new.description)
            self.tidy()
        else:
            self.change_shape(old, new)

    def begin(self, manifest: Manifest, chunks: Iterable[File] = ()) -> None:
        """Create the store, with those chunks. Until the last write it holds no sweep."""
        self.put({ROOT: group_document(MARKER)})
        for folder in VARIABLES:
            self._remove_chunks(folder, kept=None)  # those of an earlier attempt
        self._store_networks(manifest.description)
        self.put_all(itertools.chain(chunks, list_coordinate_files(manifest)))
        self.manifest = manifest
        self.tidy()
        self._hold.renew()
        self.put({ROOT: root_document(manifest)})

    def _store_networks(self, description: Description) -> None:
        for position, label in enumerate(description.axes["topology"]):
            if (network := description.topologies[label].network) is not None:
                try:
                    inputs.read_stored_network(self.location, description, label)
                except inputs.LostNetwork:
                    self.put(inputs.pack_network(position, network))

    def prepare_for_cells(self) -> None:
        """Give the store today's format and variables, and note which code adds to it."""
        stored = self.manifest
        signed = stored.grow_to(stored.description).written_by_this_code()
        if root_attributes(signed) == root_attributes(stored):
            return
        if signed.versions != stored.versions and (
            changes := numerical_changes(stored.versions[-1])
        ):
            log.warning("%s was written with another %s; a seed may not give the same "
                        "random numbers", self.location, ", ".join(changes))  # fmt: skip
        self.change_shape(stored, signed)

    def note_worker_versions(self, versions: dict[str, str]) -> None:
        """Record the libraries of a worker, before any of its cells is added."""
        if versions in self.manifest.versions:
            return
        if changes := numerical_changes(versions):
            log.warning("a worker differs from the driver in %s; a seed may not give the same "
                        "random numbers on both", ", ".join(changes))  # fmt: skip
        self.commit(replace(self.manifest, versions=[*self.manifest.versions, versions]))

    def change_shape(self, old: Manifest, new: Manifest) -> None:
        """Readers see the old store until the commit, and then the whole of the new one."""
        # An earlier attempt may have left chunks of yet another shape.
        for array in new.arrays.values():
            self._remove_chunks(array.name, kept=old.arrays.get(array.name))
        self.put_all(reshape_chunks(self.location, old, new))
        if new.description.record != old.description.record:
            mark_unrecorded(self, old.description, new)
        self.put_all(list_coordinate_files(new))
        self.commit(new)

    def commit(self, manifest: Manifest) -> None:
        self._hold.renew()
        self.put({ROOT: root_document(manifest)})
        self.manifest = manifest
        self.tidy()

    def tidy(self) -> None:
        """Bring all else in line with the root document, and clear what crashes have left."""
        if self.manifest.format_version < FORMAT_VERSION:
            return  # its documents are rewritten only together with the root
        arrays = self.manifest.all_arrays
        documents = {f"{array.name}/zarr.json": array.document for array in arrays}
        documents[SPARE] = group_document(root_attributes(self.manifest))
        self.put({key: data for key, data in documents.items() if self.location.get(key) != data})
        self._remove_chunks("", kept=None)
        for array in arrays:
            self._remove_chunks(array.name, kept=array)

    @contextlib.contextmanager
    def filling_in(self) -> Iterator[None]:
        """Meanwhile `add` takes cells that are finished, and only supplies what they lack."""
        self._filling = filling = Filling()
        try:
            yield
        finally:
            self._filling = None
        if filling.from_other_runs:
            log.warning(
                "%d cells keep the prevalence of a run that today's code does not repeat, so their "
                "new recorded values come from another run on the same network and rates; "
                "`outputs` marks them as record_of_other_run", filling.from_other_runs,
            )  # fmt: skip

    def add(
        self, positions: Mapping[str, NDArray[Any]], results: Mapping[str, NDArray[Any]]
    ) -> None:
        """Take results for the product of `positions`. They are written at the next `flush`."""
        overlaps: dict[Any, list[Any]] = {}  # most variables are laid out alike

        def list_overlaps(array: ChunkedArray, shape: Index) -> list[Any]:
            if (layout := (array.dims, array.chunks, shape)) not in overlaps:
                places = [
                    positions[dim] if dim in positions else np.arange(length)
                    for dim, length in zip(array.dims, shape, strict=True)
                ]
                overlaps[layout] = list(array.overlaps(places))
            return overlaps[layout]

        def read_stored(name: str, shape: Index) -> NDArray[Any]:
            values = (array := self.manifest.arrays[name]).full(shape)
            for index, inside, within in list_overlaps(array, shape):
                values[within] = self._buffered(array, index)[inside]
            return values

        if self._filling:
            results = self._filling.keep_finished(results, read_stored)
        # Status last, in case an interrupt cuts this short.
        for name in sorted(results, key=_rank_write):
            array, variable, values = self.manifest.arrays[name], VARIABLES[name], results[name]
            for index, inside, within in list_overlaps(array, values.shape):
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
        if isinstance(sys.exception(), KeyboardInterrupt):
            self.location.hurry()
        self._hold.renew()
        arrays = self.manifest.arrays
        # A status chunk comes before its values, so that `verify` can tell when one is lost.
        status = arrays["status"]
        self.put({status.key(k): status.encode(status.blank(k)) for k in self._new_status})
        self._new_status.clear()
        for rank in range(3):
            self.put({
                arrays[name].key(index): arrays[name].encode(chunk)
                for (name, index), chunk in self._unwritten.items()
                if _rank_write(name) == rank
            })  # fmt: skip
        self._unwritten.clear()

    def put(self, files: Mapping[str, bytes]) -> None:
        """Write the files, in any order."""

        def write(key: str) -> None:
            self._hold.check()
            self.location.put(key, files[key])

        with ThreadPoolExecutor(_PARALLEL_WRITES) as pool:
            try:
                list(pool.map(write, files))
            except KeyboardInterrupt:
                self.location.hurry()
                raise

    def put_all(self, files: Iterable[File]) -> None:
        """As `put`, with only a few in memory at a time."""
        remaining = iter(files)
        while batch := dict(itertools.islice(remaining, 4 * _PARALLEL_WRITES)):
            self.put(batch)

    def delete(self, key: str) -> None:
        self._hold.check()
        self.location.delete(key)

    def _remove_chunks(self, folder: str, kept: ChunkedArray | None) -> None:
        """Half-written files, and all chunks but those of `kept`."""
        for name in self.location.names(folder):
            outdated = CHUNK_NAME.fullmatch(name) and not (kept and kept.parse_name(name))
            if ((folder and outdated) or name.endswith(PARTIAL)) and not lease.CLAIM.match(name):
                self.delete(f"{folder}/{name}")

    def _buffered(self, array: ChunkedArray, index: Index) -> NDArray[Any]:
        if (array.name, index) not in self._unwritten:
            chunk = array.read(self.location, index)
            if chunk is None and array.name == "status":
                self._new_status.add(index)
            self._unwritten[array.name, index] = array.blank(index) if chunk is None else chunk
        return self._unwritten[array.name, index]


def _rank_write(name: str) -> int:
    """`outputs` vouches for the values, and `status` for both."""
    return {"outputs": 1, "status": 2}.get(name, 0)


def plan_manifest(
    location: Location | None, stored: Manifest | None, wanted: Description
) -> Manifest:
    """The store as it would be with `wanted` in it. Refuses what it must not touch."""
    refuse_endless_runs(wanted)
    if stored is None or location is None:
        if location:
            require_room(location)
        return Manifest.for_new_store(wanted)
    is_unused = partial(has_no_finished_cell, location, stored)
    revised = revise_description(stored.description, wanted, is_unused)
    return stored.grow_to(extend_description(revised, wanted, str(location)))


def require_room(location: Location) -> None:
    """Refuse a place for a new store, unless it is empty or holds only a failed attempt at one."""
    if location.get(ROOT) != group_document(MARKER):
        require_empty(location, "a sweep's store")


def require_empty(location: Location, expected: str) -> None:
    """Claims and half-written files do not count."""
    names = [name for name in location.names() if not name.endswith(PARTIAL)]
    if names == [lease.FOLDER]:
        names = [name for name in location.names(lease.FOLDER) if not lease.CLAIM.match(name)]
    if names or location.is_file():
        raise InputError(
            f"{location} exists and is not {expected}, so it is left alone; "
            "choose another path with --store"
        )


@contextlib.contextmanager
def hold_store(location: Location) -> Iterator[Writer]:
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
