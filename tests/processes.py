"""Real Dask processes and drivers, on loopback."""

import contextlib
import os
import signal
import socket
import subprocess
import sys
import time
from pathlib import Path

import sweep

BIN = Path(sys.executable).parent
LOOPBACK = ["--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0"]


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def wait_for(condition, seconds=180):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.05)
    return found


def listens(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


class Processes(contextlib.AbstractContextManager):
    def __init__(self, folder):
        self.folder, self.started = folder, []

    def start(self, program, *arguments, **environment):
        log = self.folder / f"{len(self.started)}.log"
        with log.open("w") as file:
            process = subprocess.Popen(
                [BIN / program, *map(str, arguments)], cwd=self.folder, stdout=file, stderr=file,
                env=os.environ | environment, start_new_session=True,
            )  # fmt: skip
        process.log = log
        self.started.append(process)
        return process

    def sweep_with(self, changes, *arguments, **environment):
        """The command, after a line of Python that shortens its waits."""
        code = f"{changes}; from sweep.cli import main; main()"
        return self.start("python", "-P", "-c", code, *arguments, **environment)

    def scheduler(self, *arguments, port=None, **environment):
        port = port or free_port()
        process = self.start(
            "dask", "scheduler", *LOOPBACK, "--port", port, *arguments, **environment
        )
        wait_for(lambda: listens(port))
        return process, f"127.0.0.1:{port}"

    def worker(self, address, *arguments, threads=1, **environment):
        return self.start(
            "dask", "worker", address, *LOOPBACK, "--nthreads", threads, *arguments, **environment
        )

    def __exit__(self, *_):
        for process in self.started:
            kill(process)


def kill(process):
    with contextlib.suppress(ProcessLookupError):
        os.killpg(process.pid, signal.SIGKILL)
    process.wait()


def ends(process, status=0):
    """Its output."""
    assert process.wait(240) == status, process.log.read_text()
    return process.log.read_text()


def finished(store):
    try:
        return sweep.status(store)["done"]
    except sweep.InputError:
        return 0


def at_the_gate(folder):
    """The ids of the worker processes that have come to the gate of tests/cluster/conftest.py."""
    return {int(path.name.partition("-")[2]) for path in folder.glob("waiting-*")}
