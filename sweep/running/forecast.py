"""`sweep plan`: what a run would do, and what it should take on this machine."""

import itertools
import logging
import math
from dataclasses import dataclass, replace

import numpy as np
from dask.system import CPU_COUNT
from dask.utils import format_bytes

from sweep.errors import InputError
from sweep.running.batching import Batcher
from sweep.running.computer import CLUSTER_START_SECONDS
from sweep.running.driver import PathOrUrl, default_store
from sweep.running.pilot import expect_work
from sweep.running.planning import Workload, missing_work, unrecorded_work
from sweep.running.progress import duration
from sweep.running.task import Task
from sweep.running.timing import Timing, split_methods, time_samples
from sweep.spec.coordinates import name_dims
from sweep.spec.description import Description
from sweep.spec.remarks import list_remarks
from sweep.spec.sweep import Sweep, describe_sweep
from sweep.spelling import format_plain
from sweep.store.documents import read_manifest
from sweep.store.draft import draft_store
from sweep.store.location import Location
from sweep.store.writer import plan_manifest

_SHOWN_VALUES = 6
_TASKS_CUT = 400  # one by one; the rest are reckoned from the first task of each block
_DASK_BYTES = 50e6  # that a worker holds besides what the samples did
_LEAST_BYTES = 200e6
_BYTES_PER_LINK = 70  # and per node, where no sample could be taken

log = logging.getLogger("sweep")


@dataclass(frozen=True, repr=False)
class Plan:
    cells: int
    to_compute: int
    undefined: int
    in_store: int
    tasks: int
    seconds: float
    computing_seconds: float
    worker_bytes: int
    store_bytes: int
    text: str

    def __repr__(self) -> str:
        return self.text


def plan(
    config: Sweep | PathOrUrl, store: PathOrUrl | None = None, *, workers: int | None = None
) -> Plan:
    """Check a config, and say what `run` would do and what that would take. Writes nothing.

    The time and the memory come from samples of the work, which take some seconds.

    Parameters
    ----------
    config
        A `Sweep`, or the path of a TOML config.
    store
        A path or URL; by default a TOML config's name with ".zarr", and none for a `Sweep`.
    workers
        The number of cores to reckon with; by default all of this machine's.

    Returns
    -------
    Plan
        It prints as the command does. Of its `cells`, some are `to_compute`, some are `undefined`
        and some are `in_store`; a precision target should spare the rest. It also has the number of
        `tasks`, the `seconds` until the end, the `computing_seconds` of all cores, a worker's peak
        memory as `worker_bytes`, and the size of the values before compression as `store_bytes`.

    Examples
    --------
    >>> import sweep
    >>> ring = {"ring": {"model": "ring", "nodes": 50}}
    >>> config = sweep.Sweep({"delta": [0.5, 1], "seeds": 3}, topology=ring, solvers=["hmf"])
    >>> sweep.plan(config).to_compute
    6
    """
    if workers is not None and (not isinstance(workers, int) or workers < 1):
        raise InputError(f"`workers = {workers!r}` must be a whole number from 1")
    if store is None and not isinstance(config, Sweep):
        store = default_store(config)
    return plan_sweep(describe_sweep(config), store, workers)


def plan_sweep(description: Description, store: PathOrUrl | None, workers: int | None) -> Plan:
    location = None if store is None else Location(store)
    stored = read_manifest(location) if location else None
    manifest, draft, filling = plan_manifest(location, stored, description), None, []
    if location and stored:
        draft, manifest = draft_store(location, description)
        filling = list(unrecorded_work(manifest, description, draft))
    for remark in list_remarks(description):
        log.warning("%s", remark)
    found = [*missing_work(manifest, replace(description, precision=None), draft), *filling]
    lacking, guesses = Workload.of(found), []
    if description.precision is not None:
        expected, guess = expect_work(manifest, description, draft)
        found, guesses = [*expected, *filling], [guess]
    blocks, load = [task for task, defined in found if defined], Workload.of(found)
    timing = time_samples(description, blocks)
    seconds = sum(map(timing.seconds, blocks))
    in_process = not blocks or (workers is None and load.seconds < CLUSTER_START_SECONDS)
    cores = 1 if in_process else workers or CPU_COUNT
    tasks, longest = _count_tasks(blocks, timing, cores, on_cluster=not in_process)
    wall = max(seconds / cores, longest) + (1 if in_process else 2 * CLUSTER_START_SECONDS)
    memory = _estimate_worker_bytes(blocks, timing)
    size = sum(math.prod(a.shape) * np.dtype(a.dtype).itemsize for a in manifest.arrays.values())
    finished = description.cells - lacking.cells - lacking.undefined
    spared = lacking.cells - load.cells
    lines = [
        *_describe_axes(description),
        f"cells: {description.cells:,} ({load.cells:,} to compute, {load.undefined:,} undefined, "
        f"{finished:,} in the store" + f", {spared:,} not needed" * bool(spared) + ")",
        *guesses,
        f"tasks: about {tasks:,}",
        f"size: {format_bytes(size)} of values before compression" + f", in {store}" * bool(store),
        f"memory: about {format_bytes(memory)} for each worker at its peak",
        f"time: about {duration(wall)} on {cores} of this machine's cores "
        f"({duration(seconds)} of computing)",
        *_list_doubts(blocks, timing),
    ]
    return Plan(
        description.cells, load.cells, load.undefined, finished, tasks, wall, seconds, memory, size,
        "\n".join(lines),
    )  # fmt: skip


def _describe_axes(description: Description) -> list[str]:
    def show(values: list[object]) -> str:
        if len(values) > _SHOWN_VALUES and not isinstance(values[0], str):
            values = [*values[:3], "...", values[-1]]
        return ", ".join(format_plain(value) for value in values)

    names = name_dims(description, description.dims)
    return [description.title] * bool(description.title) + [
        f"{name:<{max(13, *map(len, names))}}{len(values):>8,}  {show(values)}"
        for name, values in zip(names, description.axes.values(), strict=True)
    ]


def _count_tasks(
    blocks: list[Task], timing: Timing, cores: int, on_cluster: bool
) -> tuple[int, float]:
    """By cutting them as a run would. Also gives the seconds of the longest."""

    def cut_tasks(part: list[Task], most: int) -> list[tuple[float, float]]:
        batcher, lengths = Batcher(part, guessed if on_cluster else math.inf), []
        for task in itertools.islice(batcher.tasks(lambda: cores), most):
            lengths.append((task.seconds(), timing.seconds(task)))
            if on_cluster:
                batcher.learn(task, lengths[-1][1], 8 * task.cells * (8 + recorded))
        return lengths

    if not blocks:
        return 0, 0.0
    guessed = sum(block.seconds() for block in blocks)
    recorded = blocks[0].description.recorded_values
    lengths = cut_tasks(blocks, _TASKS_CUT)
    longest = max(seconds for _, seconds in lengths)
    if len(lengths) < _TASKS_CUT:
        return len(lengths), longest
    count, some = 0.0, blocks[:: math.ceil(len(blocks) / 29)]
    for block in some:
        lengths = cut_tasks([block], max(_TASKS_CUT // len(some), 12))
        longest = max(longest, *(seconds for _, seconds in lengths))
        later = [guess for guess, _ in lengths[len(lengths) // 2 :]]  # once it has learnt
        left = block.seconds() - sum(guess for guess, _ in lengths)
        count += len(lengths) + max(left, 0) / float(np.mean(later))
    return round(count * guessed / sum(block.seconds() for block in some)), longest


def _estimate_worker_bytes(blocks: list[Task], timing: Timing) -> int:
    unseen = [sum(b.topology.size) for b in blocks if b.label not in timing.draw_seconds]
    guess = _LEAST_BYTES + _BYTES_PER_LINK * max(unseen, default=0)
    return int(max(timing.peak_bytes, guess) + _DASK_BYTES)


def _list_doubts(blocks: list[Task], timing: Timing) -> list[str]:
    methods = {group[1] for block in blocks for group, _ in split_methods(block)}
    untimed = methods - {method for _, method in timing.scales}
    return [
        *(f"it may take far longer: a sample of `{method}` on `{label}` was too slow to finish"
          for label, method in sorted(timing.cut_short)),
        *(f"the time of `{name}` is a rough guess, from no sample" for name in sorted(untimed)),
    ]  # fmt: skip
