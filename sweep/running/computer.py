"""Where tasks are computed: in this process while there is little work, and else on a cluster."""

import contextlib
import math
from collections.abc import Callable, Generator, Iterable
from typing import Any

from sweep.running.batching import Batcher
from sweep.running.cluster import Cluster
from sweep.running.task import Results, Task
from sweep.spec.description import Description

CLUSTER_START_SECONDS = 3.0


class Computer(contextlib.ExitStack):
    """Serves round after round. It connects at most once, and stays so until it is closed."""

    def __init__(
        self,
        description: Description,
        cluster: Cluster,
        note_versions: Callable[[dict[str, str]], None],
    ) -> None:
        super().__init__()
        self._networks = {label: t.network for label, t in description.topologies.items()}
        self._cluster, self._note_versions = cluster, note_versions
        self._dispatcher: Any = None
        self._seconds = 0.0

    def results(
        self, tasks: Iterable[Task], guessed_seconds: float
    ) -> Generator[tuple[Task, Results] | None]:
        """As `Dispatcher.results`."""
        cluster = self._cluster
        self._seconds += guessed_seconds
        free_choice = cluster.workers is None and cluster.is_local
        if guessed_seconds == 0 or (free_choice and self._seconds < CLUSTER_START_SECONDS):
            # With no other worker to wait for, the last tasks need not be short.
            for task in Batcher(tasks, math.inf).tasks(lambda: 1):
                from sweep.running.compute import compute

                yield task, compute(task, self._networks[task.label])
            return
        if self._dispatcher is None:
            from sweep.running.dispatch import Dispatcher

            client = self.enter_context(cluster.connected())
            self._dispatcher = Dispatcher(
                client, self._networks, not cluster.is_local, self._note_versions
            )
        yield from self._dispatcher.results(Batcher(tasks, guessed_seconds))
