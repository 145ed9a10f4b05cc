"""Finding the finished cells whose values are not in the store."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sweep.spec.topology import Topology
from sweep.store.chunks import ChunkedArray, Index
from sweep.store.damage import Survey
from sweep.store.status import Status, has_value, is_missing
from sweep.store.variables import output_bits

_LACKING = "is missing, or lacks values"


def find_holes(survey: Survey, index: Index, states: NDArray[Any]) -> NDArray[np.bool_]:
    """The cells of one block that must be computed again to make it whole."""
    manifest, finished = survey.manifest, has_value(states)
    if not finished.any():
        return finished
    dims, bits = manifest.description.dims, output_bits()
    outputs = survey.read_record("outputs", index, states)
    lost = _find_lost_records(survey, index, states)
    for name, array in manifest.arrays.items():
        if array.dtype.startswith("int") or name == "failure":
            continue
        # A value that cells share comes back with any of them that is still to be computed.
        shared = tuple(k for k, dim in enumerate(dims) if dim not in array.dims)
        owed = finished & ~is_missing(states).any(axis=shared, keepdims=True)
        if name in bits:
            owed &= outputs & bits[name] > 0
        for key, gaps in _find_gaps(survey, array, index) if owed.any() else ():
            if (hit := gaps & owed).any():
                survey.note(key, _LACKING)
                lost |= _one_for_each_value(hit, shared)
    return lost


def _find_lost_records(survey: Survey, index: Index, states: NDArray[Any]) -> NDArray[np.bool_]:
    finished, lost = has_value(states), np.zeros(states.shape, bool)
    if survey.manifest.format_version == 1:
        return lost
    arrays = survey.manifest.arrays
    lacking = {
        "scheme": finished & (survey.read_record("scheme", index, states) == 0),
        "outputs": finished & (survey.read(arrays["outputs"], index) is None),
        "unsettled_reason": (states == Status.UNSETTLED)
        & (survey.read_record("unsettled_reason", index, states) == 0),
    }
    for name, cells in lacking.items():
        if cells.any():
            survey.note(arrays[name].key(index), _LACKING)
            lost |= cells
    return lost


def _find_gaps(survey: Survey, array: ChunkedArray, block: Index) -> Iterator[tuple[str, Any]]:
    """Each chunk of a variable that meets a block, and the cells for which it has gaps."""
    description, positions = survey.manifest.description, survey.manifest.block_positions(block)
    labels = [description.axes["topology"][k] for k in positions["topology"]]
    node_counts = np.array([_sure_nodes(description.topologies[k], array.name) for k in labels])
    places = [
        positions.get(dim, np.arange(size))
        for dim, size in zip(array.dims, array.shape, strict=True)
    ]
    cell_dims = sum(dim in positions for dim in array.dims)
    shape = [len(positions[dim]) if dim in array.dims else 1 for dim in description.dims]
    for index, inside, within in array.overlaps(places):
        values = survey.read(array, index)
        values = (array.blank(index) if values is None else values)[inside]
        gaps = values == "" if values.dtype == object else np.isnan(values)
        chosen = [
            np.arange(len(along))[part].ravel() for along, part in zip(places, within, strict=True)
        ]
        if "node" in array.dims:
            grid = dict(zip(array.dims, np.ix_(*chosen), strict=True))
            gaps &= grid["node"] < node_counts[grid["topology"]]
        holes = np.zeros([len(along) for along in places[:cell_dims]], bool)
        holes[np.ix_(*chosen[:cell_dims])] = gaps.reshape(*gaps.shape[:cell_dims], -1).any(axis=-1)
        yield array.key(index), holes.reshape(shape)


def _sure_nodes(topology: Topology, name: str) -> int:
    """How many nodes have a value of that variable, whatever the seed."""
    if name == "node_name" and not topology.definition.get("named"):
        return 0
    return topology.size[0] if topology.has_fixed_size else 1


def _one_for_each_value(cells: NDArray[np.bool_], shared: tuple[int, ...]) -> NDArray[np.bool_]:
    """Any one cell restores a value that many share, such as a network's number of links."""
    moved = np.moveaxis(cells, shared, range(len(shared)))
    flat = moved.reshape(-1, *moved.shape[len(shared) :])
    first = (flat & (flat.cumsum(axis=0) == 1)).reshape(moved.shape)
    return np.moveaxis(first, range(len(shared)), shared)
