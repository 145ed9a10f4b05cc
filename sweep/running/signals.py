"""Keeping Ctrl-C and SIGTERM away from steps that must not be left half done."""

import contextlib
import signal
import sys
import threading
from collections.abc import Iterator


@contextlib.contextmanager
def signals_deferred() -> Iterator[None]:
    """The first signal takes effect when the block ends, and a second one at once."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    stops = (signal.SIGINT, signal.SIGTERM)
    handlers = {stop: found for stop in stops if callable(found := signal.getsignal(stop))}
    caught: list[int] = []

    def defer(number: int, _frame: object) -> None:
        caught.append(number)
        restore()

    def restore() -> None:
        for stop, handler in handlers.items():
            signal.signal(stop, handler)

    for stop in handlers:
        signal.signal(stop, defer)
    try:
        yield
    finally:
        restore()
        if caught:
            signal.raise_signal(caught[0])


@contextlib.contextmanager
def interrupts_masked() -> Iterator[None]:
    """Processes started meanwhile inherit the mask, so that Ctrl-C reaches the driver alone."""
    if sys.platform == "win32":
        yield
        return
    from multiprocessing import resource_tracker

    resource_tracker.ensure_running()  # starting it later would lift the mask
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)
