"""A task: some cells of one topology, as a mask on a small grid."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sweep.methods.process import Process
from sweep.methods.table import METHODS, Method, Work
from sweep.spec.grid import DIMS, Axes
from sweep.spec.record import Record
from sweep.spec.topology import Topology
from sweep.store.variables import VARIABLES, Status

# By variable, over the task's grid with every dimension present; blank where nothing was computed.
Results = dict[str, NDArray[Any]]

_CURVE_SECONDS = 2e-4
_DRAW_SECONDS_PER_LINK = 8e-7
_RECORDED_VALUE_SECONDS = 3e-7  # more than it takes, to keep a task's results small
# Cells further down this list share more work, so tasks are cut further up.
_CUT_ORDER = (
    "seed", "alpha", "shuffled", "variance", "distribution", "contacts", "reinfection", "method",
    "beta", "delta",
)  # fmt: skip


def along(dim: str, values: Any) -> NDArray[Any]:
    """Values on one axis, shaped to broadcast over a task's grid."""
    return np.reshape(values, [-1 if other == dim else 1 for other in DIMS])


@dataclass(frozen=True)
class Task:
    topology: Topology  # without its network, which travels apart
    process: Process
    record: Record
    axes: Axes
    positions: dict[str, NDArray[Any]]  # of those values in the store
    wanted: NDArray[np.bool_]
    retry: bool = False  # some of the cells have a failure's message to clear

    @property
    def label(self) -> str:
        return str(self.axes["topology"][0])

    @property
    def cells(self) -> int:
        return int(self.wanted.sum())

    @property
    def methods(self) -> list[Method]:
        return [METHODS[self.process.time][name] for name in self.axes["method"]]

    @property
    def draws(self) -> int:
        return len(self.axes["seed"]) if self.topology.random else 1

    def part(self, dim: str, chosen: Any) -> "Task":
        picks = np.arange(len(self.axes[dim]))[chosen]
        return replace(
            self,
            axes=self.axes | {dim: [self.axes[dim][k] for k in picks]},
            positions=self.positions | {dim: self.positions[dim][picks]},
            wanted=self.wanted.take(picks, DIMS.index(dim)),
        )

    def only(self, mask: NDArray[np.bool_]) -> Iterator["Task"]:
        """The cells under the mask, if any, on the smallest grid that holds them."""
        task = replace(self, wanted=self.wanted & mask)
        if task.wanted.all():
            yield task
        elif task.wanted.any():
            for axis, dim in enumerate(DIMS):
                size = task.wanted.shape[axis]
                used = np.moveaxis(task.wanted, axis, 0).reshape(size, -1).any(axis=1)
                task = task if used.all() else task.part(dim, used)
            yield task

    def halves(self) -> list["Task"]:
        dim = next(dim for dim in _CUT_ORDER if len(self.axes[dim]) > 1)
        middle = len(self.axes[dim]) // 2
        parts = self.part(dim, slice(middle)), self.part(dim, slice(middle, None))
        return [task for part in parts for task in part.only(part.wanted)]

    def same_for_every_seed(self) -> NDArray[np.bool_]:
        """The cells of a solver on a fixed network with no random rates."""
        solvers = along("method", [not (m.random or self.topology.random) for m in self.methods])
        fixed = along("variance", self.axes["variance"]) == 0
        return np.asarray(solvers & fixed & ~along("shuffled", self.axes["shuffled"]))

    def draw_seconds(self) -> float:
        if self.topology.model is None:
            return 0.0
        return 1e-3 + _DRAW_SECONDS_PER_LINK * self.topology.size[1]

    def seconds(self) -> float:
        """A rough guess at the time on one core."""
        nodes, links = self.topology.size
        work = Work(
            nodes,
            links,
            self.process,
            np.array(self.axes["beta"][-1:]),
            np.array(self.axes["delta"][:1]),
        )
        recorded = nodes * self.record.nodes + len(self.record.trajectory)
        points = self.wanted.sum(axis=DIMS.index("delta"), keepdims=True)
        costs = along("method", [m.seconds(work) for m in self.methods])
        coupled = along("method", [m.coupled for m in self.methods])
        curves = costs * np.where(coupled, points > 0, points) + _CURVE_SECONDS * (points > 0)
        seeds = len(self.axes["seed"])
        curves = curves / np.where(self.same_for_every_seed(), seeds, 1)
        draws = self.draws * self.draw_seconds()
        return float(curves.sum() + draws + points.sum() * recorded * _RECORDED_VALUE_SECONDS)

    def cut(self, seconds: float) -> tuple["Task", list["Task"]]:
        """A first part that should take about `seconds`, and the rest."""
        first, rest = self, list[Task]()
        # Parts of one seed each draw its network again.
        worthwhile = max(seconds, 6 * self.draw_seconds())
        for dim in _CUT_ORDER:
            length = len(first.axes[dim])
            if length == 1:
                continue
            goal, cost = seconds if dim == "seed" else worthwhile, first.seconds()
            if cost < 1.5 * goal:
                break
            if first._shares_work_along(dim):
                continue
            count = max(1, math.floor(length * goal / cost))
            if dim == "delta" or (dim == "beta" and self.process.discrete):
                count = max(count, first._lanes())
            if count < length:
                head, tail = first.part(dim, slice(count)), first.part(dim, slice(count, None))
                first, rest = next(head.only(head.wanted)), [*tail.only(tail.wanted), *rest]
        return first, rest

    def _shares_work_along(self, dim: str) -> bool:
        if dim == "seed":
            return not (self.record.nodes or (self.wanted & ~self.same_for_every_seed()).any())
        if dim == "distribution":
            return self.axes["variance"] == [0]
        return dim == "delta" and any(method.coupled for method in self.methods)

    def _lanes(self) -> int:
        """How many points its kernels compute for the price of one."""
        return max((16 if self.process.discrete else 1) if m.random else 4 for m in self.methods)

    def marked(self, state: Status, message: str = "") -> Results:
        """Results that give every cell a state and no value."""
        results: Results = {"status": self.wanted * np.int8(state)}
        if message:
            results["failure"] = VARIABLES["failure"].blank(self.wanted.shape)
            results["failure"][self.wanted] = message
        return results
