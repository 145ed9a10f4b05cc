"""`sweep plan`: what a run would do, and how long it should take on this machine."""

import time
from collections import defaultdict
from dataclasses import replace

import numpy as np
from dask.system import CPU_COUNT
from dask.utils import format_bytes

from sweep.networks.network import Network
from sweep.running.batching import Batcher
from sweep.running.computer import CLUSTER_START_SECONDS
from sweep.running.costs import count_draws, guess_draw_seconds
from sweep.running.planning import Workload, missing_work
from sweep.running.progress import duration
from sweep.running.task import Task
from sweep.spec.coordinates import name_dims
from sweep.spec.description import Description
from sweep.spelling import format_plain
from sweep.store.documents import read_manifest
from sweep.store.location import Location
from sweep.store.writer import plan_manifest

_SAMPLING_SECONDS = 4.0
_LONGEST_SAMPLE = 3.0  # by the guess; larger work is not tried
_MOST_SAMPLES = 60
_SHOWN_VALUES = 6


def describe_plan(description: Description, store: str, workers: int | None) -> str:
    location = Location(store)
    stored = read_manifest(location)
    manifest = plan_manifest(location, stored, description)
    # A store that gains a dimension cannot be read in its new shape yet.
    readable = stored is not None and stored.description.dims == manifest.description.dims
    found = list(missing_work(manifest, description, location if readable else None))
    blocks = [task for task, defined in found if defined]
    load, cores = Workload.of(found), workers or CPU_COUNT
    seconds = computing_seconds(description, blocks)
    in_process = workers is None and load.seconds < CLUSTER_START_SECONDS
    wall = seconds if in_process or not blocks else seconds / cores + 2 * CLUSTER_START_SECONDS
    tasks = _count_tasks(blocks, load, seconds, cores)
    size = sum(
        np.prod(array.shape, dtype=float) * np.dtype(array.dtype).itemsize
        for array in manifest.arrays.values()
    )
    lines = [description.title] if description.title else []
    names = name_dims(description, description.dims)
    lines += [
        f"{name:<{max(13, *map(len, names))}}{len(values):>8,}  {_some(values)}"
        for name, values in zip(names, description.axes.values(), strict=True)
    ]
    finished = description.cells - load.cells - load.undefined
    return "\n".join([
        *lines,
        f"cells: {description.cells:,} ({load.cells:,} to compute, {load.undefined:,} undefined, "
        f"{finished:,} in the store)",
        f"tasks: about {tasks:,}",
        f"size: {format_bytes(int(size))} of values before compression, in {store}",
        f"time: about {duration(wall + 1)} on {1 if in_process else cores} of this machine's cores "
        f"({duration(seconds)} of computing)",
    ])  # fmt: skip


def _some(values: list[object]) -> str:
    if len(values) > _SHOWN_VALUES and not isinstance(values[0], str):
        values = [*values[:3], "...", values[-1]]
    return ", ".join(format_plain(value) for value in values)


def _count_tasks(blocks: list[Task], load: Workload, seconds: float, cores: int) -> int:
    if seconds > 200:
        return round(seconds)  # a second each
    return sum(1 for _ in Batcher(blocks, load.seconds).tasks(lambda: cores))


def computing_seconds(description: Description, blocks: list[Task]) -> float:
    """The guessed time of each topology and method, corrected by timing random curves of it."""
    groups: dict[tuple[str, str], list[Task]] = defaultdict(list)
    for block in blocks:
        for k, method in enumerate(block.axes["method"]):
            one = block.part("method", [k])
            groups[block.label, method] += one.only(one.wanted)
    rng = np.random.default_rng(0)
    total, draws = 0.0, dict[str, float]()
    compiled: set[str] = set()
    for (label, method), tasks in groups.items():
        if not tasks:
            continue
        network = description.topologies[label].network
        budget = _SAMPLING_SECONDS / len(groups)
        taken = guessed = 0.0
        for _ in range(_MOST_SAMPLES):
            curve = _random_curve(tasks[rng.integers(len(tasks))], rng)
            if curve.seconds() > _LONGEST_SAMPLE or taken > budget:
                break
            if method not in compiled:
                _timed(curve, network)
                compiled.add(method)
            if label not in draws:
                draws[label] = _timed_draw(curve, network)
            taken += max(_timed(curve, network) - draws[label], 0)
            guessed += curve.seconds() - guess_draw_seconds(curve)
        scale = taken / guessed if guessed else 1.0
        total += scale * sum(
            task.seconds() - count_draws(task) * guess_draw_seconds(task) for task in tasks
        )
    return total + sum(
        count_draws(task) * draws.get(task.label, guess_draw_seconds(task)) for task in blocks
    )


def _random_curve(task: Task, rng: np.random.Generator) -> Task:
    cell = np.unravel_index(rng.choice(np.flatnonzero(task.wanted)), task.wanted.shape)
    for dim, position in zip(task.axes, cell, strict=True):
        if dim != "delta" and not (dim == "beta" and task.description.process.discrete):
            task = task.part(dim, [position])
    return task


def _timed(task: Task, network: Network | None) -> float:
    from sweep.running.compute import compute

    started = time.process_time()
    compute(task, network)
    return time.process_time() - started


def _timed_draw(task: Task, network: Network | None) -> float:
    if task.topology.model is None:
        return 0.0
    # The cheapest method stands for all that a task does besides its methods.
    cheapest = replace(
        task, description=replace(task.description, axes=task.axes | {"method": ["mean-field"]})
    )
    return min(_timed(cheapest, network) for _ in range(2))
