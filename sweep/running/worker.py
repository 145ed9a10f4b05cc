"""What the driver and a worker say to each other.

Bytecode from one Python can crash another. So Dask is handed only `eval` and a line of text, which
any Python can run, and the task stays a string of bytes until the worker has compared versions.
That also covers a worker that joins late, and spares the scheduler from having this package.
"""

import pickle
import sys
import time
from typing import TYPE_CHECKING, Any, NamedTuple

import cloudpickle

from sweep import version
from sweep.running.compiling import on_compiling, tell_driver

if TYPE_CHECKING:
    from sweep.running.task import Results, Task

PYTHON = f"{sys.version_info.major}.{sys.version_info.minor}"

# Gives a pickled `Reply`, None if there is no task, or a str that says what is wrong.
EXPRESSION = """(
    __import__("sweep.running.worker", fromlist=["run_task"]).run_task(release, task, network)
    if "%d.%d" % __import__("sys").version_info[:2] == python
    else "runs Python %d.%d, and the driver runs %s" % (*__import__("sys").version_info[:2], python)
)"""


class Reply(NamedTuple):
    results: "Results"
    seconds: float
    versions: dict[str, str]  # of the worker's libraries


def pack_request(task: "Task | None" = None, network: Any = None) -> dict[str, Any]:
    """The variables of `EXPRESSION`. `network` is the future of a pickled network, or None."""
    packed = None if task is None else cloudpickle.dumps(task)  # it may hold a user's function
    return {"python": PYTHON, "release": _release(), "task": packed, "network": network}


def run_task(release: str, task: bytes | None, network: bytes | None) -> bytes | str | None:
    if release != _release():
        return f"has sis-sweep {_release()}, and the driver has {release}"
    if task is None:
        return None
    from sweep.running.compute import compute
    from sweep.store.provenance import current_versions

    started = time.perf_counter()
    with on_compiling(tell_driver):
        results = compute(pickle.loads(task), None if network is None else pickle.loads(network))
    reply = Reply(results, time.perf_counter() - started, current_versions())
    return pickle.dumps(reply, pickle.HIGHEST_PROTOCOL)


def _release() -> str:
    return f"{version.__version__} (scheme {version.SCHEME_REVISION})"
