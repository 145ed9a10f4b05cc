"""Progress on standard error: a bar on a terminal, and plain lines elsewhere."""

import contextlib
import sys
import time
from collections.abc import Callable, Iterator
from datetime import timedelta

_LINE_SECONDS = 10.0

# Takes the cells just finished, and their share of the whole sweep's time.
Advance = Callable[[int, float], None]


def duration(seconds: float) -> str:
    return f"{seconds:.1f} s" if seconds < 60 else str(timedelta(seconds=round(seconds)))


@contextlib.contextmanager
def progress(cells: int, shown: bool) -> Iterator[Advance]:
    if not shown:
        yield lambda *_: None
    elif sys.stderr.isatty() or "ipykernel" in sys.modules:
        with _bar(cells) as advance:
            yield advance
    else:
        yield _Lines(cells)


@contextlib.contextmanager
def _bar(cells: int) -> Iterator[Advance]:
    from rich import progress as rich
    from rich.console import Console

    columns = (
        rich.BarColumn(),
        rich.TextColumn(f"{{task.fields[done]:,}}/{cells:,} cells"),
        rich.TimeElapsedColumn(),
        rich.TextColumn("elapsed,"),
        rich.TimeRemainingColumn(),
        rich.TextColumn("left"),
    )
    with rich.Progress(*columns, console=Console(stderr=True), refresh_per_second=2) as bar:
        task = bar.add_task("", total=1, done=0)

        def advance(finished: int, share: float) -> None:
            done = bar.tasks[0].fields["done"] + finished
            completed = 1 if done == cells else min(bar.tasks[0].completed + share, 0.999)
            bar.update(task, completed=completed, done=done)

        yield advance


class _Lines:
    def __init__(self, cells: int) -> None:
        self._cells, self._done, self._share = cells, 0, 0.0
        self._started = self._printed = time.monotonic()
        print(f"computing {cells:,} cells", file=sys.stderr, flush=True)

    def __call__(self, finished: int, share: float) -> None:
        self._done += finished
        self._share += share
        now = time.monotonic()
        if now - self._printed < _LINE_SECONDS and self._done < self._cells:
            return
        self._printed, elapsed = now, now - self._started
        line = f"{self._done:,}/{self._cells:,} cells in {duration(elapsed)}"
        if self._done < self._cells and 0 < self._share < 1:
            line += f", about {duration(elapsed * (1 / self._share - 1))} left"
        print(line, file=sys.stderr, flush=True)
