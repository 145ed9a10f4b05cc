"""A sweep's description as the JSON that a store keeps."""

import math
from typing import Any

from sweep.axes.table import AXES, order_dims
from sweep.errors import InputError
from sweep.methods.process import Process
from sweep.spec.description import Description
from sweep.spec.precision import Precision
from sweep.spec.record import Record
from sweep.spec.topology import Topology
from sweep.user_code import UserCode

_WINDOW = ("burn_in", "duration", "max_time")


def encode_description(description: Description) -> dict[str, Any]:
    grid: dict[str, Any] = {
        dim: ["inf" if value == math.inf else value for value in values]
        for dim, values in description.axes.items()
    }
    methods, labels = grid.pop("method"), grid.pop("topology")
    if grid["seed"] == list(range(len(grid["seed"]))):
        grid["seeds"] = len(grid.pop("seed"))
    process = description.process
    return {
        "title": description.title,
        f"{description.method_dim}s": methods,
        "topology": {label: description.topologies[label].definition for label in labels},
        "grid": grid,
        "process": process.model_dump(),
        "left_to_default": [key for key in _WINDOW if key not in process.model_fields_set],
        "record": description.record.model_dump(),
        "figure": list(description.figures),
        "code": {name: description.trials.get(name) for name in description.code},
        "code_sources": dict(description.sources),
    } | ({"precision": description.precision.model_dump()} if description.precision else {})


def decode_description(config: dict[str, Any], store: str) -> Description:
    """Without its networks, and with no leave to import its code."""
    method_dim = "solver" if "solvers" in config else "method"
    grid = {"method": config[f"{method_dim}s"], "topology": [*config["topology"]], **config["grid"]}
    if "seeds" in grid:
        grid["seed"] = list(range(grid.pop("seeds")))
    if newer := grid.keys() - AXES.keys():
        raise InputError(f"{store} has the axis `{min(newer)}` of a newer sis-sweep; upgrade")
    axes = {dim: list(map(AXES[dim].reader.type, grid[dim])) for dim in order_dims(grid)}
    # A store of format 1 lists none, and so keeps its window as it is.
    defaults = config.get("left_to_default", [])
    process = Process(**config["process"])
    given = {key for key in _WINDOW if key not in defaults}
    given |= process.model_dump(exclude_defaults=True).keys() - set(_WINDOW)
    trials = config.get("code", {})
    return Description(
        axes,
        {label: Topology.from_definition(table) for label, table in config["topology"].items()},
        Process.model_construct(given, **process.model_dump()),
        Record(**config["record"]),
        config["title"],
        tuple(config["figure"]),
        method_dim,
        {name: UserCode(name) for name in trials},
        trials,
        Precision(**config["precision"]) if "precision" in config else None,
        config.get("code_sources", {}),
    )
