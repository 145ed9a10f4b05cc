"""From a sweep and the state of its store to tasks, a chunk of the store at a time."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sweep.running.task import Task, along
from sweep.spec.grid import DIMS, with_optional
from sweep.spec.sweep import Sweep, definedness
from sweep.store.location import Location
from sweep.store.manifest import Manifest
from sweep.store.variables import Status, is_missing


def block_tasks(
    sweep: Sweep, positions: dict[str, NDArray[Any]], wanted: NDArray[np.bool_], retry: bool = False
) -> Iterator[tuple[Task, bool]]:
    """The wanted cells of a block, as a task for each topology, and whether they are defined."""
    every = with_optional(sweep._axes)
    positions = {dim: positions[dim] for dim in DIMS}
    axes = {dim: [every[dim][k] for k in positions[dim].tolist()] for dim in DIMS}
    for t, label in enumerate(axes["topology"]):
        topology = replace(sweep._topologies[label], network=None)
        task = Task(topology, sweep._process, sweep._record, axes, positions, wanted, retry)
        task = task.part("topology", [t])
        (by_rates, by_method), _ = definedness(sweep, task.axes)
        defined, seedless = by_rates & by_method, task.same_for_every_seed()
        yield from ((part, False) for part in task.only(~defined))
        for mask in (seedless, ~seedless):
            yield from ((part, True) for part in task.only(defined & mask))


def whole_grid(sweep: Sweep) -> dict[str, NDArray[Any]]:
    return {dim: np.arange(len(values)) for dim, values in with_optional(sweep._axes).items()}


def block_positions(manifest: Manifest, index: tuple[int, ...]) -> dict[str, NDArray[Any]]:
    status = manifest.arrays["status"]
    region = dict(zip(status.dims, status.region(index), strict=True))
    return {dim: np.r_[region.get(dim, slice(0, 1))] for dim in DIMS}


def missing_work(
    manifest: Manifest, wanted: Sweep, location: Location | None
) -> Iterator[tuple[Task, bool]]:
    """As `block_tasks`, for the cells of `wanted` that are pending or failed."""
    stored, asked = with_optional(manifest.sweep._axes), with_optional(wanted._axes)
    chosen = {dim: np.isin(stored[dim], asked[dim]) for dim in DIMS}
    status = manifest.arrays["status"]
    # Seeds outermost, so that a partial store has every curve at its first seeds.
    for index in sorted(status.indices(), key=lambda index: index[-1]):
        positions = block_positions(manifest, index)
        if not all(chosen[dim][positions[dim]].any() for dim in DIMS):
            continue
        states = status.read_or_blank(location, index) if location else status.blank(index)
        states = states.reshape([len(positions[dim]) for dim in DIMS])
        mask = is_missing(states)
        if not mask.any():
            continue
        for dim in DIMS:
            if not (picked := chosen[dim][positions[dim]]).all():
                mask &= along(dim, picked)
        yield from block_tasks(
            manifest.sweep, positions, mask, bool((states == Status.FAILED).any())
        )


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
