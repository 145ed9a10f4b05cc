"""The one description of a sweep that passes between the layers."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from sweep.axes.table import AXES
from sweep.limits import MAX_CELLS, MAX_RECORDED_VALUES, require_within
from sweep.methods.outcome import Outcome
from sweep.methods.process import Process
from sweep.methods.table import METHODS, USER_SOLVER, Method
from sweep.spec.precision import Precision
from sweep.spec.record import Record
from sweep.spec.topology import Topology
from sweep.user_code import UserCode

Axes = dict[str, list[Any]]


@dataclass(frozen=True)
class Description:
    axes: Axes  # those that are dimensions, in their order
    topologies: Mapping[str, Topology]
    process: Process
    record: Record
    title: str = ""
    figures: tuple[dict[str, Any], ...] = ()
    method_dim: str = "method"  # what datasets call that axis; or "solver"
    # The user's distributions and solvers by name, and what each gave in a trial.
    code: Mapping[str, UserCode] = field(default_factory=dict)
    trials: Mapping[str, list[float] | None] = field(default_factory=dict)
    precision: Precision | None = None  # with one, a point may leave seeds out
    sources: Mapping[str, str] = field(default_factory=dict)  # digests of all the user's functions

    @property
    def dims(self) -> tuple[str, ...]:
        return tuple(self.axes)

    @property
    def cells(self) -> int:
        return math.prod(len(values) for values in self.axes.values())

    def default(self, dim: str) -> Any:
        return self.process.initial if dim == "initial" else AXES[dim].default

    def values(self, dim: str) -> list[Any]:
        """Of any axis: one that is no dimension holds its default alone."""
        return self.axes[dim] if dim in self.axes else [self.default(dim)]

    @property
    def uses_shapes(self) -> bool:
        return {*self.values("infection_shape"), *self.values("recovery_shape")} != {1}

    def method(self, name: str) -> Method:
        return USER_SOLVER if name in self.code else METHODS[self.process.time][name]

    def load_method(self, name: str) -> Callable[[Any], Outcome]:
        function: Callable[..., Outcome] = self.method(name).load()
        return partial(function, self.code[name]) if name in self.code else function

    @property
    def recorded_sizes(self) -> dict[str, int]:
        """The dimensions that `[record]` adds."""
        record, nodes = self.record, 0
        if record.nodes or record.node_trajectory:
            nodes = max(self.topologies[label].size[0] for label in self.axes["topology"])
        sizes = {"node": nodes, "time": len(record.trajectory)}
        sizes["node_time"] = len(record.node_trajectory)
        return {dim: size for dim, size in sizes.items() if size}

    @property
    def sizes(self) -> dict[str, int]:
        return {dim: len(values) for dim, values in self.axes.items()} | self.recorded_sizes

    @property
    def recorded_values(self) -> int:
        """How many `[record]` adds to each cell."""
        sizes = self.recorded_sizes
        for_each_node = self.record.nodes + sizes.get("node_time", 0)
        return sizes.get("node", 0) * for_each_node + sizes.get("time", 0)

    def check_size(self) -> None:
        require_within(self.cells, MAX_CELLS, "cells", "split the sweep, or thin its axes")
        values = self.cells * self.recorded_values
        require_within(values, MAX_RECORDED_VALUES, "recorded values", "record on a smaller grid")
