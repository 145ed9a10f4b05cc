"""Choosing part of a dataset by the values that users type."""

from collections.abc import Mapping
from os import PathLike
from typing import Any

import numpy as np
import xarray as xr

from sweep.errors import InputError, unknown
from sweep.spec.grid import DIMS
from sweep.spelling import format_plain, match_name
from sweep.store import reading

Source = xr.Dataset | str | PathLike[str]

RUNS = "the runs themselves: a store, or sweep.open of it, and not their summary"


def dataset(source: Source) -> xr.Dataset:
    if isinstance(source, xr.Dataset):
        return source
    if isinstance(source, xr.DataArray):
        raise InputError(f"give the whole dataset, not its `{source.name}` alone")
    return reading.open(source)


def whole(data: xr.Dataset) -> xr.Dataset:
    """With the axes back that a selection or a direct call has left with one value."""
    variable(data, "status", RUNS)
    if "topology" not in data.coords:
        data = data.assign_coords(topology="")
    single = [dim for dim in DIMS if dim in data.coords and dim not in data.dims]
    restored = data.expand_dims(single).transpose(*DIMS, ..., missing_dims="ignore")
    if "delta" in single:
        tau = data["tau"]
        restored = restored.assign_coords(tau=((*tau.dims, "delta"), tau.values[..., None]))
    restored.encoding = data.encoding
    return restored


def label(value: Any) -> str:
    value = value.item() if hasattr(value, "item") else value
    return f"{value:.6g}" if isinstance(value, float) else format_plain(value)


def select(data: xr.Dataset, choices: Mapping[str, Any] | None) -> xr.Dataset:
    """Keep the chosen values, one or a list, of each axis. No dimension is dropped."""
    axes = [str(name) for name, coord in data.coords.items() if coord.ndim]
    named = [(match_name("axis", name, axes), wanted) for name, wanted in (choices or {}).items()]
    for name, wanted in sorted(named, key=lambda choice: choice[0] == "tau"):  # τ depends on β
        if data[name].ndim > 1:
            if data.sizes["beta"] > 1:
                raise InputError("each beta has its own values of tau; choose one beta as well")
            data = data.assign_coords(tau=data["tau"].isel(beta=0, drop=True))
        coord = data[name]
        values = wanted if isinstance(wanted, list | tuple | np.ndarray) else [wanted]
        positions = dict.fromkeys(_position(coord, value) for value in values)
        if not positions:
            raise InputError(f"no value of {name} is chosen; give at least one")
        data = data.isel({coord.dims[0]: list(positions)})
    return data


def methods_apart(choices: Mapping[str, Any] | None) -> tuple[dict[str, Any], dict[str, Any]]:
    """The choice of methods, which must wait until ζ is known, and the other choices."""
    others = dict(choices or {})
    return {key: others.pop(key) for key in list(others) if key.lower() == "method"}, others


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
            with np.errstate(invalid="ignore"):  # inf − inf
                gaps = np.where(coord.values == float(value), 0, abs(coord.values - float(value)))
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
