"""Timing samples of a sweep's work, to correct the guesses and to see the memory that it takes.

The samples run in a process of their own. Its peak memory is then a worker's, and an interrupt ends
it at once, even in the midst of compiling or of drawing a huge network.
"""

import contextlib
import logging
import os
import pickle
import subprocess
import sys
from collections import defaultdict
from dataclasses import dataclass, field

import cloudpickle
import numpy as np

from sweep.networks.network import Network
from sweep.running.costs import count_draws, guess_draw_seconds
from sweep.running.task import Task
from sweep.spec.description import Description

Group = tuple[str, str]  # a topology's label, and a method

_BLOCKS_PER_GROUP = 12
_CHILD = "from sweep.running.sampling import serve; serve()"

log = logging.getLogger("sweep")


@dataclass
class Timing:
    """What the samples showed."""

    scales: dict[Group, float] = field(default_factory=dict)  # seconds taken over seconds guessed
    draw_seconds: dict[str, float] = field(default_factory=dict)  # for one network, by label
    peak_bytes: float = 0.0
    cut_short: set[Group] = field(default_factory=set)  # so that their scales are too low

    def seconds(self, task: Task) -> float:
        drawing = self.draw_seconds.get(task.label, guess_draw_seconds(task))
        return count_draws(task) * drawing + sum(
            self._find_scale(group) * guess_method_seconds(part)
            for group, part in split_methods(task)
        )

    def _find_scale(self, group: Group) -> float:
        if group in self.scales:
            return self.scales[group]
        elsewhere = [scale for (_, method), scale in self.scales.items() if method == group[1]]
        return float(np.median(elsewhere or [1.0]))


def guess_method_seconds(task: Task) -> float:
    return max(task.seconds() - count_draws(task) * guess_draw_seconds(task), 1e-9)


def split_methods(task: Task) -> list[tuple[Group, Task]]:
    parts = {name: task.part("method", [k]) for k, name in enumerate(task.axes["method"])}
    return [((task.label, name), one) for name, p in parts.items() for one in p.only(p.wanted)]


def time_samples(description: Description, blocks: list[Task]) -> Timing:
    if not blocks:
        return Timing()
    networks: dict[str, Network | None] = {
        block.label: description.topologies[block.label].network for block in blocks
    }
    request = cloudpickle.dumps((_choose_blocks(blocks), networks))
    threads = dict.fromkeys(["OMP_NUM_THREADS", "MKL_NUM_THREADS", "OPENBLAS_NUM_THREADS"], "1")
    environment = os.environ | threads | {"PYTHONPATH": os.pathsep.join(sys.path)}
    with subprocess.Popen(
        [sys.executable, "-P", "-c", _CHILD], env=environment,
        stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL,
    ) as child:  # fmt: skip
        try:
            reply, _ = child.communicate(request)
        finally:
            child.kill()
            child.wait()
    with contextlib.suppress(EOFError):
        timing: Timing = pickle.loads(reply)
        return timing
    log.warning("the process that times samples died, perhaps for lack of memory; "
                "so the time and the memory are rough guesses")  # fmt: skip
    return Timing()


def _choose_blocks(blocks: list[Task]) -> dict[Group, list[Task]]:
    """For each group, blocks drawn by their cost. Each method's costliest group comes first."""
    groups: dict[Group, list[Task]] = defaultdict(list)
    for block in blocks:
        for group, part in split_methods(block):
            groups[group].append(part)
    costs = {group: np.array([t.seconds() for t in tasks]) for group, tasks in groups.items()}
    ranks: dict[Group, int] = {}
    seen: dict[str, int] = defaultdict(int)
    for group in sorted(groups, key=lambda group: -costs[group].sum()):
        seen[group[1]] += 1
        ranks[group] = seen[group[1]]
    rng = np.random.default_rng(0)
    return {
        group: [
            groups[group][k]
            for k in rng.choice(
                len(costs[group]), _BLOCKS_PER_GROUP, p=costs[group] / costs[group].sum()
            )
        ]
        for group in sorted(ranks, key=ranks.__getitem__)
    }
