"""Under a precision target: how many seeds each point takes next, and which cells are skipped.

A point is a place on all axes but the solver and the seed. Its next round follows from its cells in
the store and from nothing else, so a run that was killed goes on as it would have.
"""

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sweep.methods.mortality import NOT_DUAL
from sweep.running.block import Block
from sweep.running.planning import Chunk, list_chunks, split_block
from sweep.running.task import Results, Task
from sweep.spec.definedness import needed_features, spread_along
from sweep.spec.description import Description
from sweep.spec.precision import Sample
from sweep.store.location import Location
from sweep.store.manifest import Manifest
from sweep.store.status import Status, has_value

Positions = dict[str, NDArray[Any]]


class Round:
    """The next round of `wanted`, which has a precision target.

    Its cells lie on the axes of `grid`. So do its arrays, with a length of 1 for the seed.
    Only a run's first round retries failed cells, and lists the undefined ones at all seeds.
    """

    def __init__(
        self,
        grid: Description,
        wanted: Description,
        list_chunks: Callable[[], Iterable[Chunk]],
        read_prevalence: Callable[[Chunk], NDArray[Any]],
        is_first: bool,
    ) -> None:
        assert wanted.precision is not None
        self._grid, self._list_chunks, self.precision = grid, list_chunks, wanted.precision
        self._is_first = is_first
        seeds = np.sort(wanted.axes["seed"])
        self._ranks = np.searchsorted(seeds, grid.axes["seed"])
        self.stops = np.array(self.precision.list_stops(len(seeds)))
        shape = (*(len(grid.axes[dim]) for dim in grid.dims[:-1]), 1)
        self.sample = _make_blank_sample(grid, shape)
        self._reached = np.zeros(shape, int)  # the seeds up to the last one that was computed
        self._unbroken = np.full(shape, len(seeds))  # and up to the first one that is missing
        self._open = np.zeros(shape, bool)  # wanted, and not known to be undefined
        for chunk in self._list_chunks():
            self._tally(chunk, read_prevalence(chunk))
        self._decide()

    @classmethod
    def in_store(
        cls, manifest: Manifest, wanted: Description, location: Location | None, is_first: bool
    ) -> "Round":
        prevalence = manifest.arrays["prevalence"]
        return cls(
            manifest.description, wanted, partial(list_chunks, manifest, wanted, location),
            lambda chunk: chunk.read(prevalence, location), is_first,
        )  # fmt: skip

    def describe_misses(self) -> str:
        """Of the last round; empty if all points have met the target."""
        if not self._missed:
            return ""
        return (
            f"{self._missed:,} of {int(self.points.sum()):,} points did not reach {self.precision} "
            f"with {self.stops[-1]:,} seeds; raise `seeds`, and run again"
        )

    def add_runs(self, positions: Positions, values: NDArray[Any]) -> None:
        """Add prevalences to `sample`; NaN stands for no run."""
        sums = self.sample.runs, self.sample.survivors, self.sample.total, self.sample.squares
        for total, terms in zip(sums, (values >= 0, values > 0, values, values**2), strict=True):
            total[_place(positions)] += np.nansum(terms, axis=-1, keepdims=True)

    def _is_missing(self, states: NDArray[Any]) -> NDArray[np.bool_]:
        absent = (states == Status.PENDING.value) | (states == Status.SKIPPED.value)
        return np.asarray(absent | (self._is_first & (states == Status.FAILED.value)))

    def _tally(self, chunk: Chunk, values: NDArray[Any]) -> None:
        states, place = chunk.states, _place(chunk.positions)
        ranks = self._ranks[chunk.positions["seed"]]
        given = has_value(states) & ~np.isnan(values)
        if given.any():
            self.add_runs(chunk.positions, np.where(given, values, np.nan))
        # A crash can leave a value without its status.
        tried = ~np.isnan(values) | (states == Status.FAILED.value)
        last = np.where(tried, ranks + 1, 0).max(axis=-1, keepdims=True)
        gap = np.where(self._is_missing(states), ranks, self.stops[-1]).min(axis=-1, keepdims=True)
        self._reached[place] = np.maximum(self._reached[place], last)
        self._unbroken[place] = np.minimum(self._unbroken[place], gap)
        self._open[place] |= (states != Status.UNDEFINED.value).any(axis=-1, keepdims=True)

    def _decide(self) -> None:
        """The solvers of a point go on together, so that they stay paired."""
        stop = np.searchsorted(self.stops, self._reached.max(axis=0, keepdims=True))
        is_whole = self._unbroken.min(axis=0, keepdims=True) >= self.stops[stop]
        # A solver without values is undefined here, or fails; more seeds would not help it.
        is_met = self.precision.is_met(self.sample) | (self.sample.runs == 0)
        is_met = is_met.all(axis=0, keepdims=True)
        is_last = stop == len(self.stops) - 1
        self.ended = is_whole & (is_met | is_last)
        self.goal = self.stops[stop + (is_whole & ~self.ended)]
        self._missed = int((self.ended & ~is_met).sum())
        self.points = self._open.any(axis=0, keepdims=True)

    def list_work(self, goal: NDArray[Any] | None = None) -> Iterator[tuple[Task, bool]]:
        """As `missing_work`, up to each point's `goal`."""
        goal = self.goal if goal is None else goal
        for chunk in self._list_chunks():
            if not (missing := self._is_missing(chunk.states)).any():
                continue
            within = self._ranks[chunk.positions["seed"]] < goal[_place(chunk.positions, True)]
            place = partial(Block.within, self._grid, chunk.positions)
            if (due := missing & within).any():
                yield from split_block(place(due), chunk.has_failures)
            if self._is_first:
                beyond = split_block(place(missing & ~within))
                yield from ((task, False) for task, defined in beyond if not defined)

    def list_marks(self) -> Iterator[tuple[Positions, Results]]:
        """Changes of status: a point that has ended skips its other seeds, and no other does."""
        for chunk in self._list_chunks():
            ended = self.ended[_place(chunk.positions, True)]
            marks = np.full(chunk.states.shape, -1, np.int8)
            marks[ended & (chunk.states == Status.PENDING.value)] = Status.SKIPPED
            marks[~ended & (chunk.states == Status.SKIPPED.value)] = Status.PENDING
            if (marks >= 0).any():
                yield chunk.positions, {"status": marks}


def _make_blank_sample(description: Description, shape: tuple[int, ...]) -> Sample:
    def along(dim: str, values: Any = None) -> NDArray[Any]:
        return spread_along(description, dim, description.values(dim) if values is None else values)

    sizes = [description.topologies[label].size[0] for label in description.axes["topology"]]
    initial = along("initial") if "initial" in description.axes else description.process.initial
    start = np.where(needed_features(description) & NOT_DUAL.value, np.nan, initial)
    count, survivors, total, squares = np.zeros((4, *shape))
    may_die = along("method") == "simulation"
    return Sample(count, survivors, total, squares, may_die, along("topology", sizes), start)


def _place(positions: Positions, for_all_solvers: bool = False) -> Any:
    shared = {"seed": [0]} | ({"method": [0]} if for_all_solvers else {})
    return np.ix_(*(positions | shared).values())
