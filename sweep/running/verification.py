"""`sweep verify`: finding damage in a store, and setting the cells that it hit back to pending."""

import json
import logging
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sweep.errors import DamagedStore
from sweep.methods.table import METHODS
from sweep.running.planning import block_positions, block_tasks
from sweep.running.task import along
from sweep.spec.grid import DIMS
from sweep.store import inputs
from sweep.store.chunks import ChunkedArray, Index
from sweep.store.location import Location
from sweep.store.manifest import (
    ROOT,
    SPARE,
    Manifest,
    current_versions,
    read_manifest,
    require_manifest,
)
from sweep.store.variables import VARIABLES, Status, has_value, is_missing
from sweep.store.writer import Writer, coordinate_files, holding
from sweep.version import SCHEME_REVISION

_SOLVER_TOLERANCE = 2e-9  # two results, each good to 1e-9
_METHOD_OUTPUTS = {name for table in METHODS.values() for m in table.values() for name in m.outputs}

log = logging.getLogger("sweep")


@dataclass
class Verdict:
    problems: list[str] = field(default_factory=list)
    chunks: int = 0
    recomputed: int = 0
    reset: int = 0
    mendable: bool = True


def verify(store: str, repair: bool, sample: int) -> Verdict:
    location = Location(store)
    if not repair:
        return _Check(location, None, sample).verdict
    _manifest(location)  # a folder that is not ours is refused before the hold writes to it
    with holding(location) as writer:
        return _Check(location, writer, sample).verdict


def _manifest(location: Location) -> tuple[Manifest, bool]:
    """And whether it came from the root document."""
    try:
        return require_manifest(location), True
    except DamagedStore:
        if spare := read_manifest(location, SPARE):
            return spare, False
        raise


class _Check:
    def __init__(self, location: Location, writer: Writer | None, sample: int) -> None:
        self.verdict = Verdict()
        self._location, self._writer = location, writer
        self._manifest, root_is_sound = _manifest(location)
        self._unreadable: set[str] = set()
        self._holed: set[str] = set()
        self._seen: set[str] = set()
        self._check_description(root_is_sound)
        networks = self._check_networks()
        status = self._manifest.arrays["status"]
        blocks = list(status.indices())
        rng = np.random.default_rng()
        # Blocks that turn out empty pass their share of the sample on.
        for left, k in zip(range(len(blocks), 0, -1), rng.permutation(len(blocks)), strict=True):
            index = blocks[k]
            stored = self._states(index)
            lost = self._cells_without_values(index, stored)
            if networks is not None and (owed := sample - self.verdict.recomputed) > 0:
                count = -(-owed // min(left, sample))
                lost |= self._cells_that_differ(
                    index, has_value(stored) & ~lost, count, networks, rng
                )
            self.verdict.reset += int(lost.sum())
            if writer is not None and lost.any():
                self._reset(writer, index, np.where(lost, np.int8(Status.PENDING), stored), lost)
        for array in self._manifest.arrays.values():
            for index in array.indices():
                if array.key(index) not in self._seen:
                    self._read(array, index)
        if writer is not None:
            # Only now: an unreadable chunk may have served several blocks.
            for key in self._unreadable:
                writer.delete(key)

    def _check_description(self, root_is_sound: bool) -> None:
        problems, manifest = self.verdict.problems, self._manifest
        if root_is_sound:
            root = json.loads(self._location.get(ROOT) or b"")
            members = root.get("consolidated_metadata", {}).get("metadata", {})
            root_is_sound = all(_describes(members.get(a.name), a) for a in manifest.all_arrays)
        if not root_is_sound:
            problems.append(f"{ROOT} is damaged")
        for array in manifest.all_arrays:
            try:
                json.loads(self._location.get(f"{array.name}/zarr.json") or b"")
            except ValueError:
                problems.append(f"{array.name}/zarr.json is damaged")
        for array, values in manifest.coordinates.values():
            for index in array.indices():
                found = self._read(array, index)
                if found is None or not np.array_equal(
                    found.astype(str), values[array.region(index)].astype(str)
                ):
                    self._report(array.key(index), "is missing or wrong")
        if self._writer is not None and problems:
            self._writer.put(coordinate_files(manifest))
            self._writer.commit(manifest)
            self._unreadable.clear()

    def _check_networks(self) -> dict[str, Any] | None:
        """The file networks, if cells computed here should match those stored."""
        try:
            sweep = inputs.with_networks(self._location, self._manifest.sweep)
        except inputs.LostNetwork as error:
            self.verdict.problems.append(str(error))
            self.verdict.mendable = False
            return None
        if (self._manifest.versions, self._manifest.scheme_revisions) != (
            [current_versions()], [SCHEME_REVISION]
        ):  # fmt: skip
            log.warning("other versions wrote to this store, so no cell is computed again")
            return None
        return {label: topology.network for label, topology in sweep._topologies.items()}

    def _report(self, key: str, problem: str) -> None:
        if key not in self._holed:
            self._holed.add(key)
            self.verdict.problems.append(f"{key} {problem}")

    def _read(self, array: ChunkedArray, index: Index) -> NDArray[Any] | None:
        key = array.key(index)
        try:
            values = array.read(self._location, index)
        except DamagedStore:
            self._report(key, "fails its checksum")
            self._unreadable.add(key)
            values = None
        self.verdict.chunks += key not in self._seen and (
            values is not None or key in self._unreadable
        )
        self._seen.add(key)
        return values

    def _states(self, index: Index) -> NDArray[Any]:
        """A block's status, with every dimension."""
        status, prevalence = (self._manifest.arrays[name] for name in ("status", "prevalence"))
        states = self._read(status, index)
        if states is None:
            states = status.blank(index)
            if (values := self._read(prevalence, index)) is not None:
                self._report(status.key(index), "is missing")
                self.verdict.reset += int((~np.isnan(values)).sum())
                if self._writer is not None:
                    self._reset(self._writer, index, states, np.ones(states.shape, bool))
                    self._unreadable.discard(status.key(index))
        return states.reshape([len(p) for p in block_positions(self._manifest, index).values()])

    def _cells_without_values(self, index: Index, states: NDArray[Any]) -> NDArray[np.bool_]:
        sweep, positions = self._manifest.sweep, block_positions(self._manifest, index)
        finished, lost = has_value(states), np.zeros(states.shape, bool)
        if not finished.any():
            return lost
        methods = [
            METHODS[sweep._process.time][sweep._axes["method"][k]] for k in positions["method"]
        ]
        for name in self._manifest.arrays.keys() - {"status", "failure"}:
            # A value that cells share comes back with any of them that is still to be computed.
            shared = tuple(k for k, dim in enumerate(DIMS) if dim not in VARIABLES[name].dims)
            owed = finished & ~is_missing(states).any(axis=shared, keepdims=True)
            if name in _METHOD_OUTPUTS:
                owed &= along("method", [name in method.outputs for method in methods])
            for key, holes in self._holes(name, positions) if owed.any() else ():
                if (hit := holes & owed).any():
                    self._report(key, "is missing, or lacks values")
                    lost |= _one_for_each_value(hit, VARIABLES[name].dims)
        return lost

    def _holes(self, name: str, positions: dict[str, NDArray[Any]]) -> Iterator[tuple[str, Any]]:
        """Each chunk of a variable that meets a block, and the cells for which it has gaps."""
        array, sweep = self._manifest.arrays[name], self._manifest.sweep
        topologies = [sweep._topologies[sweep._axes["topology"][k]] for k in positions["topology"]]
        places = [
            positions.get(dim, np.arange(size))
            for dim, size in zip(array.dims, array.shape, strict=True)
        ]
        shape = [len(positions[dim]) if dim in array.dims else 1 for dim in DIMS]
        for index, inside, within in array.overlaps(places):
            values = self._read(array, index)
            values = (array.blank(index) if values is None else values)[inside]
            gaps = values == "" if values.dtype == object else np.isnan(values)
            if array.dims[-1] == "node":
                named = [
                    t.definition.get("named", False) or name != "node_name" for t in topologies
                ]
                ends = np.array([t.size[0] for t in topologies]) * named
                axis = array.dims.index("topology")
                ends = ends[within[axis]].reshape(
                    [-1 if k == axis else 1 for k in range(gaps.ndim)]
                )
                gaps &= places[-1][within[-1]] < ends
            cells = len(array.dims) - (array.dims[-1] not in DIMS)
            holes = np.zeros([len(along_dim) for along_dim in places[:cells]], bool)
            part = within[:cells]
            if not isinstance(part[0], slice):
                part = np.ix_(*(numbers.ravel() for numbers in part))
            holes[part] = gaps.reshape(*gaps.shape[:cells], -1).any(axis=-1)
            yield array.key(index), holes.reshape(shape)

    def _cells_that_differ(
        self,
        index: Index,
        candidates: NDArray[np.bool_],
        count: int,
        networks: dict[str, Any],
        rng: np.random.Generator,
    ) -> NDArray[np.bool_]:
        from sweep.running.compute import compute

        differ = np.zeros(candidates.shape, bool)
        stored = self._read(self._manifest.arrays["prevalence"], index)
        cells = np.flatnonzero(candidates)
        for cell in rng.choice(cells, min(count, len(cells)), replace=False):
            assert stored is not None
            wanted = (np.arange(differ.size) == cell).reshape(differ.shape)
            ((task, _),) = block_tasks(
                self._manifest.sweep, block_positions(self._manifest, index), wanted
            )
            results = compute(task, networks[task.label])
            again = results["prevalence"].item() if "prevalence" in results else np.nan
            self.verdict.recomputed += 1
            if not abs(again - stored.flat[cell]) <= (
                0 if task.methods[0].random else _SOLVER_TOLERANCE
            ):
                where = ", ".join(
                    f"{dim}={task.axes[dim][0]}" for dim in self._manifest.sweep._axes
                )
                self.verdict.problems.append(
                    f"{where} holds {stored.flat[cell]}, but gives {again}"
                )
                differ.flat[cell] = True
        return differ

    def _reset(
        self, writer: Writer, index: Index, states: NDArray[Any], lost: NDArray[np.bool_]
    ) -> None:
        """Status first: a cell must stop reading `done` before its value goes."""
        status, prevalence = (self._manifest.arrays[name] for name in ("status", "prevalence"))
        shape = status.blank(index).shape
        writer.put({status.key(index): status.encode(index, states.reshape(shape))})
        if (values := self._read(prevalence, index)) is not None:
            values[lost.reshape(shape)] = np.nan
            writer.put({prevalence.key(index): prevalence.encode(index, values)})


def _describes(document: Any, array: ChunkedArray) -> bool:
    expected = json.loads(array.document)
    keys = (
        "shape",
        "data_type",
        "chunk_grid",
        "chunk_key_encoding",
        "fill_value",
        "dimension_names",
    )
    return isinstance(document, dict) and all(document.get(key) == expected[key] for key in keys)


def _one_for_each_value(cells: NDArray[np.bool_], dims: tuple[str, ...]) -> NDArray[np.bool_]:
    """Any one cell restores a value that many share, such as a network's number of links."""
    shared = [axis for axis, dim in enumerate(DIMS) if dim not in dims]
    moved = np.moveaxis(cells, shared, range(len(shared)))
    flat = moved.reshape(-1, *moved.shape[len(shared) :])
    first = (flat & (flat.cumsum(axis=0) == 1)).reshape(moved.shape)
    return np.moveaxis(first, range(len(shared)), shared)
