"""The cells of several stores on one grid. Each cell comes whole from one of them."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sweep.store.chunks import ChunkedArray, Region
from sweep.store.filling import SOLVER_TOLERANCE
from sweep.store.manifest import Manifest
from sweep.store.reopening import find_unrecorded
from sweep.store.reshaping import File
from sweep.store.source import Source
from sweep.store.status import Status, has_value
from sweep.store.variables import VARIABLES, Mark

_WORTH = {Status.FAILED: 1, Status.SKIPPED: 2, Status.UNDEFINED: 3, Status.DONE: 4}
_WORTH[Status.UNSETTLED] = _WORTH[Status.DONE]
_WORTH_BY_CODE = np.array([_WORTH.get(state, 0) for state in Status], np.int8)


class Overlay:
    """`disagreements` counts the cells met so far for which two stores have different values."""

    def __init__(self, sources: list[Source], manifest: Manifest) -> None:
        self._sources, self._manifest = sources, manifest
        self.disagreements = 0

    def list_chunks(self) -> Iterator[File]:
        """Status is read first, as it must be from a store that is being written."""
        alike = defaultdict(list)
        arrays = sorted(self._manifest.arrays.values(), key=lambda array: array.name != "status")
        for array in arrays:
            alike[array.dims, array.chunks].append(array)
        for first, *others in alike.values():
            for index in first.indices():
                region = first.named_region(index)
                is_own = VARIABLES[first.name].is_of_one_cell
                choice = _Choice(self._sources, self._manifest, region) if is_own else None
                for array in (first, *others) if choice is None or choice.states.any() else ():
                    if choice is None:
                        values = self._take_any(array, region)
                    else:
                        values = self._take_chosen(array, region, choice)
                    if array.given(values).any():
                        yield array.key(index), array.encode(values)

    def _take_any(self, array: ChunkedArray, region: Region) -> NDArray[Any]:
        """Of a variable that many cells share."""
        values = array.full([span.stop - span.start for span in region.values()])
        for source in reversed(self._sources):
            if (found := source.gather(array, region)) is not None:
                np.copyto(values, found, where=array.given(found))
        return values

    def _take_chosen(self, array: ChunkedArray, region: Region, choice: "_Choice") -> NDArray[Any]:
        if array.name in ("status", "outputs"):
            return choice.states if array.name == "status" else choice.outputs
        values = array.full([span.stop - span.start for span in region.values()])
        recorded = tuple(range(choice.states.ndim, values.ndim))
        owed = choice.states == Status.FAILED if array.name == "failure" else choice.finished
        for number, source in enumerate(self._sources):
            chosen = owed & (choice.source == number)
            if chosen.any() and (found := source.gather(array, region)) is not None:
                np.copyto(values, found, where=np.expand_dims(chosen, recorded))
        for source in self._sources if array.name == "prevalence" and self._sources[1:] else ():
            if (found := source.gather(array, region)) is not None:
                self.disagreements += int((abs(found - values) > SOLVER_TOLERANCE).sum())
        return values


class _Choice:
    """Which store gives each cell of a region: the first of those that have got furthest."""

    def __init__(self, sources: list[Source], manifest: Manifest, region: Region) -> None:
        status, outputs = manifest.arrays["status"], manifest.arrays["outputs"]
        region = {dim: region[dim] for dim in status.dims}
        shape = [span.stop - span.start for span in region.values()]
        self.states, self.outputs = status.full(shape), outputs.full(shape)
        self.source, best = np.zeros(shape, np.int32), np.zeros(shape, np.int8)
        for number, source in enumerate(sources):
            if (states := source.gather(status, region)) is None:
                continue
            finished, marks = has_value(states), source.gather(outputs, region)
            marks = outputs.full(shape) if marks is None else marks * finished
            lacks = find_unrecorded(source.manifest.description, manifest.description, region)
            marks |= (finished & lacks) * np.int32(Mark.AWAITS_RECORD)
            worth = _WORTH_BY_CODE[states] + (finished & (marks & Mark.AWAITS_RECORD.value == 0))
            better = worth > best
            taken = (
                (best, worth),
                (self.states, states),
                (self.outputs, marks),
                (self.source, number),
            )
            for kept, found in taken:
                np.copyto(kept, found, where=better)
        self.finished = has_value(self.states)
