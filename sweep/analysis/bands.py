"""What a figure draws: a statistic `y`, with the `low` and `high` ends of its 95% interval."""

import numpy as np
import xarray as xr

from sweep.analysis.datasets import pick_method, require_variable
from sweep.analysis.intervals import student
from sweep.analysis.summary import summarize_runs
from sweep.errors import InputError


def statistic(data: xr.Dataset, y: str) -> xr.Dataset:
    """For the methods that `y` says something about, with the `simulated` prevalence.

    `unsettled` marks the points that rest on unsettled cells.
    """
    return pick_statistic(summarize_runs(data).compute(), y)


def pick_statistic(stats: xr.Dataset, y: str) -> xr.Dataset:
    """As `statistic`, from a summary that is at hand."""
    methods = stats["method"].values.tolist()
    simulated = stats["prevalence"].isel(method=0, drop=True) * np.nan
    unsettled = stats["unsettled"] > 0
    if y != "prevalence" or "simulation" in methods:
        simulated = pick_method(stats, "simulation")["prevalence"]
    if y == "zeta":
        unsettled = unsettled | (pick_method(stats, "simulation")["unsettled"] > 0)
    if y != "prevalence":
        kept = [k for k, name in enumerate(methods) if (name != "simulation") == (y == "zeta")]
        if not kept:
            raise InputError("ζ needs a solver besides `simulation`; add one to the sweep")
        stats, unsettled = stats.isel(method=kept), unsettled.isel(method=kept)
    if y == "surviving_prevalence":
        survivors = (stats["survival"] * stats["count"]).round()
        table = _around(stats[y], stats["surviving_stderr"], survivors)
    else:
        table = xr.Dataset({"y": stats[y], "low": stats[f"{y}_low"], "high": stats[f"{y}_high"]})
    return table.assign(simulated=simulated, unsettled=unsettled)


def mean_trajectory(data: xr.Dataset) -> xr.Dataset:
    paths = require_variable(data, "trajectory", "`trajectory` under [record]")
    moments = {"mean": paths.mean("seed"), "square": (paths**2).mean("seed")}
    found = xr.Dataset(moments | {"count": paths.count("seed")}).compute()
    mean, count = found["mean"], found["count"]
    variance = (found["square"] - mean**2).clip(min=0)
    return _around(mean, (variance / (count - 1).where(count > 1)) ** 0.5, count)


def _around(mean: xr.DataArray, stderr: xr.DataArray, count: xr.DataArray) -> xr.Dataset:
    margin = student(count) * stderr
    return xr.Dataset(
        {"y": mean, "low": (mean - margin).clip(min=0), "high": (mean + margin).clip(max=1)}
    )
