"""Links that are on only at times, in a loop: the events of a temporal network.

The coupled engine needs them in order of time. They are drawn contact by contact and then sorted,
so the cost follows the number of events, however the contacts overlap.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from kernels.jit import Array
from kernels.link_events import Events

_CONTACTS_AT_ONCE = 2**18  # bounds the working memory
_MOST_BINS = 2**16


class Contacts(NamedTuple):
    """C spells in which a link is on, sorted by their start, within a loop of `period`."""

    link: Array  # (C,)
    start: Array  # (C,)
    end: Array  # (C,)
    weight: Array | None  # (C,): a factor on the link's rate
    period: float


class TimedLinks:
    """Implements `Links`. The (L,) links have their `rates` only during their contacts.

    Besides, node `outside` infects each of the nodes `exposed` at rate `epsilon`, at all times.
    """

    def __init__(
        self,
        source: Array,
        target: Array,
        rates: Array,
        contacts: Contacts,
        outside: int,
        exposed: Array,
        epsilon: float,
    ) -> None:
        self._source, self._target, self._rates, self._contacts = source, target, rates, contacts
        self._outside, self._exposed = outside, exposed
        self._outside_rate = epsilon * len(exposed)
        self._latest_end = np.maximum.accumulate(contacts.end)
        bins = min(4 * len(contacts.link) + 1, _MOST_BINS)
        self._grid = np.linspace(0, contacts.period, bins + 1)
        self._events_by = self._accumulate_events() + self._outside_rate * self._grid

    def count_events(self, times: Array) -> Array:
        """Approximate between the points of a fine grid, which only sizes the stretches."""
        loops, phases = np.divmod(times, self._contacts.period)
        within = np.interp(phases, self._grid, self._events_by)
        return np.asarray(loops * self._events_by[-1] + within)

    def divide(self, starts: Array, ends: Array, shares: Array) -> Array:
        if self._events_by[-1] == 0:
            return ends
        events = (1 - shares) * self.count_events(starts) + shares * self.count_events(ends)
        loops, rest = np.divmod(events, self._events_by[-1])
        within = np.interp(rest, self._events_by, self._grid)
        return np.asarray(loops * self._contacts.period + within)

    def prepare_events(self, edges: Array, key: int) -> Events:
        random = np.random.default_rng(key)
        start, end = edges[0], edges[-1]
        parts = [self._draw_from_outside(start, end, random)]
        for part in _split_into_loops(start, end, self._contacts.period):
            parts += self._draw_from_contacts(*part, random)
        times, sources, targets = map(np.concatenate, zip(*parts, strict=True))
        order = times.argsort()
        times = times[order].clip(start, end)
        ends = np.empty((len(order), 2), np.uint32)
        ends[:, 0], ends[:, 1] = sources[order], targets[order]
        first = np.append(times.searchsorted(edges[:-1]), len(times))
        times -= edges[:-1].repeat(np.diff(first))
        return Events(0.0, np.zeros(0, np.uint32), first, times.astype(np.float32), ends)

    def _draw_from_outside(
        self, start: float, end: float, random: np.random.Generator
    ) -> tuple[Array, Array, Array]:
        count = random.poisson(self._outside_rate * (end - start))
        targets = self._exposed[random.integers(len(self._exposed), size=count)]
        return random.uniform(start, end, count), np.full(count, self._outside), targets

    def _draw_from_contacts(
        self, loop: int, loops: int, begin: float, stop: float, random: np.random.Generator
    ) -> Iterator[tuple[Array, Array, Array]]:
        """Times, sources and targets between the phases `begin` and `stop` of `loops` loops."""
        contacts = self._contacts
        first = self._latest_end.searchsorted(begin, side="right")
        for some in _cut_range(int(first), int(contacts.start.searchsorted(stop))):
            starts = np.maximum(contacts.start[some], begin)
            lengths = (np.minimum(contacts.end[some], stop) - starts).clip(0)
            expected = (self._find_rates(some) * lengths).cumsum()
            count = random.poisson(expected[-1] * loops)
            # Sorted, the points are found in one pass through the memory.
            points = np.sort(random.random(count)) * expected[-1]
            chosen = expected[:-1].searchsorted(points, side="right")
            times = starts[chosen] + lengths[chosen] * random.random(count)
            times += contacts.period * (loop + random.integers(loops, size=count))
            links = contacts.link[some][chosen]
            yield times, self._source[links], self._target[links]

    def _find_rates(self, some: slice) -> Array:
        rates, weight = self._rates[self._contacts.link[some]], self._contacts.weight
        return np.asarray(rates if weight is None else rates * weight[some])

    def _accumulate_events(self) -> Array:
        """The contacts' expected events by each point of the grid."""
        contacts, points = self._contacts, len(self._grid)
        # A rate r that sets in at time s has given r t − r s events by time t.
        slopes, offsets = np.zeros((2, points))
        for some in _cut_range(0, len(contacts.link)):
            rates = self._find_rates(some)
            for times, change in ((contacts.start[some], rates), (contacts.end[some], -rates)):
                following = np.ceil(times / self._grid[1]).astype(np.int64).clip(0, points - 1)
                slopes += np.bincount(following, change, points)
                offsets += np.bincount(following, change * times, points)
        events = slopes.cumsum() * self._grid - offsets.cumsum()
        return np.asarray(np.maximum.accumulate(events.clip(0)))


def _cut_range(first: int, stop: int) -> Iterator[slice]:
    for begin in range(first, stop, _CONTACTS_AT_ONCE):
        yield slice(begin, min(begin + _CONTACTS_AT_ONCE, stop))


def _split_into_loops(
    start: float, end: float, period: float
) -> list[tuple[int, int, float, float]]:
    """An interval as parts: the first loop, the number of loops, and the two phases in each."""
    (first, begin), (last, stop) = divmod(start, period), divmod(end, period)
    if first == last:
        return [(int(first), 1, begin, stop)]
    whole = [(int(first) + 1, int(last - first) - 1, 0.0, period)] if last > first + 1 else []
    return [(int(first), 1, begin, period), *whole, (int(last), 1, 0.0, stop)]
