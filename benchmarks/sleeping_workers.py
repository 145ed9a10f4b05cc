"""python -m benchmarks.sleeping_workers SCHEDULER WORKERS THREADS

Real Dask workers whose tasks sleep for their guessed time, and an autoscaler that adds them as the
Kubernetes operator does. When standard input closes, it prints what they did as JSON.
"""

import asyncio
import json
import os
import sys
import time

import dask
import numpy as np
from distributed import Client, Worker

from sweep.networks.network import Network
from sweep.running import compute
from sweep.running.results import ResultSheet
from sweep.running.task import Results, Task
from sweep.store.status import Status
from sweep.store.variables import VARIABLES, Mark

# What a simulation gives for each cell.
_VARYING = ["prevalence", "stderr", "start_gap", "extinction_time"]
_CONSTANT = {"window_start": 50, "window_duration": 50, "unsettled_reason": 0, "scheme": 2}
_CONSTANT["outputs"] = Mark.COMPUTED.value
_NETWORK = Network(2, np.zeros(1, np.int32), np.ones(1, np.int32))
_ASK_SECONDS = 5.0
_POD_START_SECONDS = 10.0
# Hundreds of workers share this process, and would spend it on watching themselves.
_QUIET = {
    "distributed.worker.profile.enabled": False,
    "distributed.admin.tick.interval": "1h",
    "distributed.admin.tick.cycle": "1h",
    "distributed.admin.tick.limit": "2h",
    "distributed.admin.system-monitor.interval": "1h",
    "distributed.admin.system-monitor.gil.enabled": False,
}

sleeps: list[tuple[float, float, int]] = []  # each task's start, end and cells
moments: dict[str, float] = {}


def sleep_for(task: Task, network: Network | None) -> Results:
    """Random values compress no better than real ones."""
    started = time.time()
    results, rng = task.marked(Status.DONE), np.random.default_rng()
    for name in [*_VARYING, *_CONSTANT]:
        results[name] = VARIABLES[name].blank(task.wanted.shape)
        results[name][task.wanted] = rng.random(task.cells) if name in _VARYING else _CONSTANT[name]
    sheet = ResultSheet(task)  # what the cells of one seed share
    sheet.enter_network({}, _NETWORK)
    sheet.enter_rates({}, np.ones(1))
    results |= sheet.results
    time.sleep(seconds := task.seconds())
    sleeps.append((started, started + seconds, task.cells))
    return results


async def autoscale(address: str, most: int, threads: int) -> None:
    async def start_workers(count: int) -> None:
        await asyncio.sleep(_POD_START_SECONDS)
        for _ in range(count):
            await Worker(
                address, nthreads=threads, host="127.0.0.1", memory_limit=0,
                dashboard=False, dashboard_address="127.0.0.1:0",
            )  # fmt: skip
        moments["staffed"] = time.time()

    client, ordered = await Client(address, asynchronous=True), 0
    print("ready", flush=True)
    async with asyncio.TaskGroup() as pods:
        while ordered < most:
            await asyncio.sleep(_ASK_SECONDS)
            if (target := min(await client.scheduler.adaptive_target(), most)) > ordered:
                pods.create_task(start_workers(target - ordered))
                ordered = target
        moments["wanted"] = time.time()


async def main(address: str, most: int, threads: int) -> None:
    compute.compute = sleep_for
    scaling = asyncio.create_task(autoscale(address, most, threads))
    await asyncio.to_thread(sys.stdin.read)
    scaling.cancel()
    print(json.dumps(moments | {"sleeps": sleeps}), flush=True)
    os._exit(0)  # closing each worker in good order would take a minute


if __name__ == "__main__":
    with dask.config.set(_QUIET):
        asyncio.run(main(sys.argv[1], int(sys.argv[2]), int(sys.argv[3])))
