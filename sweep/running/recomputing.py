"""Computing stored cells again, to see that they hold what they should."""

import logging
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sweep.running.block import Block
from sweep.running.planning import split_block
from sweep.running.task import Task
from sweep.spec.description import Description
from sweep.spec.own_code import list_code
from sweep.store.chunks import Index
from sweep.store.damage import Survey
from sweep.store.filling import SOLVER_TOLERANCE
from sweep.store.provenance import numerical_changes

log = logging.getLogger("sweep")


class Recomputation:
    """Takes only cells that today's code should repeat: of the same scheme and libraries."""

    def __init__(self, survey: Survey, description: Description) -> None:
        self.count = 0
        self._survey, self._description = survey, description
        self._rng = np.random.default_rng()
        self._is_possible = not any(map(numerical_changes, survey.manifest.versions))
        if not self._is_possible:
            log.warning("other versions wrote to this store, so no cell is computed again")
        elif not all(code.trusted for code in list_code(description)):
            log.warning("cells that need your own code are computed again only with --import-code")

    def find_differing(
        self, index: Index, states: NDArray[Any], sound: NDArray[np.bool_], count: int
    ) -> Iterator[tuple[int, str]]:
        """Of up to `count` sound cells of a block: the flat place of each that differs, and how."""
        manifest = self._survey.manifest
        if not (self._is_possible and sound.any()):
            return
        block = Block.within(self._description, manifest.block_positions(index), sound)
        schemes = self._survey.read_record("scheme", index, states)
        cells = np.flatnonzero(sound & self._is_repeatable(block, schemes))
        stored = self._survey.read(manifest.arrays["prevalence"], index)
        assert stored is not None
        for cell in self._rng.choice(cells, min(count, len(cells)), replace=False).tolist():
            (alone,) = block.only((np.arange(sound.size) == cell).reshape(sound.shape))
            ((task, _),) = split_block(alone)
            self.count += 1
            tolerance = 0 if task.methods[0].random else SOLVER_TOLERANCE
            for max_time in (self._description.process.max_time, *manifest.earlier_max_times):
                if abs((again := self._compute(task, max_time)) - stored.flat[cell]) <= tolerance:
                    break
            else:
                where = ", ".join(f"{dim}={values[0]}" for dim, values in task.axes.items())
                own = "".join(f"; has `{c.name}` changed?" for c in list_code(task.description))
                yield cell, f"{where} holds {stored.flat[cell]}, but gives {again}{own}"

    def _compute(self, task: Task, max_time: float) -> float:
        from sweep.running.compute import compute

        process = task.description.process.model_copy(update={"max_time": max_time})
        task = replace(task, description=replace(task.description, process=process))
        results = compute(task, self._description.topologies[task.label].network)
        return float(results["prevalence"].item()) if "prevalence" in results else np.nan

    @staticmethod
    def _is_repeatable(block: Block, schemes: NDArray[Any]) -> NDArray[np.bool_]:
        repeatable = schemes == block.along("method", [method.scheme for method in block.methods])
        untrusted = {code.name for code in list_code(block.description) if not code.trusted}
        topologies = block.description.topologies
        for dim, values in block.axes.items() if untrusted else ():
            if dim == "topology":
                values = [topologies[label].definition.get("model") for label in values]
            repeatable &= block.along(dim, [value not in untrusted for value in values])
        return np.asarray(repeatable)
