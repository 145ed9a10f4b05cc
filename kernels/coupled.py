"""Continuous-time SIS at every recovery rate δ up to a ceiling D, in one run.

Node i holds a number x_i, and is infected at δ when x_i > δ. A link fires at its rate and sets
both ends to the larger of their numbers. A node fires at rate D and lowers its number to a uniform
draw from (0, D). Seen at any one δ this is exactly SIS: a link infects whichever end is healthy at
its rate, and a node recovers at rate δ. The total rate never changes, so the events form an i.i.d.
sequence, and time only says how many of them have happened.

x is kept as a uint32 in units of D / 2³², so rates are resolved to about 2·10⁻¹⁰ of their mean.
"""

from typing import Any, NamedTuple

import numpy as np

from kernels.alias import alias_tables
from kernels.event_times import locate
from kernels.jit import Array, inline, kernel
from kernels.machine import HALF, LOW_HALF, high_product, prefetch, random_bits
from kernels.window import BATCHES, Window

_BLOCK = 256  # events drawn ahead of their use, so that their cache misses overlap
_ROW = np.uint64(5)  # an alias row: threshold, the ends kept below it, the ends taken otherwise
_CACHED_NODES = 2**18
_BUCKET_SHIFT = np.uint32(20)


class _Events(NamedTuple):
    """Turns 64 random bits into an event."""

    key: np.uint64
    split: np.uint64  # bits below this are a recovery, the rest a link
    node_scale: np.uint64  # the scales give an index in the upper half, a fraction in the lower
    link_scale: np.uint64
    table: Array


class CoupledRun:
    """Implements `Run` for ascending `deltas`, none above `ceiling`."""

    def __init__(
        self,
        source: Array,
        target: Array,
        rates: Array,
        infected: Array,
        deltas: Array,
        ceiling: float,
        times: Array,
        record_nodes: bool,
        seed: np.random.SeedSequence,
    ) -> None:
        nodes = len(infected)
        self._clock = np.random.default_rng(seed)
        self._rate = nodes * ceiling + float(rates.sum())
        key = self._clock.integers(2**64, dtype=np.uint64)
        self._events = _events(key, nodes, source, target, rates, nodes * ceiling / self._rate)
        self._x = infected.astype(np.uint32) * np.uint32(2**32 - 1)
        # Infected at a δ means x >= its level.
        self._levels = np.clip(np.rint(deltas / ceiling * 2**32), 1, 2**32 - 1).astype(np.uint32)
        self._ceiling, self._times, self._record_nodes = ceiling, times, record_nodes
        self._time, self._done = 0.0, 0
        self.extinction_time = np.full(len(deltas), np.inf)
        self.trajectory = np.zeros((len(deltas), len(times)))

    def observe(
        self, start: float, duration: float, wanted: Array, twin_start: float | None
    ) -> Window:
        nodes, values = len(self._x), len(self._levels)
        # One snapshot at a uniform time in each of equal strata: unbiased for the time average.
        per_batch = int(np.clip(np.ceil(duration * self._ceiling / 2 / BATCHES), 8, 4096))
        snapshots = per_batch * BATCHES
        strata = (np.arange(snapshots) + self._clock.random(snapshots)) / snapshots
        burn_in = np.linspace(self._time, start, 33)[1:]
        stops = np.concatenate([burn_in, start + duration * strata, [start + duration]])
        rows = np.full(len(stops), -1)
        rows[len(burn_in) : -1] = np.arange(snapshots) // per_batch
        edges = np.concatenate([[self._time], stops])
        gaps = np.maximum(np.diff(edges), 0)
        counts = self._done + np.concatenate([[0], self._clock.poisson(self._rate * gaps).cumsum()])
        keys = self._clock.integers(2**64, size=len(stops), dtype=np.uint64)

        def count_at(time: float) -> int:
            k = max(0, int(np.searchsorted(edges, time)) - 1)
            events, share = counts[k + 1] - counts[k], (time - edges[k]) / (gaps[k] or 1)
            return int(counts[k] + locate(keys[k], events, share, events)[0])

        def time_of(event: int) -> float:
            k = int(np.searchsorted(counts, event, side="right")) - 1
            share = locate(keys[k], counts[k + 1] - counts[k], 1.0, event - counts[k])[1]
            return float(edges[k] + gaps[k] * share)

        due = np.flatnonzero((self._times >= self._time) & (self._times <= stops[-1]))
        due = due[(self._times[due] > self._time) | (self._time == 0)]
        marks = np.array([*counts[1:].tolist(), *map(count_at, self._times[due])])
        rows = np.concatenate([rows, BATCHES + np.arange(len(due))])
        order = np.argsort(marks, kind="stable")

        tally = np.zeros((BATCHES + len(due), values + 1), np.int64)
        node_tally = np.zeros((nodes if self._record_nodes else 0, values + 1), np.int32)
        last_event = np.full(values, -1)
        lowest = self._levels[np.argmax(wanted)]
        _advance(
            self._events, self._x, self._levels, lowest, self._done, marks[order], rows[order],
            tally, node_tally, last_event,
        )  # fmt: skip

        died = np.flatnonzero(last_event >= 0)
        self.extinction_time[died] = [time_of(event) for event in last_event[died]]
        self._time, self._done = start + duration, int(counts[-1])

        infected = _infected_from_tally(tally) / nodes
        self.trajectory[:, due] = infected[:, BATCHES:]
        batches = np.ascontiguousarray(infected[:, :BATCHES] / per_batch)
        shares = _infected_from_tally(node_tally) / snapshots if self._record_nodes else None
        return Window(batches, batches.mean(axis=1), shares)


def _infected_from_tally(tally: Array) -> Array:
    """(rows, K + 1) counts by the number of levels reached, to (K, rows) counts of infected."""
    return np.asarray(tally[:, :0:-1].cumsum(axis=1)[:, ::-1].T)


def _events(
    key: np.uint64, nodes: int, source: Array, target: Array, rates: Array, recoveries: float
) -> _Events:
    # The floor keeps an index and its fraction within 64 bits.
    split = min(max(int(recoveries * 2**64), nodes << 33), 2**64 - 1)
    if 2**64 - split < len(rates) << 33 or not rates.any():
        # No link would fire in 2³¹ recoveries a link: stand in one that does nothing.
        source = target = np.zeros(1, np.int32)
        rates, split = np.ones(1), min(split, 2**64 - 2**33)
    table = np.empty(len(rates) * int(_ROW), np.uint32)
    _fill_table(source, target, *alias_tables(rates, np.array([0, len(rates)], np.uint32)), table)
    scales = (nodes << 96) // split, (len(rates) << 96) // (2**64 - split)
    return _Events(key, np.uint64(split), np.uint64(scales[0]), np.uint64(scales[1]), table)


@kernel
def _fill_table(source: Array, target: Array, keep: Array, other: Array, table: Array) -> None:
    for k in range(len(keep)):
        table[5 * k] = min(keep[k] * 2.0**32, 2.0**32 - 1)
        table[5 * k + 1], table[5 * k + 2] = source[k], target[k]
        table[5 * k + 3], table[5 * k + 4] = source[other[k]], target[other[k]]


@inline
def _draw(events: _Events, x: Array, start: int, size: int, scratch: Any) -> None:
    """Events `start` to `start + size`, as their two nodes and a cap on both nodes' numbers."""
    key, split, node_scale, link_scale, table = events
    picks, places, left, right, caps = scratch
    # Every event is written as a recovery; links are also listed, and then overwritten.
    links = np.uint64(0)
    for k in range(np.uint64(size)):
        bits = random_bits(key, np.uint64(start) + k)
        pick = high_product(bits, node_scale)
        left[k] = right[k] = pick >> HALF
        caps[k] = pick & LOW_HALF
        picks[links], places[links] = bits, k
        links += np.uint64(bits >= split)
    for k in range(links):
        picks[k] = pick = high_product(picks[k] - split, link_scale)
        prefetch(table, (pick >> HALF) * _ROW)
    for k in range(links):
        row = (picks[k] >> HALF) * _ROW
        row += np.uint64(1) + np.uint64(2) * np.uint64((picks[k] & LOW_HALF) >= table[row])
        place = places[k]
        left[place], right[place], caps[place] = table[row], table[row + np.uint64(1)], LOW_HALF
    if len(x) > _CACHED_NODES:
        for k in range(np.uint64(size)):
            prefetch(x, left[k])
            prefetch(x, right[k])


@inline
def _scratch() -> Any:
    words = np.empty((4, _BLOCK), np.uint32)
    return np.empty(_BLOCK, np.uint64), words[0], words[1], words[2], words[3]


@kernel
def _apply(events: _Events, x: Array, start: int, stop: int) -> None:
    scratch = _scratch()
    left, right, caps = scratch[2:]
    for block in range(start, stop, _BLOCK):
        size = min(_BLOCK, stop - block)
        _draw(events, x, block, size, scratch)
        for k in range(np.uint64(size)):
            a, b = left[k], right[k]
            x[a] = x[b] = min(max(x[a], x[b]), caps[k])


@kernel
def _replay(
    events: _Events, x: Array, start: int, stop: int, dying: Array, last_event: Array
) -> None:
    """As `_apply`, noting for each of the `dying` levels the last recovery seen there."""
    scratch = _scratch()
    left, right, caps = scratch[2:]
    for block in range(start, stop, _BLOCK):
        size = min(_BLOCK, stop - block)
        _draw(events, x, block, size, scratch)
        for k in range(size):
            a, b = left[k], right[k]
            top = max(x[a], x[b])
            x[a] = x[b] = min(top, caps[k])
            if top >= dying[0]:
                for level in range(len(dying)):
                    if caps[k] < dying[level] <= top:
                        last_event[level] = block + k


@inline
def _levels_reached(value: Any, levels: Array, buckets: Array) -> Any:
    reached = np.uint64(buckets[value >> _BUCKET_SHIFT])
    while value >= levels[reached]:
        reached += np.uint64(1)
    return reached


@kernel
def _advance(
    events: _Events,
    x: Array,
    levels: Array,
    lowest_wanted: int,
    done: int,
    marks: Array,
    rows: Array,
    tally: Array,
    node_tally: Array,
    last_event: Array,
) -> None:
    """Run to each event count in `marks`, and add a snapshot there to its row of `tally`."""
    bounded = np.full(len(levels) + 1, 2**32, np.uint64)
    for level in range(len(levels)):
        bounded[level] = levels[level]
    buckets = np.empty(2 ** (32 - _BUCKET_SHIFT), np.uint32)
    reached = 0
    for bucket in range(len(buckets)):
        while bounded[reached] <= bucket << _BUCKET_SHIFT:
            reached += 1
        buckets[bucket] = reached

    before = x.copy()
    alive = _levels_reached(_top(x), bounded, buckets)
    # Neighbouring nodes count in separate rows, so that no addition waits for the one before.
    counts = np.zeros((4, len(bounded)), np.int64)
    for mark in range(len(marks)):
        _apply(events, x, done, marks[mark])
        top = _top(x)
        survivors = _levels_reached(top, bounded, buckets)
        if survivors < alive:
            dying = slice(survivors, alive)
            _replay(events, before, done, marks[mark], levels[dying], last_event[dying])
        done, alive = marks[mark], survivors
        if top < lowest_wanted:
            return
        _copy(x, before)
        if rows[mark] < 0:
            continue
        for i in range(np.uint64(len(x))):
            counts[i & np.uint64(3), _levels_reached(x[i], bounded, buckets)] += 1
        for part in range(4):
            for level in range(len(bounded)):
                tally[rows[mark], level] += counts[part, level]
                counts[part, level] = 0
        if rows[mark] < BATCHES:
            for i in range(len(node_tally)):
                node_tally[i, _levels_reached(x[i], bounded, buckets)] += 1


@inline
def _top(x: Array) -> Any:
    top = np.uint32(0)
    for i in range(len(x)):
        top = max(top, x[i])
    return top


@inline
def _copy(x: Array, copy: Array) -> None:
    for i in range(len(x)):
        copy[i] = x[i]
