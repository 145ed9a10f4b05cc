"""The process that times samples for `sweep plan`. Work too long for that is made smaller first."""

import contextlib
import itertools
import os
import pickle
import re
import signal
import sys
import time
import tracemalloc
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import psutil

from sweep.limits import MAX_TIME
from sweep.methods.process import Process
from sweep.networks.network import Network
from sweep.running.costs import count_draws, guess_draw_seconds
from sweep.running.startup import start_lean
from sweep.running.task import Task
from sweep.running.timing import Group, Timing, guess_method_seconds
from sweep.spec.record import Record

_USUAL_SECONDS = 3.0  # for all the samples; each method gets one, however long that takes
_SAMPLES_PER_GROUP = 12
_LONGEST_GUESS = 1.0
_LONGEST_SAMPLE = 8.0
_LARGEST_NETWORK = 1.5e6  # nodes and links
_FEWEST_NODES = 2000


class _CutShort(BaseException):
    """Not an Exception, which a task would take for a cell's failure."""


def serve() -> None:
    start_lean()
    reply = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # users' code may print
    timing = take_samples(*pickle.load(sys.stdin.buffer))
    timing.peak_bytes += read_peak_bytes()
    pickle.dump(timing, reply)
    reply.close()
    os._exit(0)


def take_samples(groups: dict[Group, list[Task]], networks: dict[str, Network | None]) -> Timing:
    """Its `peak_bytes` is what the work at full size would take beyond the samples' own."""
    sampler, timed = _Sampler(networks), set[str]()
    for group, blocks in groups.items():
        if group[1] not in timed or sampler.seconds < 3 * _USUAL_SECONDS:
            sampler.time_group(group, blocks, _USUAL_SECONDS / len(groups))
            timed.add(group[1])
    return sampler.timing


class _Sampler:
    def __init__(self, networks: dict[str, Network | None]) -> None:
        self.timing, self.seconds = Timing(), 0.0
        self._networks, self._rng = networks, np.random.default_rng(0)
        self._draws: dict[Any, float] = {}
        self._warm: set[str] = set()

    def time_group(self, group: Group, blocks: list[Task], budget: float) -> None:
        taken = guessed = 0.0
        end, length = self.seconds + budget, budget / _SAMPLES_PER_GROUP
        for block in itertools.islice(itertools.cycle(blocks), 2 * _SAMPLES_PER_GROUP):
            # The first is short, in case the guess is far too low.
            task = self._cut_sample(block, length * (guessed / taken if taken else 0.1))
            small = _shorten_window(shrunk := _shrink_network(task))
            if small.seconds() > _LONGEST_SAMPLE:
                return
            try:
                taken += self._estimate(task, shrunk, small, weigh=not guessed)
            except _CutShort:
                taken += _LONGEST_SAMPLE * task.seconds() / small.seconds()
                self.seconds += _LONGEST_SAMPLE
                self.timing.cut_short.add(group)
            guessed += guess_method_seconds(task)
            self.timing.scales[group] = taken / guessed
            if self.seconds > end:
                return

    def _cut_sample(self, block: Task, seconds: float) -> Task:
        """One of a few tasks that begin anywhere in the block, drawn by its cost."""
        tasks = []
        for _ in range(4):
            turned = block
            for dim, values in block.axes.items():
                if len(values) > 1:
                    shift = self._rng.integers(len(values))
                    turned = turned.part(dim, np.roll(np.arange(len(values)), shift))
            tasks.append(turned.cut(seconds)[0])
        costs = np.array([task.seconds() for task in tasks])
        return tasks[self._rng.choice(len(tasks), p=costs / costs.sum())]

    def _estimate(self, task: Task, shrunk: Task, small: Task, weigh: bool) -> float:
        """The seconds that the task's method would take, from the smallest of its likenesses."""
        from sweep.running.compute import compute

        network, (name,) = self._networks[task.label], task.axes["method"]
        task.description.load_method(name)
        drawing = self._time_draw(small)
        self.timing.draw_seconds[task.label] = drawing and drawing * guess_draw_seconds(
            task
        ) / guess_draw_seconds(small)
        for _ in range(1 if name in self._warm else 2):  # the first call also imports
            with _stopwatch() as seconds:
                results = compute(small, network)
            if seconds[0] > 2 * _LONGEST_GUESS:
                break
        self._warm.add(name)
        self.seconds += seconds[0]
        if weigh and (growth := sum(task.topology.size) / sum(small.topology.size)) > 1:
            more = _trace_peak_bytes(small, network) * (growth - 1)
            self.timing.peak_bytes = max(self.timing.peak_bytes, more)
        own = max(seconds[0] - count_draws(small) * drawing, seconds[0] / 20)
        if np.isfinite(results.get("extinction_time", np.inf)).sum() == small.cells:
            small = shrunk  # a longer window would cost nothing more
        return own * guess_method_seconds(task) / guess_method_seconds(small)

    def _time_draw(self, task: Task) -> float:
        if task.topology.model is None:
            return 0.0
        if (key := (task.label, task.topology.size)) not in self._draws:
            for seed in range(2):  # the first call also imports
                with _stopwatch() as seconds, contextlib.suppress(Exception):
                    replace(task.topology, network=None).drawn(seed)
            self._draws[key] = seconds[0]
        return self._draws[key]


def _shrink_network(task: Task) -> Task:
    """A model with fewer nodes. A simulation can have a shorter window instead."""
    while True:
        topology, model = task.topology, task.topology.model
        is_long = not task.methods[0].random and task.seconds() > _LONGEST_GUESS
        if not (is_long or sum(topology.size) > _LARGEST_NETWORK):
            return task
        if model is None or "digest" in topology.definition or topology.size[0] < _FEWEST_NODES:
            return task
        if "nodes" in (fields := getattr(type(model), "model_fields", {})):
            smaller: dict[str, Any] = {"nodes": topology.size[0] // 4 * 2}
        elif "shape" in fields:
            *others, longest = sorted(topology.definition["shape"])
            smaller = {"shape": (*others, longest // 2)}
        else:
            return task
        try:
            topology = topology.from_definition(topology.definition | smaller)
        except ValueError:
            return task
        task = replace(
            task, description=replace(task.description, topologies={task.label: topology})
        )


def _shorten_window(task: Task) -> Task:
    if not task.methods[0].random or task.seconds() < 2 * _LONGEST_GUESS:
        return task
    description, process, short = task.description, task.description.process, task
    record, half = Record(nodes=description.record.nodes), (process.burn_in + process.duration) / 2
    for _ in range(2):  # the full run may have had a trajectory, or a lengthened window
        half = min(half * _LONGEST_GUESS / short.seconds(), MAX_TIME / 2)
        half = max(16, round(half)) if process.discrete else half
        window = {"burn_in": half, "duration": half, "settle": False, "max_time": 2 * half}
        shorter = Process(**process.model_dump() | window)
        short = replace(task, description=replace(description, process=shorter, record=record))
    return short


@contextlib.contextmanager
def _stopwatch() -> Iterator[list[float]]:
    """The processor's seconds in the block, less those of compiling. A long block is cut short."""
    from numba.core import event

    class Compiling(event.Listener):  # type: ignore[misc]
        depth, seconds = 0, 0.0

        def on_start(self, _: Any) -> None:
            self.seconds -= time.process_time() * (self.depth == 0)
            self.depth += 1

        def on_end(self, _: Any) -> None:
            self.depth -= 1
            self.seconds += time.process_time() * (self.depth == 0)

    def look(*_: Any) -> None:
        if not compiling.depth and read() > _LONGEST_SAMPLE:
            raise _CutShort

    def read() -> float:
        return float(time.process_time() - started - compiling.seconds)

    compiling, started, seconds = Compiling(), time.process_time(), list[float]()
    with contextlib.ExitStack() as stack:
        if hasattr(signal, "setitimer"):
            stack.callback(signal.signal, signal.SIGALRM, signal.signal(signal.SIGALRM, look))
            stack.callback(signal.setitimer, signal.ITIMER_REAL, 0)
            signal.setitimer(signal.ITIMER_REAL, 1, 1)
        stack.enter_context(event.install_listener("numba:compiler_lock", compiling))
        yield seconds
    seconds.append(read())


def _trace_peak_bytes(task: Task, network: Network | None) -> int:
    from sweep.running.compute import compute

    tracemalloc.start()
    try:
        compute(task, network)
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def read_peak_bytes() -> int:
    """Of this process; where the system does not tell, what it holds now."""
    with contextlib.suppress(OSError):
        if match := re.search(r"VmHWM:\s*(\d+) kB", Path("/proc/self/status").read_text()):
            return 1024 * int(match[1])
    return int(psutil.Process().memory_info().rss)
