"""One network, computed here and now, with no cluster or store."""

import contextlib
import itertools
import json
import warnings
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import xarray as xr

from sweep.errors import InputError, SweepError
from sweep.limits import require_within
from sweep.methods.process import Process
from sweep.running.block import Block
from sweep.running.compiling import on_compiling, print_notice
from sweep.running.compute import compute
from sweep.running.planning import Chunk, split_block
from sweep.running.progress import is_interactive
from sweep.running.stopping import Round
from sweep.running.task import Task
from sweep.spec.coordinates import all_coordinates, name_dims
from sweep.spec.description import Description
from sweep.spec.grid import axis_aliases, grid_keys
from sweep.spec.record import Record
from sweep.spec.remarks import list_remarks
from sweep.spec.sweep import Sweep, describe_sweep
from sweep.spec.topology import as_table
from sweep.spelling import match_keys, simplify_name
from sweep.store.status import Status
from sweep.store.stored_config import encode_description
from sweep.store.variables import VARIABLES, fill_value, recorded_variables, variable_attributes
from sweep.user_code import is_user_code

_MOST_VALUES = 10**9
_TOPOLOGY_KEYS = (
    "weights", "directed", "absolute", "one_way", "node_file", "recovery", "infected", "immune",
    "temporal", "resolution", "time_unit", "aggregate", "source", "target",
)  # fmt: skip
_STORE_ONLY = {"failure", "outputs"}


def list_keys() -> list[str]:
    """The options of `simulate` and `solve`."""
    return [
        *grid_keys(),
        *Process.model_fields,
        *Record.model_fields,
        *_TOPOLOGY_KEYS,
        "solvers",
        "precision",
    ]


def evaluate(arguments: Mapping[str, Any], usual_methods: Mapping[str, str]) -> xr.Dataset:
    """From the arguments of `simulate` or `solve`, and its default in each kind of time."""
    settings = dict(arguments)
    graph, method = settings.pop("graph"), settings.pop("method")
    settings |= settings.pop("spellings")
    given = match_keys(
        {key: value for key, value in settings.items() if value is not None}, list_keys(),
        "the settings", axis_aliases() | {"solver": "solvers"},
    )  # fmt: skip
    if method is not None or "solvers" not in given:
        time = "discrete" if simplify_name(given.get("time")) == "discrete" else "continuous"
        given["methods"] = usual_methods[time] if method is None else method
    many = {key for key, value in given.items() if not (np.isscalar(value) or is_user_code(value))}
    description = _describe(graph, given, "initial" in many)
    values = description.cells * (1 + description.recorded_values)
    require_within(values, _MOST_VALUES, "values in memory", "use sweep.run")
    for remark in list_remarks(description):
        warnings.warn(remark, stacklevel=3)
    many |= {"seed"} if "seeds" in given else set()
    many |= {"delta"} if "tau" in many else set()
    many |= {"method"} if many & {"methods", "solvers"} else set()
    single = name_dims(description, [dim for dim in description.dims if dim not in many])
    with on_compiling(print_notice) if is_interactive() else contextlib.nullcontext():
        return _compute_dataset(description).squeeze(single).drop_vars("topology")


def _describe(graph: Any, given: dict[str, Any], sweeps_initial: bool) -> Description:
    def take(keys: Any) -> dict[str, Any]:
        return {key: given[key] for key in keys if key in given}

    grid, process = take(grid_keys()), take(Process.model_fields)
    (process if sweeps_initial else grid).pop("initial", None)
    table: Mapping[str, Any] = as_table(graph)
    if twice := take(_TOPOLOGY_KEYS).keys() & table.keys():
        raise InputError(f"`{min(twice)}` is also in the topology's table; keep one")
    config = Sweep(
        grid, topology={"network": {**table, **take(_TOPOLOGY_KEYS)}}, process=process,
        record=take(Record.model_fields), **take(["methods", "solvers", "precision"]),
    )  # fmt: skip
    description = describe_sweep(config)
    if len(description.topologies) > 1:
        raise InputError("a list of parameters makes several networks; give one, or use sweep.run")
    return description


def _compute_dataset(description: Description) -> xr.Dataset:
    methods = [description.method(name) for name in description.axes["method"]]
    outputs = {name for method in methods for name in method.outputs}
    positions = {dim: np.arange(size) for dim, size in description.sizes.items()}
    arrays = {}
    for name in recorded_variables(description):
        variable = VARIABLES[name]
        if name not in _STORE_ONLY and (variable.bit is None or name in outputs):
            shape = [len(positions[dim]) for dim in variable.dims(description)]
            dtype = object if variable.dtype == "str" else variable.dtype
            arrays[name] = np.full(shape, fill_value(variable.dtype), dtype)
    if description.precision is None:
        everything = np.ones(arrays["status"].shape, bool)
        _fill(arrays, description, split_block(Block.within(description, positions, everything)))
    else:
        _fill_to_precision(arrays, description)
    variables = {
        name: (
            name_dims(description, VARIABLES[name].dims(description)),
            values,
            variable_attributes(name),
        )
        for name, values in arrays.items()
    }
    coords = {name: tuple(coordinate) for name, coordinate in all_coordinates(description).items()}
    return xr.Dataset(variables, coords, {"config": json.dumps(encode_description(description))})


def _fill(
    arrays: dict[str, Any], description: Description, work: Iterable[tuple[Task, bool]]
) -> None:
    for task, defined in work:
        network = description.topologies[task.label].network
        results = compute(task, network) if defined else task.marked(Status.UNDEFINED)
        if "failure" in results:
            raise SweepError(next(filter(None, results["failure"].flat)))
        for name in results.keys() & arrays.keys():
            variable, values = VARIABLES[name], results[name]
            where = np.ix_(*(task.positions[dim] for dim in variable.dims(description)))
            arrays[name][where] = np.where(variable.given(values), values, arrays[name][where])


def _fill_to_precision(arrays: dict[str, Any], description: Description) -> None:
    positions = {dim: np.arange(len(values)) for dim, values in description.axes.items()}
    states = arrays["status"]
    whole = Chunk((), ..., positions, states)
    for number in itertools.count():
        turn = Round(
            description, description, lambda: [whole], lambda _: arrays["prevalence"], number == 0
        )
        if turn.ended.all():
            break
        _fill(arrays, description, turn.list_work())
    states[states == Status.PENDING] = Status.SKIPPED
    if misses := turn.describe_misses():
        warnings.warn(misses, stacklevel=5)
