"""From a sweep and the state of its store to tasks, a chunk of the store at a time."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sweep.axes.values import match_stored_values
from sweep.running.block import Block
from sweep.running.task import Task
from sweep.spec.definedness import find_defined
from sweep.spec.description import Description
from sweep.store.chunks import ChunkedArray, Index
from sweep.store.location import Location
from sweep.store.manifest import Manifest
from sweep.store.status import Status, has_value, is_missing
from sweep.store.variables import Mark


def split_block(block: Block, retry: bool = False) -> Iterator[tuple[Task, bool]]:
    """A block's cells as tasks of one topology each, and whether they are defined."""
    for t in range(len(block.axes["topology"])):
        one = block.part("topology", [t])
        topologies = {one.label: replace(one.topology, network=None)}
        description = replace(one.description, topologies=topologies, figures=())
        task = Task(description, one.positions, one.wanted, retry)
        defined, seedless = find_defined(description), task.same_for_every_seed()
        yield from ((part, False) for part in task.only(~defined))
        for mask in (seedless, ~seedless):
            yield from ((part, True) for part in task.only(defined & mask))


@dataclass(frozen=True)
class Chunk:
    """The part of one of the store's chunks that a sweep covers."""

    index: Index
    picked: Any  # selects that part
    positions: dict[str, NDArray[Any]]  # in the store
    states: NDArray[Any]

    @property
    def has_failures(self) -> bool:
        return bool((self.states == Status.FAILED.value).any())

    def read(self, array: ChunkedArray, location: Location | None) -> NDArray[Any]:
        return np.asarray(_read(array, self.index, location)[self.picked])


def list_chunks(
    manifest: Manifest, wanted: Description, location: Location | None
) -> Iterator[Chunk]:
    """With no `location`, as in an empty store."""
    chosen = {
        dim: np.isin(stored, match_stored_values(stored, wanted.values(dim)))
        for dim, stored in manifest.description.axes.items()
    }
    status = manifest.arrays["status"]
    # Seeds outermost, so that a partial store has every curve at its first seeds.
    for index in sorted(status.indices(), key=lambda index: index[-1]):
        positions = manifest.block_positions(index)
        masks = {dim: chosen[dim][places] for dim, places in positions.items()}
        if all(mask.any() for mask in masks.values()):
            is_whole = all(mask.all() for mask in masks.values())
            picked = ... if is_whole else np.ix_(*masks.values())
            positions = {dim: places[masks[dim]] for dim, places in positions.items()}
            yield Chunk(index, picked, positions, _read(status, index, location)[picked])


def _read(array: ChunkedArray, index: Index, location: Location | None) -> NDArray[Any]:
    return array.read_or_blank(location, index) if location else array.blank(index)


def missing_work(
    manifest: Manifest, wanted: Description, location: Location | None
) -> Iterator[tuple[Task, bool]]:
    """As `split_block`, for the cells of `wanted` that are pending or failed.

    Without a precision target, it wants the skipped ones too.
    """
    for chunk in list_chunks(manifest, wanted, location):
        mask = is_missing(chunk.states)
        if wanted.precision is None:
            mask |= chunk.states == Status.SKIPPED.value
        if mask.any():
            block = Block.within(manifest.description, chunk.positions, mask)
            yield from split_block(block, chunk.has_failures)


def unrecorded_work(
    manifest: Manifest, wanted: Description, location: Location
) -> Iterator[tuple[Task, bool]]:
    """As `split_block`, for the finished cells of `wanted` that await a larger `[record]`."""
    for chunk in list_chunks(manifest, wanted, location) if "outputs" in manifest.arrays else ():
        if (mask := has_value(chunk.states)).any():
            mask &= chunk.read(manifest.arrays["outputs"], location) & Mark.AWAITS_RECORD.value > 0
        if mask.any():
            block = Block.within(manifest.description, chunk.positions, mask)
            yield from ((task, True) for task, defined in split_block(block) if defined)


@dataclass
class Workload:
    cells: int = 0  # the defined ones
    undefined: int = 0
    seconds: float = 0.0  # as `Task.seconds` guesses

    @classmethod
    def of(cls, work: Iterable[tuple[Task, bool]]) -> "Workload":
        load = cls()
        for task, defined in work:
            load.cells += task.cells * defined
            load.undefined += task.cells * (not defined)
            load.seconds += task.seconds() if defined else 0
        return load
