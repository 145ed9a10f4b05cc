"""`sweep merge` and `sweep drop`: a new store from the cells of others, a chunk at a time."""

import logging
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from os import PathLike
from typing import TYPE_CHECKING, Any

import numpy as np

from sweep.errors import InputError
from sweep.spec.coordinates import grid_coordinates
from sweep.spec.description import Description
from sweep.store import reading
from sweep.store.documents import read_manifest, require_manifest
from sweep.store.extension import match_labels, merge_descriptions, rename_topologies
from sweep.store.holes import Reshaped, require_whole
from sweep.store.inputs import read_stored_network
from sweep.store.location import Location
from sweep.store.manifest import Manifest
from sweep.store.overlay import Overlay
from sweep.store.reshaping import File
from sweep.store.source import Source
from sweep.store.writer import hold_store, require_room

if TYPE_CHECKING:
    import xarray as xr

PathOrUrl = str | PathLike[str]

log = logging.getLogger("sweep")


def merge(sources: Iterable[PathOrUrl], store: PathOrUrl) -> "xr.Dataset":
    """Make one store from several, which are left as they are, and open it.

    A cell that several have finished is taken from the first of them. Cells that lie between their
    grids are pending. Stores whose cells mean different things are refused with the difference.

    Parameters
    ----------
    sources
        The paths or URLs of the stores.
    store
        The path or URL of the new store, which must not exist.

    Returns
    -------
    xarray.Dataset
        The new store, as `sweep.open` gives it.

    Examples
    --------
    >>> import sweep
    >>> ring = {"ring": {"model": "ring", "nodes": 50}}
    >>> for name, deltas in {"a.zarr": [0.5, 1], "b.zarr": [1, 1.5]}.items():
    ...     config = sweep.Sweep({"delta": deltas}, topology=ring, solvers=["nimfa"])
    ...     _ = sweep.run(config, name, progress=False)
    >>> sweep.merge(["a.zarr", "b.zarr"], "both.zarr").delta.values.tolist()
    [0.5, 1.0, 1.5]
    """
    merge_stores([sources] if isinstance(sources, str | PathLike) else list(sources), store)
    return reading.open(store)


def drop(source: PathOrUrl, sel: Mapping[str, Any], store: PathOrUrl) -> "xr.Dataset":
    """Copy a store without some values of its axes, and open the copy.

    Parameters
    ----------
    source
        The path or URL of the store, which is left as it is.
    sel
        For each axis, the value or the list of values to leave out.
    store
        The path or URL of the new store, which must not exist.

    Returns
    -------
    xarray.Dataset
        The new store, as `sweep.open` gives it.

    Examples
    --------
    >>> import sweep
    >>> ring = {"ring": {"model": "ring", "nodes": 50}}
    >>> config = sweep.Sweep({"delta": [0.5, 1]}, topology=ring, solvers=["nimfa"])
    >>> _ = sweep.run(config, "ring.zarr", progress=False)
    >>> sweep.drop("ring.zarr", {"delta": 1}, "fewer.zarr").delta.values.tolist()
    [0.5]
    """
    drop_values(source, sel, store)
    return reading.open(store)


def merge_stores(paths: list[PathOrUrl], store: PathOrUrl) -> None:
    if not paths:
        raise InputError("there is nothing to merge; name at least one store")
    stores = [(location, require_manifest(location)) for location in map(Location, paths)]
    both, labels = stores[0][1].description, [stores[0][1].description.axes["topology"]]
    for count, (location, manifest) in enumerate(stores[1:], 1):
        other = rename_topologies(manifest.description, match_labels(manifest.description, both))
        earlier = " or ".join(str(location) for location, _ in stores[:count])
        both = merge_descriptions(both, other, (earlier, str(location)))
        labels.append(other.axes["topology"])
    sources = [Source(*one, both, names) for one, names in zip(stores, labels, strict=True)]
    _write_copy(sources, both, Location(store))


def drop_values(source: PathOrUrl, sel: Mapping[str, Any], store: PathOrUrl) -> None:
    manifest = require_manifest(location := Location(source))
    stored = manifest.description
    dropped = _find_dropped(stored, sel)
    axes = {
        dim: [value for place, value in enumerate(values) if place not in dropped[dim]]
        for dim, values in stored.axes.items()
    }
    if emptied := [dim for dim, values in axes.items() if not values]:
        name = "solver" if emptied[0] == "method" else emptied[0]
        raise InputError(f"that drops every {name}, and leaves no cell; keep at least one")
    names = {value for values in axes.values() for value in values if isinstance(value, str)}
    kept = replace(
        stored,
        axes=axes,
        topologies={label: stored.topologies[label] for label in axes["topology"]},
        figures=tuple(figure for figure in stored.figures if _can_draw(figure, axes, stored)),
        code={name: code for name, code in stored.code.items() if name in names},
    )
    _write_copy([Source(location, manifest, kept, stored.axes["topology"])], kept, Location(store))


def _find_dropped(description: Description, sel: Mapping[str, Any]) -> dict[str, set[int]]:
    """The places on each axis of the values that a user has named."""
    if not isinstance(sel, Mapping) or not sel:
        raise InputError("name the values to drop, as in --sel variance=4 or sel={'variance': 4}")
    dropped = defaultdict(set)
    for name, values in sel.items():
        chosen = _select_places(description, {name: values})
        narrowed = [dim for dim, size in chosen.sizes.items() if size < description.sizes[str(dim)]]
        if not narrowed:
            raise InputError(f"that drops every {name}, and leaves no cell; keep at least one")
        dropped[str(narrowed[0])].update(chosen[f"place of {narrowed[0]}"].values.tolist())
    return dropped


def _select_places(description: Description, sel: Mapping[str, Any]) -> "xr.Dataset":
    import xarray as xr

    from sweep.spec.selection import select

    coords = grid_coordinates(replace(description, method_dim="method"))
    places = {f"place of {dim}": (dim, np.arange(len(v))) for dim, v in description.axes.items()}
    return select(
        xr.Dataset(places, {k: tuple(c) for k, c in coords.items() if k != "solver"}), sel
    )


def _can_draw(figure: dict[str, Any], axes: dict[str, Any], stored: Description) -> bool:
    """A figure that asks for a dropped value goes too."""
    sel = {dim: value for dim, value in figure.get("sel", {}).items() if dim in (*axes, "tau")}
    try:
        _select_places(replace(stored, axes=axes), sel)
    except InputError:
        return False
    return True


def _write_copy(sources: list[Source], description: Description, target: Location) -> None:
    target.require_writable()
    _require_new(target, sources)
    manifests = [source.manifest for source in sources]
    for source in sources:
        source.manifest.grow_to(source.manifest.description)  # refuses variables that we lack
        require_whole(source.location, source.manifest)
    versions = [entry for manifest in manifests for entry in manifest.versions]
    manifest = replace(
        Manifest.for_new_store(_load_networks(description, sources)),
        versions=[entry for k, entry in enumerate(versions) if entry not in versions[:k]],
        scheme_revisions=sorted({k for manifest in manifests for k in manifest.scheme_revisions}),
        earlier_max_times=tuple(sorted({t for m in manifests for t in m.earlier_max_times})),
    )
    overlay = Overlay(sources, manifest)

    def list_chunks() -> Iterator[File]:
        yield from overlay.list_chunks()
        for source in sources:
            if not require_manifest(source.location).keeps_layout_of(source.manifest):
                raise Reshaped(source.location)

    with hold_store(target) as writer:
        _require_new(target, sources)
        writer.begin(manifest, list_chunks())
    if overlay.disagreements:
        log.warning(
            "%d cells have different values in different stores, as from other releases or "
            "machines; each was taken whole from one store", overlay.disagreements,
        )  # fmt: skip


def _require_new(target: Location, sources: list[Source]) -> None:
    for source in sources:
        if target.is_within(source.location):
            raise InputError(
                f"writing {target} would change {source.location}; choose another path with --store"
            )
    if read_manifest(target):
        raise InputError(f"{target} is a store already; name a new one with --store")
    require_room(target)


def _load_networks(description: Description, sources: list[Source]) -> Description:
    topologies = dict(description.topologies)
    for place, label in enumerate(description.axes["topology"]):
        if "digest" in topologies[label].definition:
            source = next(source for source in sources if source.places["topology"][place] >= 0)
            stored = source.manifest.description
            its_label = stored.axes["topology"][source.places["topology"][place]]
            network = read_stored_network(source.location, stored, its_label)
            topologies[label] = replace(topologies[label], network=network)
    return replace(description, topologies=topologies)
