"""The chunks that a store needs before it can take a new shape or format.

None of them replaces a chunk that the old shape uses, so the store stays whole until the commit.
"""

from collections.abc import Iterator

from sweep.store.location import Location
from sweep.store.manifest import Manifest
from sweep.store.source import Source

File = tuple[str, bytes]  # a key, and what it holds


def reshape_chunks(location: Location, old: Manifest, new: Manifest) -> Iterator[File]:
    # Topologies keep their places, whatever they are now called.
    labels = new.description.axes["topology"][: old.description.sizes["topology"]]
    source = Source(location, old, new.description, labels)
    for name, array in new.arrays.items():
        if name in old.arrays and old.arrays[name].layout == array.layout:
            continue
        for index in array.indices():
            if (values := source.gather(array, array.named_region(index))) is not None:
                yield array.key(index), array.encode(values)


def list_coordinate_files(manifest: Manifest) -> Iterator[File]:
    for array, values in manifest.coordinates.values():
        for index in array.indices():
            yield array.key(index), array.encode(values[array.region(index)])
