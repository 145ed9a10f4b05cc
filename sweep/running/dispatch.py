"""Keeping a Dask cluster supplied with tasks, and surviving what happens to them there."""

import contextlib
import itertools
import logging
import math
import pickle
import time
import uuid
import warnings
from collections import Counter, deque
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import dask
from dask.utils import parse_timedelta
from distributed import KilledWorker

from sweep.errors import InputError, SweepError
from sweep.networks.network import Network
from sweep.running import worker
from sweep.running.arrivals import Arrivals
from sweep.running.batching import Batcher
from sweep.running.compiling import listen_to_workers
from sweep.running.progress import duration
from sweep.running.task import Results, Task
from sweep.store.status import Status

_POLL_SECONDS = 0.25
_CENSUS_SECONDS = 2.0
_REMINDER_SECONDS = 60.0
_RESTART_SECONDS = 90.0
_CHECK_SECONDS = 10.0
_ATTEMPTS = 2
_HOPELESS = 4  # lone cells of a topology that kill a worker before any succeeds

# An autoscaler is shown work for this many times the present threads, and for at least the second
# number. Only short tasks meet the third, and they could not keep more workers busy.
_GROWTH = 4
_FIRST_THREADS = 128
_LONGEST_BACKLOG = 4000
_TASKS_PER_MESSAGE = 64

log = logging.getLogger("sweep")


class Dispatcher:
    """Runs the tasks of one `Batcher` after another on a connected cluster.

    Dask blames every task that a dying worker holds. So a task that is blamed twice is put aside,
    and later run with nothing else in flight, halved until the guilty cells are found.

    Parameters
    ----------
    networks
        By label, the network of each topology that has no model.
    elastic
        Whether workers may come and go, as they do everywhere but in a local cluster.
    note_versions
        Called with each new set of the workers' library versions, before its first results.
    """

    def __init__(
        self,
        client: Any,
        networks: Mapping[str, Network | None],
        elastic: bool,
        note_versions: Callable[[dict[str, str]], None] = lambda versions: None,
    ) -> None:
        self._client, self._networks, self._elastic = client, networks, elastic
        self._note_versions = note_versions
        self._versions: list[dict[str, str]] = []
        self._checked = False
        self._census = _Census(client, elastic)
        self._task_seconds = 0.5  # a running mean, begun at what Dask assumes
        self._sent: dict[str, Any] = {}
        self._killers: Counter[str] = Counter()
        self._succeeded: set[str] = set()
        self._kinds_of_error: set[type] = set()
        listen_to_workers(client)

    def results(self, batcher: Batcher) -> Iterator[tuple[Task, Results] | None]:
        """Results as they come, and None now and then while there are none.

        Finish or close one such iterator before asking for the next.
        """
        self._flying: dict[Any, tuple[Task, int]] = {}
        self._suspects: deque[Task] = deque()
        self._isolating = False
        self._arrivals = Arrivals(self._client)
        try:
            self._check_versions()
            tasks = batcher.tasks(lambda: self._census.threads, self._elastic)
            while self._refill(tasks):
                arrival = self._arrivals.take(_POLL_SECONDS)
                yield self._landed(*arrival, batcher) if arrival else None
        except OSError as error:
            raise _lost_scheduler() from error
        finally:
            self._arrivals.close()
            for future in self._flying:
                future.release()

    def _check_versions(self) -> None:
        """Refuse before any work is done. A worker that is not heard now checks each task."""
        if self._checked:
            return
        self._checked = True
        found = self._client.sync(self._client.scheduler.versions)["packages"]["python"]
        if (python := ".".join(found.split(".")[:2])) != worker.PYTHON:
            problem = f"runs Python {python}, and the driver runs {worker.PYTHON}"
            raise _mismatch("the scheduler", problem)
        with contextlib.suppress(TimeoutError):
            answers = self._client.run(
                eval, worker.EXPRESSION, worker.pack_request(),
                on_error="return", callback_timeout=_CHECK_SECONDS,
            )  # fmt: skip
            for address, answer in answers.items():
                _refuse_unfit(f"the worker at {address}", answer)

    def _refill(self, tasks: Iterator[Task]) -> bool:
        """Top up the window of tasks in flight, and say whether there are any."""
        if self._client.status != "running":
            raise _lost_scheduler()
        self._census.update()
        window = self._window()
        # Tasks cost less in company, and a deep queue can wait for a few.
        if (room := window - len(self._flying)) > min(window // 32, _TASKS_PER_MESSAGE):
            self._submit(list(itertools.islice(tasks, min(room, _TASKS_PER_MESSAGE))), attempt=1)
        if self._suspects and not self._flying:
            self._isolating = True
            self._submit([self._suspects.popleft()], attempt=1)
        return bool(self._flying)

    def _window(self) -> int:
        """Dask's autoscalers ask for a thread for each `target-duration` of work that they see."""
        if not self._elastic:
            return 2 * self._census.threads + 1
        threads = max(_GROWTH * self._census.threads, _FIRST_THREADS)
        seconds = threads * parse_timedelta(dask.config.get("distributed.adaptive.target-duration"))
        return max(threads, min(int(seconds / self._task_seconds) + 1, _LONGEST_BACKLOG))

    def _submit(self, tasks: list[Task], attempt: int) -> None:
        if not tasks:
            return
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            requests = [worker.pack_request(task, self._network(task.label)) for task in tasks]
            expressions = [worker.EXPRESSION] * len(tasks)
            futures = self._client.map(eval, expressions, requests, key="sweep", pure=False)
        for future, task in zip(futures, tasks, strict=True):
            self._flying[future] = task, attempt
            self._arrivals.watch(future)

    def _network(self, label: str) -> Any:
        if (network := self._networks[label]) is not None and label not in self._sent:
            # A task, not scattered data: the scheduler can supply it again to any new worker.
            key = f"network-{uuid.uuid4().hex}"
            self._sent[label] = self._client.submit(bytes, pickle.dumps(network), key=key)
        return self._sent.get(label)

    def _landed(self, future: Any, outcome: Any, batcher: Batcher) -> tuple[Task, Results] | None:
        task, attempt = self._flying.pop(future)
        is_tasks_error = future.status == "error"
        future.release()
        _refuse_unfit("a worker", outcome)
        if not isinstance(outcome, bytes):
            if not is_tasks_error:
                raise _lost_scheduler()
            self._sent.pop(task.label, None)  # it may have been blamed too
            return self._blamed(task, attempt, outcome)
        reply: worker.Reply = pickle.loads(outcome)
        if reply.versions not in self._versions:
            self._versions.append(reply.versions)
            self._note_versions(reply.versions)
        batcher.learn(task, reply.seconds, len(outcome))
        self._task_seconds += (reply.seconds - self._task_seconds) / 16
        self._succeeded.add(task.label)
        return task, reply.results

    def _blamed(self, task: Task, attempt: int, error: Exception) -> tuple[Task, Results] | None:
        if type(error) not in self._kinds_of_error:  # finding the guilty cells can take long
            self._kinds_of_error.add(type(error))
            fault = "a worker died" if isinstance(error, KilledWorker) else f"a task met {error!r}"
            log.warning("%s; its cells are tried again", fault)
        hopeless = self._killers[task.label] >= _HOPELESS and task.label not in self._succeeded
        if self._isolating and task.cells > 1 and not hopeless:
            self._suspects.extendleft(task.halves())
        elif attempt < _ATTEMPTS and not hopeless:
            self._submit([task], attempt + 1)
        elif not self._isolating:
            self._suspects.append(task)
        else:
            self._killers[task.label] += 1
            message = f"{type(error).__name__}: {error}"
            if isinstance(error, KilledWorker):
                message = (
                    "KilledWorker: each worker that ran this cell died, "
                    "perhaps out of memory or at its job's time limit"
                )
            return task, task.marked(Status.FAILED, message)
        return None


class _Census:
    """Counts the cluster's threads now and then, and speaks up while there are none."""

    def __init__(self, client: Any, elastic: bool) -> None:
        self._client, self._elastic = client, elastic
        self.threads = 0
        self._counted = -math.inf
        self._staffed = self._next_reminder = time.monotonic()

    def update(self) -> None:
        if time.monotonic() - self._counted < _CENSUS_SECONDS:
            return
        self.threads, self._counted = sum(self._client.nthreads().values()), time.monotonic()
        waited = self._counted - self._staffed
        if self.threads:
            self._staffed = self._next_reminder = self._counted
        elif not self._elastic:
            if waited > _RESTART_SECONDS:
                raise SweepError(
                    "the local workers died and did not come back. Finished cells are stored; "
                    "run the same command again to go on"
                )
        elif self._counted >= self._next_reminder:
            self._next_reminder = self._counted + _REMINDER_SECONDS
            so_far = f" ({duration(waited)} so far)" * (waited >= _REMINDER_SECONDS)
            log.warning("the scheduler has no workers; waiting for one to join%s", so_far)


def _refuse_unfit(who: str, answer: object) -> None:
    """Raise if the answer shows a faulty installation, for which no cell is to blame."""
    if isinstance(answer, str):
        raise _mismatch(who, answer)
    if isinstance(answer, ImportError):
        ours = (answer.name or "").partition(".")[0] == "sweep" or "'sweep" in str(answer)
        lacking = "has no sis-sweep of the driver's version" if ours else "lacks a module"
        raise _mismatch(who, f"{lacking} ({answer})")
    if isinstance(answer, RuntimeError) and "deserialization of the task graph" in str(answer):
        raise _mismatch("the scheduler", "cannot read the tasks of the driver's version of Dask")


def _mismatch(who: str, problem: str) -> InputError:
    return InputError(
        f"{who} {problem}; install the driver's versions on the whole cluster, "
        "and run the same command again"
    )


def _lost_scheduler() -> SweepError:
    return SweepError(
        "lost the Dask scheduler, or it cancelled the tasks. Finished cells are stored; "
        "run the same command again to go on"
    )
