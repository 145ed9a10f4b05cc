"""Where the coupled engine's events come from: when a link fires, and which one.

Time is cut into stretches, each with its own clock from 0 and its own random key. A stretch's
events can therefore be drawn again, and one that is skipped changes no other.
"""

from typing import NamedTuple, Protocol

import numpy as np

from kernels.alias import alias_tables
from kernels.exponentials import fill_exponentials
from kernels.jit import Array, kernel
from kernels.machine import HALF, high_product, prefetch, random_bits

BLOCK = 256  # events drawn ahead of their use, so that their cache misses overlap
NUMBERS = 3  # exponentials for each event: its wait, and a look at either end
_ROW = np.uint64(5)  # an alias row: threshold, the ends kept below it, the ends taken otherwise
_CACHED_WORDS, _ROWS_AT_ONCE = 2**18, 16
# The keys that a stretch's key gives. As plain integers, each would be compiled for apart.
_NUMBERS_KEY, _LINKS_KEY, SNAPSHOT_KEY, EVENT_MARKS_KEY, SNAPSHOT_MARKS_KEY = np.arange(5)
_GOLDEN_RATIO = (5**0.5 - 1) / 2


class Events(NamedTuple):
    """The events of S consecutive stretches: drawn from `table`, or listed if that is empty."""

    rate: float  # of all the table's links together
    table: Array  # (5 L,) uint32
    first: Array  # (S + 1,) int64: where each stretch's listed events begin
    times: Array  # (E,) float32, on their stretch's clock
    ends: Array  # (E, 2) uint32


class Block(NamedTuple):
    """Room for one block of events."""

    times: Array  # (BLOCK,) float32
    ends: Array  # (2 BLOCK,) uint32: each event's source, then its target
    numbers: Array  # (3 BLOCK,) float32
    bits: Array  # `numbers` as uint64
    picks: Array  # (BLOCK,) uint64


class Links(Protocol):
    """Links that fire as independent Poisson processes."""

    def count_events(self, times: Array) -> Array:
        """The expected number of events from 0 to each time."""

    def divide(self, starts: Array, ends: Array, shares: Array) -> Array:
        """For each interval, the time by which that share of its events is expected."""

    def prepare_events(self, edges: Array, key: int) -> Events:
        """For the stretches between the (S + 1,) times `edges`."""


class SteadyLinks:
    """Implements `Links` for rates that never change."""

    def __init__(self, source: Array, target: Array, rates: Array) -> None:
        table = np.zeros(max(1, len(rates)) * int(_ROW), np.uint32)
        keep, other = alias_tables(rates, np.array([0, len(rates)], np.uint32))
        _fill_table(source, target, keep, other, table)
        unlisted = np.zeros(0, np.int64), np.zeros(0, np.float32), np.zeros((0, 2), np.uint32)
        self._events = Events(float(rates.sum()), table, *unlisted)

    def count_events(self, times: Array) -> Array:
        return times * self._events.rate

    def divide(self, starts: Array, ends: Array, shares: Array) -> Array:
        return np.asarray(starts + (ends - starts) * shares)

    def prepare_events(self, edges: Array, key: int) -> Events:
        return self._events


def make_block() -> Block:
    numbers = np.empty(NUMBERS * BLOCK, np.float32)
    times, ends = np.empty(BLOCK, np.float32), np.empty(2 * BLOCK, np.uint32)
    return Block(times, ends, numbers, numbers.view(np.uint64), np.empty(BLOCK, np.uint64))


@kernel
def _fill_table(source: Array, target: Array, keep: Array, other: Array, table: Array) -> None:
    """Fill `table` (5 L,) from the (L,) links and their alias table."""
    dither = 0.0
    for k in range(len(keep)):
        # Rounded up and down in turn, many equal and tiny rates still have the right sum.
        dither += _GOLDEN_RATIO - (dither + _GOLDEN_RATIO >= 1)
        threshold = keep[k] * 2.0**32 + dither
        table[5 * k] = threshold if threshold < 2.0**32 else 2.0**32 - 1
        table[5 * k + 1], table[5 * k + 2] = source[k], target[k]
        table[5 * k + 3], table[5 * k + 4] = source[other[k]], target[other[k]]


@kernel
def draw_block(
    events: Events,
    stretch: int,
    length: float,
    key: np.uint64,
    done: int,
    clock: float,
    block: Block,
) -> tuple[int, float]:
    """Fill `block` with the stretch's events after the first `done`, which ended at `clock`.

    Returns their number and the new clock, which is past `length` once the stretch is over.
    """
    rate, table, first, listed_times, listed_ends = events
    times, ends, numbers, bits, picks = block
    listed = len(table) == 0
    left = first[stretch + 1] - first[stretch] - done if listed else 0
    # A short stretch would waste most of a whole block.
    needed = left if listed else 2 * int(0.6 * rate * (length - clock)) + 8
    size = needed if needed < BLOCK else BLOCK
    link_key, link_scale = random_bits(key, _LINKS_KEY), (np.uint64(len(table)) // _ROW) << HALF
    # Rows that come from memory are asked for a few at a time, with arithmetic in between.
    cached = len(table) < _CACHED_WORDS
    step = BLOCK if cached else _ROWS_AT_ONCE
    for begin in range(0, size, step):
        count = step if begin + step < size else size - begin
        for k in range(0 if listed else count):
            # The upper half is a row, and the lower half decides between the row's two links.
            pick = high_product(random_bits(link_key, done + begin + k), link_scale)
            picks[np.uint64(begin + k)] = pick
            prefetch(table, (pick >> HALF) * _ROW)
            if not cached:
                prefetch(table, (pick >> HALF) * _ROW + np.uint64(4))  # it may span two lines
        skip = NUMBERS * begin
        fill_exponentials(
            random_bits(key, _NUMBERS_KEY), NUMBERS * done + skip, NUMBERS * count,
            bits[skip >> 1 :], numbers[skip:],
        )  # fmt: skip
    if listed:
        for k in range(size):
            event = first[stretch] + done + k
            times[k] = listed_times[event]
            ends[2 * k], ends[2 * k + 1] = listed_ends[event, 0], listed_ends[event, 1]
        return size, np.inf if size == left else clock

    mean_wait = 1 / rate
    for k in range(size):
        clock += numbers[NUMBERS * k] * mean_wait
        if clock > length:
            return k, clock
        times[k] = clock
        row = (picks[k] >> HALF) * _ROW
        row += np.uint64(1) + np.uint64(2) * np.uint64(np.uint32(picks[k]) >= table[row])
        ends[2 * k], ends[2 * k + 1] = table[row], table[row + np.uint64(1)]
    return size, clock
