"""What a figure draws: a statistic `y`, with the `low` and `high` ends of its 95% interval."""

import numpy as np
import xarray as xr

from sweep.analysis.intervals import student
from sweep.analysis.selection import one_method, variable
from sweep.analysis.summary import summarize
from sweep.errors import InputError


def statistic(data: xr.Dataset, y: str) -> xr.Dataset:
    """For the methods that `y` says something about, with the `simulated` prevalence."""
    stats = summarize(data).compute()
    methods = stats["method"].values.tolist()
    simulated = stats["prevalence"].isel(method=0, drop=True) * np.nan
    if y != "prevalence" or "simulation" in methods:
        simulated = one_method(stats, "simulation")["prevalence"]
    if y != "prevalence":
        kept = [k for k, name in enumerate(methods) if (name != "simulation") == (y == "zeta")]
        if not kept:
            raise InputError("ζ needs a method besides `simulation`; add one to the sweep")
        stats = stats.isel(method=kept)
    if y == "prevalence":
        table = _around(stats[y], stats["stderr"], stats["count"])
    elif y == "surviving_prevalence":
        survivors = (stats["survival"] * stats["count"]).round()
        table = _around(stats[y], stats["surviving_stderr"], survivors)
    else:
        table = xr.Dataset({"y": stats[y], "low": stats[f"{y}_low"], "high": stats[f"{y}_high"]})
    return table.assign(simulated=simulated)


def mean_trajectory(data: xr.Dataset) -> xr.Dataset:
    paths = variable(data, "trajectory", "`trajectory` under [record]")
    mean, count = paths.mean("seed"), paths.count("seed")
    variance = ((paths**2).mean("seed") - mean**2).clip(min=0)
    return _around(mean, (variance / (count - 1).where(count > 1)) ** 0.5, count).compute()


def _around(mean: xr.DataArray, stderr: xr.DataArray, count: xr.DataArray) -> xr.Dataset:
    margin = student(count) * stderr
    return xr.Dataset(
        {"y": mean, "low": (mean - margin).clip(min=0), "high": (mean + margin).clip(max=1)}
    )
