"""The dispatcher on a scheduler in this process, with tasks that only stand for work."""

import contextlib
import time
from collections.abc import Callable
from dataclasses import dataclass, replace

import pytest
from distributed import Client, LocalCluster

from sweep.running import arrivals
from sweep.running.batching import Batcher
from sweep.running.dispatch import Dispatcher


@dataclass(frozen=True)
class Job:
    """Cells of 10 ms each, which come in blocks of at most `cells`."""

    cells: int
    work: Callable[[], object] = lambda: None
    label: str = "only"

    def seconds(self):
        return self.cells / 100

    def cut(self, seconds):
        first = min(max(round(100 * seconds), 1), self.cells)
        rest = [replace(self, cells=self.cells - first)] * (first < self.cells)
        return replace(self, cells=first), rest


def batcher_of(*jobs):
    return Batcher(jobs, sum(job.seconds() for job in jobs))


@pytest.fixture
def client(monkeypatch):
    monkeypatch.setattr("sweep.running.compute.compute", lambda job, network: job.work())
    loopback = {"dashboard_address": "127.0.0.1:0", "worker_dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(
            n_workers=1, threads_per_worker=1, processes=False, host="127.0.0.1", protocol="tcp",
            scheduler_kwargs={"dashboard": False}, **loopback,
        ) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):  # fmt: skip
        yield client


def test_short_tasks_show_an_autoscaler_the_work_that_is_left(client):
    blocks = [Job(20, lambda: time.sleep(0.2))] * 10_000
    results = Dispatcher(client, {"only": None}, elastic=True).results(batcher_of(*blocks))
    deadline, done = time.monotonic() + 60, 0
    with contextlib.closing(results):
        while done < 10 or client.sync(client.scheduler.adaptive_target) < 50:
            done += next(results) is not None
            assert time.monotonic() < deadline


def test_one_dispatcher_serves_several_rounds_of_functions_sent_by_value(client):
    noted = []
    dispatcher = Dispatcher(client, {"only": None}, elastic=False, note_versions=noted.append)
    for answer in (1, 2):
        results = dispatcher.results(batcher_of(Job(300, lambda answer=answer: answer)))
        done = list(filter(None, results))
        assert sum(job.cells for job, _ in done) == 300
        assert {result for _, result in done} == {answer}
    assert len(noted) == 1


def test_results_wait_on_the_workers_while_the_driver_is_held_up(client, monkeypatch):
    monkeypatch.setattr(arrivals, "_MOST_HELD", 4)
    dispatcher = Dispatcher(client, {"only": None}, elastic=True)
    results = dispatcher.results(batcher_of(*[Job(1)] * 30))
    first = next(results)
    while not all(future.done() for future in dispatcher._flying):
        time.sleep(0.05)
    time.sleep(0.3)
    assert dispatcher._arrivals._fetched.qsize() <= 4
    assert len(list(filter(None, [first, *results]))) == 30


@pytest.mark.parametrize(("threads", "seconds"), [(0, 1), (8, 1), (200, 8), (1000, 40)])
def test_tasks_grow_with_the_cluster_and_shrink_for_large_results(threads, seconds):
    batcher = batcher_of(Job(10**8))
    tasks = batcher.tasks(lambda: threads)
    task = next(tasks)
    assert task.seconds() == seconds
    for _ in range(30):
        batcher.learn(task, seconds, result_bytes=2**26)
    assert next(tasks).seconds() == pytest.approx(seconds / 4, rel=0.02)
