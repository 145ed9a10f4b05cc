"""From a sweep and the state of its store to tasks, a chunk of the store at a time."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from sweep.axes.values import match_stored_values
from sweep.running.block import Block
from sweep.running.task import Task
from sweep.spec.definedness import find_defined
from sweep.spec.description import Description
from sweep.store.location import Location
from sweep.store.manifest import Manifest
from sweep.store.status import Status, is_missing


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


def missing_work(
    manifest: Manifest, wanted: Description, location: Location | None
) -> Iterator[tuple[Task, bool]]:
    """As `split_block`, for the cells of `wanted` that are pending or failed."""
    chosen = {
        dim: np.isin(stored, match_stored_values(stored, wanted.values(dim)))
        for dim, stored in manifest.description.axes.items()
    }
    status = manifest.arrays["status"]
    # Seeds outermost, so that a partial store has every curve at its first seeds.
    for index in sorted(status.indices(), key=lambda index: index[-1]):
        positions = manifest.block_positions(index)
        picked = {dim: chosen[dim][places] for dim, places in positions.items()}
        if not all(along.any() for along in picked.values()):
            continue
        states = status.read_or_blank(location, index) if location else status.blank(index)
        if not (mask := is_missing(states)).any():
            continue
        block = Block.within(manifest.description, positions, mask)
        for dim, along in picked.items():
            if not along.all():
                block = block.part(dim, along)
        yield from split_block(block, bool((states == Status.FAILED).any()))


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
