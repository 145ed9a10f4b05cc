"""Cutting blocks of work into tasks that suit the cluster."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

from sweep.running.task import Task

_TASK_SECONDS = 1.0
_SHORTEST_TASK = 0.1
_TASKS_PER_SECOND = 25  # what is asked of one driver; at the end, up to twice as many
_TASKS_PER_THREAD = 4  # of the work that remains, so that the workers end together
# A cluster that may grow gets the tasks of the size that so much work can make it.
_SECONDS_PER_NEW_THREAD = 60.0
_MOST_NEW_THREADS = 200
_RESULT_BYTES = 2**24
_MEMORY = 0.8  # short, because the first tasks include compiling


@dataclass
class _History:
    """Fading sums over a topology's finished tasks."""

    guessed: float = 1.0
    taken: float = 1.0
    result_bytes: float = 0.0


class Batcher:
    """Cuts work into tasks, learning how far off the guessed times are.

    A task takes about a second, and longer on a cluster too large to be fed at that pace.
    """

    def __init__(self, blocks: Iterable[Task], guessed_seconds: float) -> None:
        self._blocks, self._remaining = blocks, guessed_seconds
        self._history: dict[str, _History] = defaultdict(_History)

    def learn(self, task: Task, seconds: float, result_bytes: int = 0) -> None:
        history = self._history[task.label]
        history.guessed = _MEMORY * history.guessed + task.seconds()
        history.taken = _MEMORY * history.taken + seconds
        history.result_bytes = _MEMORY * history.result_bytes + result_bytes

    def tasks(self, threads: Callable[[], int], elastic: bool = False) -> Iterator[Task]:
        for block in self._blocks:
            waiting = [block]
            while waiting:
                size = self._guessed_size(self._history[block.label], max(threads(), 1), elastic)
                task, rest = waiting[0].cut(size)
                waiting[:1] = rest
                self._remaining -= task.seconds()
                yield task

    def _guessed_size(self, history: _History, threads: int, elastic: bool) -> float:
        """The next task's length, in the seconds of `Task.seconds`."""
        slowness = history.taken / history.guessed
        remaining = self._remaining * slowness
        coming = min(remaining / _SECONDS_PER_NEW_THREAD, _MOST_NEW_THREADS) if elastic else 0
        longest = max(_TASK_SECONDS, max(threads, coming) / _TASKS_PER_SECOND)
        shortest = max(_SHORTEST_TASK, threads / _TASKS_PER_SECOND / 2)
        seconds = min(max(remaining / threads / _TASKS_PER_THREAD, shortest), longest)
        fitting = _RESULT_BYTES / history.result_bytes if history.result_bytes else math.inf
        return min(seconds / slowness, fitting * history.guessed)
