"""One network, computed here and now, with no cluster or store."""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from sweep.errors import InputError, SweepError
from sweep.limits import require_within
from sweep.methods.process import Process
from sweep.methods.table import METHODS
from sweep.running.compute import compute
from sweep.running.planning import block_tasks, whole_grid
from sweep.spec.grid import ALIASES, GRID_KEYS
from sweep.spec.record import Record
from sweep.spec.remarks import remarks
from sweep.spec.sweep import Sweep
from sweep.spelling import match_keys
from sweep.store.manifest import all_coordinates
from sweep.store.variables import VARIABLES, Status, attributes, recorded_variables

_MOST_VALUES = 10**9


def simulate(graph: Any, method: str = "simulation", **settings: Any) -> xr.Dataset:
    """Simulate SIS on one network; `method` may also be "quasistationary".

    `graph` is an igraph or networkx graph, an adjacency matrix, a file's path or a topology's
    table. `settings` are the keys of a config's [grid], [process] and [record], and `weights`.
    The result has a store's variables, with a dimension for each setting given as a list or range.
    Its values are those of the same cells in a sweep.
    """
    return _evaluate(graph, method, settings)


def solve(graph: Any, method: str | Sequence[str] | None = None, **settings: Any) -> xr.Dataset:
    """As `simulate`, for one method or a list: by default `nimfa`, or `mmca` in discrete time."""
    if method is None:
        method = "mmca" if str(settings.get("time")).lower() == "discrete" else "nimfa"
    return _evaluate(graph, method, settings)


def _evaluate(graph: Any, method: Any, settings: dict[str, Any]) -> xr.Dataset:
    tables = {"grid": GRID_KEYS, "process": Process.model_fields, "record": Record.model_fields}
    keys = [key for names in tables.values() for key in names]
    given = match_keys(settings, [*keys, "weights"], "the settings", ALIASES)
    if "weights" in given:
        if isinstance(graph, dict) and not hasattr(graph, "tocoo"):
            raise InputError("give `weights` inside the topology's table")
        is_path = isinstance(graph, str) or hasattr(graph, "__fspath__")
        graph = {"file" if is_path else "graph": graph, "weights": given["weights"]}
    parts: Any = {
        name: {k: given[k] for k in names if k in given} for name, names in tables.items()
    }
    sweep = Sweep(topology={"network": graph}, methods=method, **parts)
    recorded = 1 + sweep._recorded_nodes + len(sweep._record.trajectory)
    require_within(sweep._cells * recorded, _MOST_VALUES, "values in memory", "use sweep.run")
    for remark in remarks(sweep):
        warnings.warn(remark, stacklevel=3)
    many = {key for key, value in (given | {"method": method}).items() if not np.isscalar(value)}
    many |= {"seed"} if "seeds" in given else set()
    many |= {"delta"} if "tau" in many else set()
    dataset = _computed(sweep).squeeze([dim for dim in sweep._axes if dim not in many])
    return dataset.drop_vars("topology")


def _computed(sweep: Sweep) -> xr.Dataset:
    positions = whole_grid(sweep)
    everything = np.ones([len(places) for places in positions.values()], bool)
    coords = all_coordinates(sweep)
    positions |= {dim: np.arange(len(coords[dim][1])) for dim in ("node", "time") if dim in coords}
    arrays: dict[str, Any] = {
        name: np.full([len(positions[dim]) for dim in variable.dims], variable.fill,
                      object if variable.dtype is str else variable.dtype)
        for name in recorded_variables(sweep._record)
        if (variable := VARIABLES[name])
    }  # fmt: skip
    network = sweep._topologies["network"].network
    for task, defined in block_tasks(sweep, positions, everything):
        results = compute(task, network) if defined else task.marked(Status.UNDEFINED)
        if "failure" in results:
            raise SweepError(next(filter(None, results["failure"].flat)))
        for name, values in results.items():
            variable = VARIABLES[name]
            where = np.ix_(*((positions | task.positions)[dim] for dim in variable.dims))
            arrays[name][where] = np.where(variable.given(values), values, arrays[name][where])

    table = METHODS[sweep._process.time]
    unused = {name for method in table.values() for name in method.outputs} | {"susceptibility"}
    unused -= {name for method in sweep._axes["method"] for name in table[method].outputs}
    dataset = xr.Dataset(
        {
            name: (VARIABLES[name].dims, values, attributes(name))
            for name, values in arrays.items()
            if name not in unused | {"failure"}
        },
        {name: (dims, values, attributes(name)) for name, (dims, values) in coords.items()},
    )
    return dataset.squeeze([dim for dim in positions if dim not in coords])
