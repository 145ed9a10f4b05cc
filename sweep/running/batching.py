"""Cutting blocks of work into tasks that suit the cluster."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sweep.running.task import Task

_TASK_SECONDS = 1.0
_SHORTEST_TASK = 0.1
_TASKS_PER_SECOND = 50  # the most to ask of one driver
_TASKS_PER_THREAD = 4  # of the work that remains, so that the workers end together


class Batcher:
    """Cuts work into tasks of about a second, learning how far off the guessed times are."""

    def __init__(self, blocks: Iterable[Task], guessed_seconds: float) -> None:
        self._blocks, self._remaining = blocks, guessed_seconds
        self._history: dict[str, NDArray[Any]] = defaultdict(lambda: np.ones(2))

    def learn(self, task: Task, seconds: float) -> None:
        history = self._history[task.label]
        history *= 0.8  # the first tasks include compiling
        history += seconds, task.seconds()

    def tasks(self, threads: Callable[[], int]) -> Iterator[Task]:
        for block in self._blocks:
            waiting = [block]
            while waiting:
                taken, guessed = self._history[block.label]
                count = max(threads(), 1)
                longest = max(_TASK_SECONDS, count / _TASKS_PER_SECOND)
                share = self._remaining * taken / guessed / count / _TASKS_PER_THREAD
                seconds = min(max(share, _SHORTEST_TASK), longest)
                task, rest = waiting[0].cut(seconds * guessed / taken)
                waiting[:1] = rest
                self._remaining -= task.seconds()
                yield task
