"""Running the searches of all points side by side, a round of runs at a time."""

import contextlib
import math
import sys
import time
from collections import defaultdict
from collections.abc import Generator, Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from sweep.axes.features import Feature
from sweep.limits import MAX_RATE
from sweep.methods.outcome import Doubt
from sweep.methods.process import Process
from sweep.running.block import Block
from sweep.running.computer import Computer
from sweep.running.planning import split_block
from sweep.running.progress import duration
from sweep.running.task import Results, Task
from sweep.spec.definedness import find_defined
from sweep.spec.description import Description
from sweep.store.status import Status
from sweep.store.variables import VARIABLES
from sweep.thresholds.curve import Curve, Interval
from sweep.thresholds.points import (
    SIMULATOR,
    Point,
    Question,
    list_point_dims,
    list_points,
    narrow_to,
)
from sweep.thresholds.run_store import OUTPUTS, Job, RunStore
from sweep.thresholds.search import PeakSearch, Request, Run, Terrain, Verdict

_APPROXIMATED_SEEDS = 4
_FLUSH_SECONDS = 3.0
_FLUSH_SHARE = 0.1  # of the driver's time, at most
_LINE_SECONDS = 10.0


@dataclass
class Finding:
    """What is known of one point."""

    verdict: Verdict = Verdict.UNDEFINED
    interval: Interval | None = None
    curve: Curve | None = None
    approximations: dict[str, float] = field(default_factory=dict)
    failure: str = ""


class Rounds:
    def __init__(
        self, question: Question, tolerance: float, store: RunStore, computer: Computer
    ) -> None:
        self._question, self._description = question, question.description
        self._tolerance, self._store, self._computer = tolerance, store, computer
        self._failures: dict[Job, str] = {}  # they are not stored, so the next search retries them
        self._findings = {point: Finding() for point in list_points(self._description)}

    def find_thresholds(self, progress: bool) -> list[Finding]:
        """In the order of `list_points`."""
        searches = {point: self._search(point, found) for point, found in self._findings.items()}
        started = next_flush = printed = time.monotonic()
        while True:
            asked = {point: jobs for point, s in searches.items() if (jobs := self._advance(s))}
            if not (searches := {point: searches[point] for point in asked}):
                return list(self._findings.values())
            tasks = list(self._make_tasks([job for jobs in asked.values() for job in jobs]))
            seconds = sum(task.seconds() for task in tasks)
            with contextlib.closing(self._computer.results(tasks, seconds)) as arrivals:
                try:
                    for arrival in arrivals:
                        if arrival is not None:
                            self._enter(*arrival)
                        if (now := time.monotonic()) >= next_flush:
                            self._store.flush()
                            pause = (time.monotonic() - now) / _FLUSH_SHARE
                            next_flush = now + max(_FLUSH_SECONDS, pause)
                        if progress and now - printed >= _LINE_SECONDS:
                            printed = now
                            self._print_progress(len(searches), now - started)
                except BaseException:
                    self._store.flush()  # before the cluster's shutdown, which can be slow
                    raise

    def _print_progress(self, unfinished: int, seconds: float) -> None:
        points, runs = len(self._findings), len(self._store.runs)
        line = f"{points - unfinished:,}/{points:,} points, {runs:,} runs, {duration(seconds)}"
        print(line, file=sys.stderr, flush=True)

    def _advance(self, search: Iterator[list[Job]]) -> list[Job]:
        """Past all that the store holds, to the jobs that it lacks. Empty once the search ends."""
        for jobs in search:
            if lacking := [job for job in jobs if job not in self._store.runs]:
                return lacking
        return []

    def _search(self, point: Point, finding: Finding) -> Generator[list[Job]]:
        """Yields the jobs that must be done before it goes on, and fills in `finding`."""
        description = narrow_to(self._description, point)
        is_defined = find_defined(description).ravel().tolist()
        solvers = [s for s, ok in zip(description.axes["method"], is_defined, strict=True) if ok]
        # At so high a δ a solver has nothing to find but its threshold.
        requests = [Request(MAX_RATE, 0.0, 1.0, seed) for seed in range(_APPROXIMATED_SEEDS)]
        asked = {s: [Job(point, s, r) for r in requests] for s in solvers if s != SIMULATOR}
        yield [job for jobs in asked.values() for job in jobs]
        for solver, jobs in asked.items():
            if all(job in self._store.runs for job in jobs):
                thresholds = [self._store.runs[job]["threshold"] for job in jobs]
                finding.approximations[solver] = float(np.mean(thresholds))
        if SIMULATOR not in solvers:
            return
        search = PeakSearch(self._describe_terrain(description, finding), self._tolerance)
        steps, runs = search.find_peak(), None
        while True:
            try:
                jobs = [
                    Job(point, SIMULATOR, r) for r in (steps.send(runs) if runs else next(steps))
                ]
            except StopIteration as end:
                finding.verdict, finding.interval = end.value, search.interval
                finding.curve = search.trace_curve()
                return
            yield jobs
            if failures := [self._failures[job] for job in jobs if job in self._failures]:
                finding.verdict, finding.failure = Verdict.FAILED, failures[0]
                return
            runs = [_count_infected(self._store.runs[job]) for job in jobs]

    def _describe_terrain(self, description: Description, finding: Finding) -> Terrain:
        topology = description.topologies[description.axes["topology"][0]]
        beta, immunized, epsilon = (
            description.values(dim)[0] for dim in ("beta", "immunized", "epsilon")
        )
        nodes, links = topology.size
        ends = 1 if Feature.DIRECTION in topology.features else 2
        strength = beta * topology.mean_rate * ends * links / nodes
        tau = finding.approximations.get("pair", math.nan)
        guess = beta / tau if 0 < tau < math.inf else strength
        nodes = round(nodes * (1 - immunized))
        return Terrain(self._question.deltas or (guess, guess), nodes, strength, epsilon * nodes)

    def _make_tasks(self, jobs: list[Job]) -> Iterator[Task]:
        groups = defaultdict(set)
        for point, solver, request in jobs:
            groups[point, request._replace(seed=0)].add((solver, request.seed))
        for (point, request), cells in groups.items():
            solvers, seeds = (sorted(set(values)) for values in zip(*cells, strict=True))
            one = narrow_to(self._description, point)
            axes = one.axes | {"method": solvers, "delta": [request.delta], "seed": seeds}
            # The search judges the windows itself, over all the runs at one δ.
            process = Process(burn_in=request.burn_in, duration=request.duration, settle=False)
            positions = {dim: np.arange(len(values)) for dim, values in axes.items()}
            wanted = np.array([[(solver, seed) in cells for seed in seeds] for solver in solvers])
            wanted = wanted.reshape([len(values) for values in axes.values()])
            block = Block(replace(one, axes=axes, process=process), positions, wanted)
            yield from (task for task, _ in split_block(block))

    def _enter(self, task: Task, results: Results) -> None:
        description, process = task.description, task.description.process
        point = Point.at({dim: task.axes[dim][0] for dim in list_point_dims(description)})
        for cell in np.argwhere(task.wanted):
            place = dict(zip(description.dims, cell, strict=True))
            values: dict[str, Any] = dict.fromkeys(OUTPUTS, math.nan)
            for name in results.keys() & {*OUTPUTS, "failure"}:
                index = tuple(place[dim] for dim in VARIABLES[name].dims(description))
                values[name] = results[name][index]
            solver, delta, seed = (task.axes[d][place[d]] for d in ("method", "delta", "seed"))
            job = Job(point, solver, Request(delta, process.burn_in, process.duration, seed))
            if values["status"] == Status.FAILED:
                self._failures[job] = values["failure"]
            else:
                self._store.runs[job] = {name: values[name] for name in OUTPUTS}


def _count_infected(outputs: dict[str, Any]) -> Run:
    nodes, chi = outputs["nodes"], float(np.nan_to_num(outputs["susceptibility"]))
    is_trapped = bool(outputs["unsettled_reason"] == Doubt.TRAPPED)
    return Run(chi, nodes * outputs["prevalence"], nodes * outputs["stderr"], is_trapped)
