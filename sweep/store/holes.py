"""Finding the finished cells whose values are not in the store."""

from collections.abc import Callable, Iterable
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sweep.errors import DamagedStore
from sweep.spec.topology import Topology
from sweep.store import format_1
from sweep.store.chunks import ChunkedArray, Index
from sweep.store.damage import Survey
from sweep.store.documents import read_manifest
from sweep.store.location import Location
from sweep.store.manifest import Manifest
from sweep.store.status import Status, has_value, is_missing
from sweep.store.variables import Mark, output_bits

_LACKING = "is missing, or lacks values"


class BlockCheck:
    """Checks the cells of one chunk of `status`.

    It reads in the reverse of the order in which a writer writes: status, `outputs`, values.

    Attributes
    ----------
    lost
        The cells that must be computed again to make the block whole.
    restoring
        Those of them that are sound, and are wanted for a lost value which they share with others.
    """

    def __init__(self, survey: Survey, index: Index) -> None:
        self.index, self._survey, self._manifest = index, survey, survey.manifest
        status, prevalence = (self._manifest.arrays[name] for name in ("status", "prevalence"))
        self.region = status.named_region(index)
        states = survey.read(status, index)
        self.states = status.blank(index) if states is None else states
        self.finished = has_value(self.states)
        self.lost, self.restoring = np.zeros((2, *self.states.shape), bool)
        if states is None and (values := survey.read(prevalence, index)) is not None:
            survey.note(status.key(index), "is missing")
            self.lost |= ~np.isnan(values)

    @cached_property
    def outputs(self) -> NDArray[Any]:
        return self._survey.read_record("outputs", self.index, self.states)

    @cached_property
    def awaiting(self) -> NDArray[np.bool_]:
        return np.asarray(self.outputs & Mark.AWAITS_RECORD.value > 0)

    def check_all(self) -> None:
        for array in self._manifest.arrays.values() if self.states.any() else ():
            self.check(array, array.indices(self.region))

    def check(self, array: ChunkedArray, chunks: Iterable[Index]) -> None:
        shared = tuple(k for k, dim in enumerate(self.region) if dim not in array.dims)
        owed = self._find_owed(array, shared)
        for index in chunks if owed.any() else ():
            inside, within = array.intersect(index, self.region)
            if not owed[within].any() or not (gaps := self._find_gaps(array, index)[inside]).any():
                continue
            recorded = tuple(k for k, dim in enumerate(array.dims) if dim not in self.region)
            if (hit := np.expand_dims(gaps.any(axis=recorded), shared) & owed[within]).any():
                self._survey.note(array.key(index), _LACKING)
                chosen = _one_for_each_value(hit, shared)
                self.lost[within] |= chosen
                self.restoring[within] |= chosen & bool(shared)

    def _find_owed(self, array: ChunkedArray, shared: tuple[int, ...]) -> NDArray[np.bool_]:
        """The cells that must have a value of the variable."""
        name, owed = array.name, self.finished
        if name in ("status", "failure", "unsettled_reason"):
            state = {"failure": Status.FAILED, "unsettled_reason": Status.UNSETTLED}.get(name, -1)
            return np.asarray(self.states == state)
        if name == "prevalence" or name in format_1.IMPLIED or not owed.any():
            return owed
        if bit := output_bits().get(name):
            owed = owed & (self.outputs & bit > 0)
        if not shared:
            return owed & ~self.awaiting if array.dims[-1] not in self.region else owed
        # Any one cell brings back a value that many share. Format 1 cannot mark which one will.
        is_marked = self._manifest.format_version > 1
        coming = self.awaiting if is_marked else is_missing(self.states)
        return np.asarray(owed & ~coming.any(axis=shared, keepdims=True))

    def _find_gaps(self, array: ChunkedArray, index: Index) -> NDArray[np.bool_]:
        if array.name == "outputs":
            return np.asarray(self.outputs & Mark.COMPUTED.value == 0)
        gaps = ~array.given(self._survey.read_or_blank(array, index))
        if "node" in array.dims and gaps.any():
            description, region = self._manifest.description, array.named_region(index)
            labels = description.axes["topology"][region["topology"]]
            counts = [_sure_nodes(description.topologies[label], array.name) for label in labels]
            is_node = np.r_[region["node"]] < np.array(counts)[:, None]
            others = [k for k, dim in enumerate(array.dims) if dim not in ("topology", "node")]
            gaps &= np.expand_dims(is_node, others)
        return gaps


def require_whole(location: Location, manifest: Manifest) -> None:
    """Raise DamagedStore unless every coordinate and every finished cell's value is there."""
    require_sound(location, manifest, Survey.check_coordinates)
    for index in manifest.arrays["status"].indices():
        require_whole_block(location, manifest, index)
    require_sound(location, manifest, Survey.read_the_rest)


def require_whole_block(location: Location, manifest: Manifest, index: Index) -> None:
    require_sound(location, manifest, lambda survey: BlockCheck(survey, index).check_all())


def require_whole_chunk(
    location: Location, manifest: Manifest, array: ChunkedArray, index: Index
) -> None:
    def check(survey: Survey) -> None:
        if location.get(array.key(index)) is not None:
            survey.read(array, index)
        for block in manifest.arrays["status"].indices(array.named_region(index)):
            BlockCheck(survey, block).check(array, [index])

    require_sound(location, manifest, check)


class Reshaped(DamagedStore):
    """A writer gave the store another layout while it was being read; it is not damaged."""

    def __init__(self, location: Location) -> None:
        Exception.__init__(self, f"{location} was extended while it was being read; try again")


def require_sound(location: Location, manifest: Manifest, check: Callable[[Survey], None]) -> None:
    """Damage shows twice. What shows once is a writer at work between two of the reads."""
    for _ in range(2):
        check(survey := Survey(location, manifest))
        if not survey.problems:
            return
    now = read_manifest(location)
    if now and not now.keeps_layout_of(manifest):
        raise Reshaped(location)
    raise DamagedStore(location, *next(iter(survey.problems.items())))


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
