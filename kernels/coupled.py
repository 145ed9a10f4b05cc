"""Continuous-time SIS at every recovery rate δ, in one run.

Node i holds a number x_i, and is infected at δ when x_i > δ. Its recoveries are the points of a
Poisson process in time and mark, and one with mark m lowers x_i to m. Only the lowest mark between
two looks at the node matters, so recoveries need not be events. A look after a time Δt sets

    x_i ← min(x_i, E / (r_i Δt)),    E standard exponential, r_i the node's multiplier of δ.

A link fires at its rate, looks at its two ends and passes on the larger number. Seen at any one δ
this is exactly SIS. Infection from outside is a link from one more node, which never recovers.

Time is cut into stretches that end with a look at every node, and some of these looks are the
snapshots of a window. A stretch in which an epidemic ends, or which holds a recorded time, is
replayed to find out what happened between the looks. No δ and no recorded time moves a stretch.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from kernels import looks
from kernels.jit import Array
from kernels.link_events import Events, Links, make_block
from kernels.window import BATCHES, Window

_WORK_PER_CALL = 2**21  # events and looks, so that Ctrl-C is soon noticed
_FEWEST_STRETCH_EVENTS, _MOST_STRETCH_EVENTS = 2**12, 2**24
_FEWEST_SNAPSHOTS, _MOST_SNAPSHOTS = 8, 4096  # in a batch
_MOST_REPLAYED_NUMBERS = 2**23
_NEVER = -1.0  # a floor that no number falls to
_EARLIEST = np.finfo(np.float32).tiny


class Population(NamedTuple):
    """N nodes and their links. Links to an immune node are left out."""

    links: Links
    infected: Array  # (N,) bool
    directed: bool = False
    recovery: Array | None = None  # (N,): multipliers of δ
    immune: Array | None = None  # (N,) bool
    open: bool = False  # whether some links come from outside, which is node N


class CoupledRun:
    """Implements `Run` for ascending `deltas`.

    `node_trajectory` (K, N, T) holds each node's state at the ascending `node_times`.
    """

    def __init__(
        self,
        population: Population,
        deltas: Array,
        times: Array,
        node_times: Array,
        record_nodes: bool,
        seed: np.random.SeedSequence,
    ) -> None:
        self._population, self._record_nodes = population, record_nodes
        self._size = size = len(population.infected)
        self._random = np.random.default_rng(seed)
        self._key = self._random.integers(2**64, dtype=np.uint64)
        self._levels, self._block = looks.index_levels(deltas), make_block()
        self._deltas = self._levels.deltas[:-1]

        self._nodes = np.zeros(size + 1, looks.NODE)
        self._nodes["x"] = np.where(np.append(population.infected, True), np.inf, 0)
        self._nodes["twin"] = self._nodes["x"]
        recovery = population.recovery
        self._nodes["recovery"][:size] = 1 if recovery is None else np.abs(recovery)  # never −0
        self._saved = np.empty(size + 1, np.float32)
        self._time, self._stretches_passed, self._twin_top = 0.0, 0, np.inf

        begins = population.open or population.infected.any()
        self._alive = len(deltas) if begins else 0  # at the lowest δ
        self.extinction_time = np.full(len(deltas), np.inf if begins else 0.0)
        self._times, self._node_times = times, node_times
        self._due = np.union1d(times, node_times)  # the recorded times still to come
        self.trajectory = np.zeros((len(deltas), len(times)))
        self.node_trajectory = np.zeros((len(deltas), size, len(node_times)), np.float32)
        if len(self._due) and self._due[0] == 0:
            self._record(0.0, self._nodes["x"][:size])
            self._due = self._due[1:]

    def observe(
        self, start: float, duration: float, wanted: Array, twin_start: float | None
    ) -> Window:
        columns = len(self._deltas) + 1
        tally = looks.Tally(
            np.zeros((BATCHES, columns * looks.PARTS), np.int64),
            np.zeros((BATCHES, columns), np.int64),
            np.zeros((self._size if self._record_nodes else 0, columns), np.int32),
        )
        floor = _NEVER if self._population.open else float(self._deltas[np.argmax(wanted)])
        if twin_start is not None:
            self._run_through(np.array([twin_start], float), np.array([-1]), floor, tally)
            self._begin_twin()

        # One snapshot at a uniform time in each of equal strata: unbiased for the time average.
        per_batch = self._choose_snapshots(start, duration)
        snapshots = per_batch * BATCHES
        strata = (np.arange(snapshots) + self._random.random(snapshots)) / snapshots
        stops = start + duration * np.append(strata, 1)
        self._run_through(stops, np.append(np.arange(snapshots) // per_batch, -1), floor, tally)

        counts = tally.run.reshape(BATCHES, columns, looks.PARTS).sum(axis=2)
        batches = _count_infected(counts) / (self._size * per_batch)
        gaps = _count_infected(tally.gap) / (self._size * per_batch)
        shares = _count_infected(tally.nodes) / snapshots if self._record_nodes else None
        return Window(batches, batches.mean(axis=1), shares, gaps)

    def _begin_twin(self) -> None:
        immune = self._population.immune
        self._nodes["twin"][:-1] = np.inf if immune is None else np.where(immune, 0, np.inf)
        self._twin_top = np.inf

    def _choose_snapshots(self, start: float, duration: float) -> int:
        """For each batch: about one for every two events a node."""
        before, after = self._population.links.count_events(np.array([start, start + duration]))
        wish = round((after - before) / (2 * self._size * BATCHES))
        return int(min(max(wish, _FEWEST_SNAPSHOTS), _MOST_SNAPSHOTS))

    def _run_through(self, stops: Array, batches: Array, floor: float, tally: looks.Tally) -> None:
        """Run to each of `stops`, for a snapshot that counts in its entry of `batches`.

        Nothing is left to compute once the run and the twin have ended at the δ `floor`.
        """
        edges = np.append(self._time, stops)
        links = self._population.links
        longest = max(min(4 * self._size, _MOST_STRETCH_EVENTS), _FEWEST_STRETCH_EVENTS)
        pieces = (np.diff(links.count_events(edges)) // longest).clip(0).astype(np.int64) + 1
        per_call = _WORK_PER_CALL // (longest + self._size) + 1
        for before, times, rows in _cut_stretches(links, edges, batches, pieces, per_call):
            if self._twin_top <= floor:
                break
            number = self._stretches_passed + before
            stretches = looks.Stretches(self._key, number, np.diff(times), rows)
            events = links.prepare_events(times, (int(self._key) << 64) + number)
            self._run_stretches(events, stretches, times, floor, tally)
        self._time = float(stops[-1])
        self._stretches_passed += int(pieces.sum())
        self._due = self._due[self._due > self._time]

    def _run_stretches(
        self,
        events: Events,
        stretches: looks.Stretches,
        edges: Array,
        floor: float,
        tally: looks.Tally,
    ) -> None:
        stretch, count = 0, len(stretches.lengths)
        while stretch < count and self._twin_top > floor:
            next_due = int(edges[1:].searchsorted(self._due[0])) if len(self._due) else count
            mortal = self._alive and not self._population.open
            floors = float(self._deltas[self._alive - 1]) if mortal else _NEVER, floor
            stretch, top, self._twin_top = looks.advance(
                events, self._population.directed, stretches, stretch, min(next_due, count - 1),
                floors, self._nodes, self._saved, self._levels, tally, self._block,
            )  # fmt: skip
            survivors = int(self._deltas.searchsorted(top)) if mortal else self._alive
            if survivors < self._alive or stretch == next_due:
                self._replay(events, stretches, stretch, edges, survivors)
            stretch += 1

    def _replay(
        self, events: Events, stretches: looks.Stretches, stretch: int, edges: Array, survivors: int
    ) -> None:
        """Find the extinction times and the recorded states within the stretch just run."""
        start, end = edges[stretch : stretch + 2]
        while survivors < self._alive or (len(self._due) and self._due[0] <= end):
            due = self._due[: _MOST_REPLAYED_NUMBERS // self._size + 1]
            due = due[due <= end]
            questions = looks.Questions(
                self._deltas[survivors : self._alive],
                np.zeros(self._alive - survivors),
                np.maximum((due - start).astype(np.float32), _EARLIEST),
                np.empty((len(due), self._size + 1), np.float32),
            )
            nodes = self._nodes.copy()
            nodes["x"], nodes["last_look"] = self._saved, 0
            directed = self._population.directed
            looks.replay(events, directed, stretches, stretch, nodes, questions, self._block)
            ends = np.minimum(start + questions.last_recovery, end)
            self.extinction_time[survivors : self._alive] = ends
            for time, numbers in zip(due, questions.numbers, strict=True):
                self._record(time, numbers[:-1])
            self._alive, self._due = survivors, self._due[len(due) :]

    def _record(self, time: float, numbers: Array) -> None:
        healthy = np.sort(numbers).searchsorted(self._deltas, side="right")
        self.trajectory[:, self._times == time] = (self._size - healthy[:, None]) / self._size
        for column in np.flatnonzero(self._node_times == time):
            self.node_trajectory[:, :, column] = numbers > self._deltas[:, None]


def _cut_stretches(
    links: Links, edges: Array, batches: Array, pieces: Array, most: int
) -> Iterator[tuple[int, Array, Array]]:
    """Cut each interval between `edges` into its `pieces`, and yield `most` stretches at a time.

    Each yield holds how many came before, their (S + 1,) edges and their (S,) batches.
    """
    totals, time = pieces.cumsum(), edges[0]
    for before in range(0, totals[-1], most):
        numbers = np.arange(before, min(before + most, totals[-1])) + 1
        interval = totals.searchsorted(numbers)
        left = totals[interval] - numbers
        starts, ends = edges[interval], edges[interval + 1]
        cuts = links.divide(starts, ends, 1 - left / pieces[interval])
        times = np.append(time, np.where(left, np.minimum(cuts, ends), ends))
        times = np.maximum.accumulate(times)  # rounding must not turn time back
        yield before, times, np.where(left, -1, batches[interval])
        time = times[-1]


def _count_infected(tally: Array) -> Array:
    """(rows, K + 1) counts by the number of δ below, to (K, rows) counts of infected."""
    return np.ascontiguousarray(tally[:, :0:-1].cumsum(axis=1)[:, ::-1].T)
