"""A sweep as an object."""

import copy
import math
from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from sweep.axes.table import AXES
from sweep.axes.values import list_values
from sweep.errors import InputError, unknown
from sweep.limits import MAX_CELLS, MAX_RECORDED_VALUES, require_within
from sweep.methods import table as method_table
from sweep.methods.process import Process
from sweep.networks import distributions
from sweep.section import parse_table
from sweep.spec.config import read_config
from sweep.spec.figures import read_figures
from sweep.spec.grid import DIMS, Axes, coordinates, read_grid, with_optional
from sweep.spec.record import read_record
from sweep.spec.topology import Topology, read_topologies
from sweep.spelling import format_value

if TYPE_CHECKING:
    import xarray as xr


class Sweep:
    """A checked config. The arguments are the config's tables, as mappings.

    `grid` may also be `xarray.Coordinates`, and may hold the `method` axis and a choice of
    `topology` labels. A topology may be a table, a file's path, an igraph or networkx graph, or a
    SciPy sparse or NumPy adjacency matrix. Raises `InputError` if anything is wrong.

    The public members are `from_toml` and `coords`.
    """

    def __init__(
        self,
        grid: Mapping[Any, Any],
        *,
        topology: Mapping[str, Any],
        methods: str | Sequence[str] | None = None,
        process: Mapping[str, Any] | None = None,
        record: Mapping[str, Any] | None = None,
        title: str = "",
        figures: Sequence[Mapping[str, Any]] = (),
    ) -> None:
        tables = {"topology": topology, "process": process, "record": record, "methods": methods}
        given = {key: table for key, table in tables.items() if table is not None}
        self._read(given | {"grid": grid, "title": title, "figure": figures}, Path())

    @classmethod
    def from_toml(
        cls, path: str | PathLike[str], overrides: Mapping[str, Any] | None = None
    ) -> "Sweep":
        """Read a config. `overrides` replaces values by dotted key, as in {"grid.seeds": 10}."""
        sweep, file = cls.__new__(cls), Path(path).expanduser()
        sweep._read(read_config(file, overrides or {}), file.parent)
        return sweep

    @property
    def coords(self) -> "xr.Coordinates":
        """The grid, as the coordinates that its store will have."""
        import xarray as xr

        return xr.Coordinates(coordinates(self._axes))

    def __repr__(self) -> str:
        sizes = ", ".join(f"{dim}: {len(values)}" for dim, values in self._axes.items())
        return f"<Sweep {self._title!r} ({sizes})>"

    def _read(self, config: Mapping[str, Any], folder: Path) -> None:
        self._title = config.get("title", "")
        if not isinstance(self._title, str):
            raise InputError(f"`title = {format_value(self._title)}` must be text, in quotes")
        self._process = parse_table(Process, config.get("process", {}), "[process]")
        self._record = read_record(config.get("record", {}), self._process)
        self._figures = read_figures(config.get("figure", ()), self._record)
        grid, methods, labels = _split_grid(config.get("grid", {}), config.get("methods"))
        if methods is None:
            methods = method_table.DEFAULT_METHODS[self._process.time]
        names = [
            method_table.method_named(name, self._process)
            for name in list_values(methods, "methods", "the config")
        ]
        axes = read_grid(grid, self._process)
        # Last, since reading files takes longest.
        self._topologies = _chosen(read_topologies(config.get("topology"), folder), labels)
        self._axes = {"method": list(dict.fromkeys(names)), "topology": [*self._topologies], **axes}
        self._check_size()
        defined, reasons = definedness(self, with_optional(self._axes))
        if not (defined[0].any() and defined[1].any()):
            raise InputError(f"no cell of this sweep is defined: {'; '.join(reasons)}")

    def _check_size(self) -> None:
        require_within(self._cells, MAX_CELLS, "cells", "split the sweep, or thin its axes")
        values = self._cells * (self._recorded_nodes + len(self._record.trajectory))
        require_within(values, MAX_RECORDED_VALUES, "recorded values", "record on a smaller grid")

    @property
    def _cells(self) -> int:
        return math.prod(len(values) for values in self._axes.values())

    @property
    def _recorded_nodes(self) -> int:
        """The length of the `node` dimension; 0 without one."""
        if not self._record.nodes:
            return 0
        return max(topology.size[0] for topology in self._topologies.values())

    def _with(self, **members: Any) -> "Sweep":
        changed = copy.copy(self)
        changed.__dict__.update({f"_{name}": value for name, value in members.items()})
        return changed


def _split_grid(grid: Any, methods: Any) -> tuple[Any, Any, Any]:
    """The grid without its `method` and `topology` axes, and those two."""
    if not isinstance(grid, Mapping):
        return grid, methods, None
    axes = dict(grid)
    if hasattr(grid, "xindexes") and {"tau", "delta"} <= axes.keys():
        del axes["delta" if "tau" in grid.dims else "tau"]  # type: ignore[attr-defined]
    if "method" in axes and methods is not None:
        raise InputError("the methods are given in the grid and as `methods`; keep one")
    methods = axes.pop("method", methods)
    labels = axes.pop("topology", None)
    return axes, methods, labels


def _chosen(topologies: dict[str, Topology], labels: Any) -> dict[str, Topology]:
    if labels is None:
        return topologies
    for label in (chosen := list_values(labels, "topology", "[grid]")):
        if not isinstance(label, str) or label not in topologies:
            raise InputError(f"[grid]: {unknown('topology', label, topologies)}")
    return {label: topologies[label] for label in chosen}


def definedness(sweep: Sweep, axes: Axes) -> tuple[list[NDArray[np.bool_]], list[str]]:
    """Two masks whose conjunction marks the defined cells of `axes`, and why any are not."""
    by_rates = [
        distributions.why_undefined(name, variance)
        for name in axes["distribution"]
        for variance in axes["variance"]
    ]
    sizes = [sweep._topologies[label].size[0] for label in axes["topology"]]
    by_method = [
        method_table.METHODS[sweep._process.time][name].why_undefined(
            name, nodes, AXES["contacts"].needs(contacts)
        )
        for name in axes["method"]
        for nodes in sizes
        for contacts in axes["contacts"]
    ]
    masks = [
        np.equal(np.array(reasons, object), None).reshape(  # type: ignore[call-overload]
            [len(axes[dim]) if dim in dims else 1 for dim in DIMS]
        )
        for reasons, dims in (
            (by_rates, ("distribution", "variance")),
            (by_method, ("method", "topology", "contacts")),
        )
    ]
    return masks, list(dict.fromkeys(filter(None, by_rates + by_method)))
