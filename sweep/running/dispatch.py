"""Keeping a Dask cluster supplied with tasks, and surviving what happens to them there."""

import logging
import pickle
import time
import uuid
import warnings
from collections import Counter, deque
from collections.abc import Callable, Iterator
from typing import Any

from distributed import KilledWorker, as_completed

from sweep.errors import InputError, SweepError
from sweep.networks.network import Network
from sweep.running.batching import Batcher
from sweep.running.task import Results, Task
from sweep.store.variables import Status
from sweep.version import SCHEME_REVISION, __version__

_POLL_SECONDS = 0.25
_CENSUS_SECONDS = 2.0
_RESTART_SECONDS = 90.0
_ATTEMPTS = 2
_AUTOSCALER_BACKLOG = 64
_HOPELESS = 4  # lone cells of a topology that kill a worker before any succeeds

log = logging.getLogger("sweep")


def _entry_point() -> Callable[..., Any]:
    """A function that is pickled by value, so it runs even where this package is missing."""
    expected = f"{__version__} (scheme {SCHEME_REVISION})"

    def sis_sweep(task: bytes | None = None, network: bytes | None = None) -> Any:
        """The pickled results; or a str that says what is wrong with the worker."""
        import pickle
        import time

        try:
            from sweep import version

            found = f"{version.__version__} (scheme {version.SCHEME_REVISION})"
        except (ImportError, AttributeError):
            return f"has no sis-sweep, and the driver has {expected}"
        if found != expected:
            return f"has sis-sweep {found}, and the driver has {expected}"
        if task is None:
            return None
        from sweep.running.compute import compute

        started = time.perf_counter()
        results = compute(pickle.loads(task), network and pickle.loads(network))  # type: ignore[arg-type]
        return pickle.dumps((results, time.perf_counter() - started), pickle.HIGHEST_PROTOCOL)

    return sis_sweep


def _mismatch(worker: str, problem: str) -> InputError:
    return InputError(f"{worker} {problem}; install the same version on every worker")


class Dispatcher:
    """Dask blames every task that a dying worker holds. So a task that is blamed twice is put
    aside, and later run with nothing else in flight, halved until the guilty cells are found."""

    def __init__(self, client: Any, networks: dict[str, Network | None], elastic: bool) -> None:
        self._client, self._networks, self._elastic = client, networks, elastic
        self._entry = _entry_point()
        self._sent: dict[str, Any] = {}
        self._flying: dict[Any, tuple[Task, int]] = {}
        self._arrivals = as_completed(with_results=True, raise_errors=False, loop=client.loop)
        self._suspects: deque[Task] = deque()
        self._killers: Counter[str] = Counter()
        self._succeeded: set[str] = set()
        self._isolating = False
        self._threads, self._counted, self._staffed = -1, 0.0, time.monotonic()

    def results(self, batcher: Batcher) -> Iterator[tuple[Task, Results] | None]:
        """Results as they come, and None now and then while there are none."""
        try:
            for address, problem in self._client.run(self._entry, on_error="ignore").items():
                if problem:
                    raise _mismatch(f"the worker at {address}", problem)
            tasks = batcher.tasks(lambda: self._threads)
            while self._refill(tasks):
                with self._arrivals.thread_condition:
                    self._arrivals.thread_condition.wait_for(
                        self._arrivals.has_ready, _POLL_SECONDS
                    )
                if not (arrived := self._arrivals.next_batch(block=False)):
                    yield None
                for future, outcome in arrived:
                    yield from self._landed(future, outcome, batcher)
        except OSError as error:
            raise _lost_scheduler() from error
        finally:
            for future in [*self._flying, *self._sent.values()]:
                future.release()

    def _refill(self, tasks: Iterator[Task]) -> bool:
        """Top up the window of tasks in flight, and say whether there are any."""
        if self._client.status != "running":
            raise _lost_scheduler()
        if time.monotonic() - self._counted > _CENSUS_SECONDS:
            threads, self._counted = sum(self._client.nthreads().values()), time.monotonic()
            if threads == 0 and self._threads != 0 and self._elastic:
                log.warning("the scheduler has no workers; waiting for one to join")
            self._threads, self._staffed = threads, self._counted if threads else self._staffed
            if not self._elastic and self._counted - self._staffed > _RESTART_SECONDS:
                raise SweepError(
                    "the local workers died and did not come back. Finished cells are stored; "
                    "run the same command again to go on"
                )
        # An autoscaler adds workers only for work that it can see.
        window = (
            max(8 * self._threads, _AUTOSCALER_BACKLOG) if self._elastic else 2 * self._threads + 1
        )
        while len(self._flying) < window and (task := next(tasks, None)):
            self._submit(task, 1)
        if self._suspects and not self._flying:
            self._isolating = True
            self._submit(self._suspects.popleft(), 1)
        return bool(self._flying)

    def _submit(self, task: Task, attempt: int) -> None:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            network = self._networks[task.label]
            if network is not None and task.label not in self._sent:
                # A task, not scattered data: the scheduler can supply it again to any new worker.
                data, key = pickle.dumps(network), f"network-{uuid.uuid4().hex}"
                self._sent[task.label] = self._client.submit(bytes, data, key=key)
            arguments = pickle.dumps(task), self._sent.get(task.label)
            future = self._client.submit(self._entry, *arguments, key=f"sweep-{uuid.uuid4().hex}")
        self._flying[future] = task, attempt
        self._arrivals.add(future)

    def _landed(
        self, future: Any, outcome: Any, batcher: Batcher
    ) -> Iterator[tuple[Task, Results]]:
        task, attempt = self._flying.pop(future)
        if isinstance(outcome, bytes):
            results, seconds = pickle.loads(outcome)
            batcher.learn(task, seconds)
            self._succeeded.add(task.label)
            yield task, results
        elif isinstance(outcome, str):
            raise _mismatch("a worker", outcome)
        elif future.status != "error":
            raise _lost_scheduler()
        elif isinstance(error := outcome[1], ImportError):
            raise _mismatch("a worker", f"cannot load sis-sweep ({error})")
        else:
            self._sent.pop(task.label, None)  # it may have been blamed too
            yield from self._blamed(task, attempt, error)

    def _blamed(self, task: Task, attempt: int, error: Exception) -> Iterator[tuple[Task, Results]]:
        hopeless = self._killers[task.label] >= _HOPELESS and task.label not in self._succeeded
        if self._isolating and task.cells > 1 and not hopeless:
            self._suspects.extendleft(task.halves())
        elif attempt < _ATTEMPTS and not hopeless:
            self._submit(task, attempt + 1)
        elif not self._isolating:
            self._suspects.append(task)
        else:
            self._killers[task.label] += 1
            message = f"{type(error).__name__}: {error}"
            if isinstance(error, KilledWorker):
                message = "KilledWorker: each worker that ran this cell died, perhaps out of memory"
            yield task, task.marked(Status.FAILED, message)


def _lost_scheduler() -> SweepError:
    return SweepError(
        "lost the Dask scheduler, or it cancelled the tasks. Finished cells are stored; "
        "run the same command again to go on"
    )
