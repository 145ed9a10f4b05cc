"""Noticing that a kernel is being compiled, here or on a worker, so that the wait is explained."""

import contextlib
import functools
import sys
import time
from collections.abc import Callable, Iterator
from typing import Any

NOTICE = "compiling the numerical kernels; this can take a minute, and later runs will not need it"

_TOPIC = "sis-sweep-compiling"
_REPEAT_SECONDS = 1.0  # one kernel sets off hundreds of compilations

_listeners: list[Callable[[], None]] = []


@contextlib.contextmanager
def on_compiling(listener: Callable[[], None]) -> Iterator[None]:
    """Call `listener` now and then while kernels are compiled for this process."""
    _listeners.append(listener)
    try:
        yield
    finally:
        _listeners.remove(listener)


@functools.cache
def print_notice() -> None:
    """Once in a process."""
    print(NOTICE, file=sys.stderr, flush=True)


@functools.cache
def watch_compiler() -> None:
    """numba raises this event only for code that it has not found on disk."""
    from numba.core import event

    class Watcher(event.Listener):  # type: ignore[misc]
        last = -_REPEAT_SECONDS

        def on_start(self, started: Any) -> None:
            if time.monotonic() - self.last >= _REPEAT_SECONDS:
                self.last = time.monotonic()
                _tell_listeners()

        def on_end(self, ended: Any) -> None:
            pass

    event.register("numba:compile", Watcher())


def tell_driver() -> None:
    """The listener of a Dask worker."""
    from distributed import get_worker

    with contextlib.suppress(ValueError):  # raised outside a task
        get_worker().log_event(_TOPIC, "started")


def listen_to_workers(client: Any) -> None:
    client.subscribe_topic(_TOPIC, lambda event: _tell_listeners(skip=tell_driver))


def _tell_listeners(skip: object = None) -> None:
    """`skip` prevents an echo where the driver and a worker share a process."""
    for listener in set(_listeners) - {skip}:
        listener()
