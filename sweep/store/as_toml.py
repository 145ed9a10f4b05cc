"""A store's config as TOML that `sweep run` takes."""

import re
from collections.abc import Mapping
from typing import Any

import tomli_w

from sweep.axes.values import list_values
from sweep.networks.files import FileOptions
from sweep.networks.models import MODELS
from sweep.spec.grid import grid_keys
from sweep.spec.precision import Precision

_LONGEST_LIST = 6  # of numbers that a range could give
_FILE_KEYS = ("file", *FileOptions.model_fields)
_NODE_FEATURES = {"node_rates", "immunity", "chosen_start"}


def format_config(config: Mapping[str, Any]) -> str:
    """From the `config` attribute of a store, without the facts that were found out for it."""
    head = {key: config[key] for key in ("title", "solvers", "methods") if config.get(key)}
    blocks = [_format_table("", head)]
    for label, definition in config["topology"].items():
        name = _format_table("", {label: 0}).removesuffix(" = 0")
        blocks.append(_format_table(f"[topology.{name}]", _keep_keys(definition)))
        blocks[-1] += _note_gaps(definition)
    grid = {key: _shorten(config["grid"][key]) for key in grid_keys() if key in config["grid"]}
    left_out = {*config.get("left_to_default", []), *grid}
    process = {key: value for key, value in config["process"].items() if key not in left_out}
    if any("chosen_start" in table.get("features", []) for table in config["topology"].values()):
        process.pop("initial", None)
    if not {"infection_shape", "recovery_shape"} & grid.keys():
        process.pop("waiting", None)
    record = {key: _shorten(value) for key, value in config["record"].items() if value}
    tables = {"grid": grid, "process": process, "record": record}
    if "precision" in config:
        tables["precision"] = {
            key: value
            for key, value in config["precision"].items()
            if value != Precision.model_fields[key].default
        }
    blocks += [_format_table(f"[{name}]", table) for name, table in tables.items() if table]
    blocks += [_format_table("[[figure]]", figure) for figure in config["figure"]]
    return "\n\n".join(blocks) + "\n"


def _keep_keys(definition: Mapping[str, Any]) -> dict[str, Any]:
    if "parameters" in definition:
        return {"model": definition["model"], **definition["parameters"]}
    keys = _FILE_KEYS
    if "model" in definition:
        keys = ("model", *MODELS[definition["model"]].model_fields, "node_file")
    return {key: definition[key] for key in keys if key in definition}


def _note_gaps(definition: Mapping[str, Any]) -> str:
    """A store keeps graphs and nodes' values beside its config, and not in it."""
    if not {"model", "file"} & definition.keys():
        return "\n# This network came from Python. To run it again, name a `file` here."
    if _NODE_FEATURES & set(definition.get("features", [])) and "parameters" not in definition:
        return (
            "\n# Any `recovery`, `infected` or `immune` that was given here is not shown; add it."
        )
    return ""


def _shorten(values: Any) -> Any:
    """One value for a list of one, and a range for a list that a range gives exactly."""
    if not isinstance(values, list):
        return values
    values = [float(value) if value == "inf" else value for value in values]
    if len(values) > _LONGEST_LIST and all(isinstance(value, float) for value in values):
        values = sorted(values)
        linear = {"start": values[0], "stop": values[-1], "num": len(values)}
        for given in [linear, *[linear | {"log": True}] * (values[0] > 0)]:
            if values[-1] < float("inf") and list_values(given, "", "") == values:
                return given
    return values[0] if len(values) == 1 else values


def _format_table(header: str, table: Mapping[str, Any]) -> str:
    return "\n".join(filter(None, [header, *_format_pairs(table)]))


def _format_pairs(table: Mapping[str, Any]) -> list[str]:
    return [
        f"{key if re.fullmatch(r'[A-Za-z0-9_-]+', key) else _format_value(key)} = "
        + _format_value(value)
        for key, value in table.items()
        if value is not None
    ]


def _format_value(value: Any) -> str:
    """On one line, as people write configs. tomli_w would give each item of a list its own."""
    if isinstance(value, Mapping):
        return f"{{ {', '.join(_format_pairs(value))} }}"
    if isinstance(value, list):
        return f"[{', '.join(map(_format_value, value))}]"
    return tomli_w.dumps({"key": value}).removeprefix("key = ").removesuffix("\n")
