"""Fetching the outcomes of Dask futures as they finish."""

import asyncio
import contextlib
import queue
from typing import Any

# While the store is slow or away, further results wait on the workers and not in the driver.
_MOST_HELD = 16


class Arrivals:
    def __init__(self, client: Any) -> None:
        self._client, self._loop = client, client.loop.asyncio_loop
        self._room = asyncio.Semaphore(_MOST_HELD)
        self._fetched: queue.SimpleQueue[tuple[Any, Any]] = queue.SimpleQueue()
        self._fetching: set[asyncio.Task[None]] = set()
        self._closed = False

    def watch(self, future: Any) -> None:
        future.add_done_callback(lambda done: self._in_loop(self._start_fetching, done))

    def take(self, timeout: float) -> tuple[Any, Any] | None:
        """A future with its result or its exception; None if none came in time."""
        try:
            arrival = self._fetched.get(timeout=timeout)
        except queue.Empty:
            return None
        self._in_loop(self._room.release)
        return arrival

    def close(self) -> None:
        self._closed = True
        self._in_loop(lambda: [fetch.cancel() for fetch in self._fetching])

    def _in_loop(self, *call: Any) -> None:
        with contextlib.suppress(RuntimeError):  # the client has closed, and its loop with it
            self._loop.call_soon_threadsafe(*call)

    def _start_fetching(self, future: Any) -> None:
        if not self._closed:
            self._fetching.add(fetch := self._loop.create_task(self._fetch(future)))
            fetch.add_done_callback(self._fetching.discard)

    async def _fetch(self, future: Any) -> None:
        await self._room.acquire()
        try:
            outcome = await self._client.gather(future, asynchronous=True)
        except (Exception, asyncio.CancelledError, KeyboardInterrupt, SystemExit) as error:
            outcome = error  # the task's own, of any kind, which must not stop the loop
        self._fetched.put((future, outcome))
