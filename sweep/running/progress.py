"""Progress on standard error: a bar on a terminal, and plain lines elsewhere."""

import contextlib
import sys
import time
from collections.abc import Callable, Iterator
from datetime import timedelta

from sweep.running.compiling import on_compiling, print_notice

_LINE_SECONDS = 10.0
_LEAST_EVIDENCE_SECONDS = 3.0

# Takes the cells just finished, and their share of the whole sweep's time.
Advance = Callable[[int, float], None]


def duration(seconds: float) -> str:
    return f"{seconds:.1f} s" if seconds < 60 else str(timedelta(seconds=round(seconds)))


def is_interactive() -> bool:
    return sys.stderr.isatty() or "ipykernel" in sys.modules


class Tally:
    """What is finished, and the time left at the pace since the last delay.

    Starting workers and compiling happen once, so they say nothing about the work that remains.
    """

    def __init__(self, cells: int, clock: Callable[[], float] = time.monotonic) -> None:
        self.cells, self.done, self.share = cells, 0, 0.0
        self._clock, self._started = clock, clock()
        self._steady_since: tuple[float, float] | None = None  # a time, and the share by then

    def add(self, cells: int, share: float) -> None:
        self.done += cells
        self.share += share
        self._steady_since = self._steady_since or (self._clock(), self.share)

    def note_delay(self) -> None:
        self._steady_since = None

    @property
    def seconds_left(self) -> float | None:
        if (since := self._steady_since) is None or self.done >= self.cells or self.share >= 1:
            return None
        seconds, share = self._clock() - since[0], self.share - since[1]
        if seconds < _LEAST_EVIDENCE_SECONDS or share <= 0:
            return None
        return seconds * (1 - self.share) / share

    def __str__(self) -> str:
        line = f"{self.done:,}/{self.cells:,} cells in {duration(self._clock() - self._started)}"
        left = self.seconds_left
        return line if left is None else f"{line}, about {duration(left)} left"


@contextlib.contextmanager
def progress(cells: int, shown: bool) -> Iterator[Advance]:
    if not shown:
        yield lambda *_: None
        return
    tally = Tally(cells)
    with (
        on_compiling(print_notice),
        on_compiling(tally.note_delay),
        (_show_bar if is_interactive() else _show_lines)(tally) as advance,
    ):
        yield advance


@contextlib.contextmanager
def _show_bar(tally: Tally) -> Iterator[Advance]:
    from rich.console import Console
    from rich.live import Live
    from rich.progress_bar import ProgressBar
    from rich.table import Table

    def draw() -> Table:
        share = 1 if tally.done >= tally.cells else min(tally.share, 0.999)
        row = Table.grid(padding=(0, 1))
        row.add_row(ProgressBar(1, share, width=24), str(tally))
        return row

    # The command filters escapes out of its streams, and a bar is drawn with them.
    console = Console(file=getattr(sys.stderr, "unfiltered", sys.stderr))
    with Live(console=console, get_renderable=draw, refresh_per_second=2):
        yield tally.add


@contextlib.contextmanager
def _show_lines(tally: Tally) -> Iterator[Advance]:
    print(f"computing {tally.cells:,} cells", file=sys.stderr, flush=True)
    printed = time.monotonic()

    def advance(cells: int, share: float) -> None:
        nonlocal printed
        tally.add(cells, share)
        if time.monotonic() - printed >= _LINE_SECONDS or tally.done >= tally.cells:
            printed = time.monotonic()
            print(tally, file=sys.stderr, flush=True)

    yield advance
