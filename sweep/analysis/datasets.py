"""Bringing whatever dataset a user has to the one form that the analysis works on.

In that form the solvers' dimension is `method`, whatever the user's dataset calls it.
"""

from collections import Counter
from os import PathLike
from typing import Any, TypeVar

import numpy as np
import xarray as xr

from sweep.axes.table import order_dims
from sweep.errors import InputError, unknown
from sweep.spec.coordinates import tau_coordinate
from sweep.store import reading
from sweep.store.status import Status

Source = xr.Dataset | str | PathLike[str]
Labelled = TypeVar("Labelled", xr.Dataset, xr.DataArray)

RUNS = "the runs themselves: a store, or sweep.open of it, and not their summary"


def open_source(source: Source) -> xr.Dataset:
    if isinstance(source, xr.Dataset):
        return source
    if isinstance(source, xr.DataArray):
        raise InputError(f"give the whole dataset, not its `{source.name}` alone")
    return reading.open(source)


def with_method_dim(data: xr.Dataset) -> xr.Dataset:
    encoding = data.encoding
    if "solver" in data.dims or ("solver" in data.coords and "method" not in data.coords):
        data = data.drop_vars("method", errors="ignore").rename(solver="method")
    data = data.drop_vars("solver", errors="ignore")
    if "method" not in data.dims:
        data = data.expand_dims("method" if "method" in data.coords else {"method": [""]})
    data.encoding = encoding
    return data


def name_solvers_like(result: Labelled, source: xr.Dataset) -> Labelled:
    """With the solvers' dimension called as in the user's dataset."""
    if "method" not in result.dims:
        return result
    if "solver" in source.dims or ("solver" in source.coords and "method" not in source.coords):
        return result.rename(method="solver")
    return result.assign_coords(solver=("method", result["method"].values.astype(object)))


def standardize_runs(data: xr.Dataset) -> xr.Dataset:
    """With the dimensions `method` and `seed`, and each seed once."""
    standard = with_method_dim(data)
    if "seed" not in standard.dims:
        standard = standard.expand_dims("seed")
    if "seed" in standard.indexes and (seeds := standard.indexes["seed"]).has_duplicates:
        raise InputError(
            f"seed {seeds[seeds.duplicated()][0]} is in the dataset twice, and would count twice; "
            'keep one with ds.drop_duplicates("seed"), or join the stores with ds.combine_first'
        )
    standard.encoding = data.encoding
    return standard


def with_delta_dim(data: xr.Dataset) -> xr.Dataset:
    """Undoes `swap_dims(delta="tau")`."""
    if "tau" not in data.dims:
        return data
    if "delta" not in data.coords:
        data = data.assign_coords(delta=data.coords.get("beta", 1.0) / data["tau"])
    return data.swap_dims(tau="delta").sortby("delta")


def restore_axes(data: xr.Dataset) -> xr.Dataset:
    """In the standard form, with the axes back that a selection has left with one value."""
    require_variable(data, "status", RUNS)
    restored = with_delta_dim(standardize_runs(data))
    if "delta" not in restored.coords:
        raise InputError("the dataset has lost its `delta`; select without drop=True")
    if "topology" not in restored.coords:
        restored = restored.assign_coords(topology="")
    restored = restored.drop_vars("tau", errors="ignore")
    dims = order_dims([*restored.coords, *restored.dims])
    restored = restored.expand_dims([dim for dim in dims if dim not in restored.dims])
    betas = restored["beta"].values if "beta" in dims else [1.0]
    tau = tau_coordinate(betas, restored["delta"].values)
    restored = restored.transpose(*dims, ...).assign_coords(tau=tuple(tau))
    restored.encoding = data.encoding
    return restored


def require_variable(data: xr.Dataset, name: str, needs: str) -> xr.DataArray:
    if name not in data:
        raise InputError(f"the dataset has no `{name}`; that needs {needs}")
    return data[name]


def pick_method(data: xr.Dataset, name: str) -> xr.Dataset:
    if name not in (methods := data["method"].values.tolist()):
        advice = f"the dataset has {', '.join(filter(None, methods)) or 'no solver’s name'}"
        raise InputError(f"this needs another solver: {unknown('solver', name, [], advice)}")
    return data.isel(method=methods.index(name), drop=True)


def count_doubts(data: xr.Dataset) -> list[dict[str, Any]]:
    """Why cells are unsettled, as `sweep.status` lists it."""
    unsettled = data["status"] == int(Status.UNSETTLED)
    reasons = data.get("unsettled_reason", xr.zeros_like(data["status"]))
    codes = np.arange(int(reasons.where(unsettled, 0).max()) + 1 if reasons.size else 0)
    counts = (unsettled & (reasons == xr.DataArray(codes, dims="code"))).sum(unsettled.dims)
    return reading.list_doubts(Counter(dict(enumerate(counts.values.tolist()))))
