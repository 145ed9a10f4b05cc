"""Choosing part of a dataset by the values that users type."""

from collections.abc import Mapping
from os import PathLike
from typing import Any

import numpy as np
import xarray as xr

from sweep.errors import InputError, unknown
from sweep.section import shown, spelled
from sweep.store import reading

Source = xr.Dataset | str | PathLike[str]


def dataset(source: Source) -> xr.Dataset:
    return source if isinstance(source, xr.Dataset) else reading.open(source)


def label(value: Any) -> str:
    value = value.item() if hasattr(value, "item") else value
    return f"{value:.6g}" if isinstance(value, float) else shown(value).strip('"')


def select(data: xr.Dataset, choices: Mapping[str, Any] | None) -> xr.Dataset:
    """Keep the chosen values, one or a list, of each axis. No dimension is dropped."""
    axes = [str(name) for name, coord in data.coords.items() if coord.ndim == 1]
    for name, wanted in (choices or {}).items():
        coord = data[spelled("axis", name, axes)]
        values = wanted if isinstance(wanted, list | tuple | np.ndarray) else [wanted]
        positions = dict.fromkeys(_position(coord, value) for value in values)
        data = data.isel({coord.dims[0]: list(positions)})
    return data


def typed_choices(options: list[str] | None) -> dict[str, list[str]]:
    choices: dict[str, list[str]] = {}
    for option in options or []:
        name, equals, values = option.partition("=")
        if not equals:
            raise InputError(f"`--sel {option}` needs a value, as in --sel variance=0,4")
        choices.setdefault(name.strip(), []).extend(value.strip() for value in values.split(","))
    return choices


def _position(coord: xr.DataArray, value: Any) -> int:
    labels = [label(item) for item in coord.values]
    if coord.dtype.kind == "f":
        try:
            gaps = np.where(coord.values == float(value), 0, np.abs(coord.values - float(value)))
            if np.nanmin(gaps) == 0 or np.nanmin(gaps) < 1e-5 * abs(float(value)):
                return int(np.nanargmin(gaps))
        except (TypeError, ValueError):
            pass
    elif (text := label(value).lower() if coord.dtype.kind == "b" else label(value)) in labels:
        return labels.index(text)
    have = labels if len(labels) <= 50 else [*labels[:48], "...", labels[-1]]
    raise InputError(f"there is no {coord.name} = {label(value)}; the values are {', '.join(have)}")


def variable(data: xr.Dataset, name: str, needs: str) -> xr.DataArray:
    if name not in data:
        raise InputError(f"the dataset has no `{name}`; that needs {needs}")
    return data[name]


def one_method(data: xr.Dataset, name: str) -> xr.Dataset:
    if name not in (methods := data["method"].values.tolist()):
        raise InputError(f"this needs another method: {unknown('method', name, methods)}")
    return data.isel(method=methods.index(name), drop=True)
