"""Comparisons that several papers make."""

import xarray as xr

from reproduce.verdicts import Estimate, mean


def scenarios(found: Estimate, name: str) -> tuple[Estimate, Estimate, Estimate]:
    """Homogeneous, shuffled and original rates."""
    weighted = found.sel(topology=name)
    homogeneous = found.sel(topology=f"{name}-unweighted", shuffled=False)
    return homogeneous, weighted.sel(shuffled=True), weighted.sel(shuffled=False)


def error(ds: xr.Dataset, method: str) -> xr.DataArray:
    """A method's distance from the simulation, seed by seed."""
    y = ds["prevalence"]
    return abs(y.sel(solver=method, drop=True) - y.sel(solver="simulation", drop=True))


def closer(ds: xr.Dataset, better: str, worse: str) -> Estimate:
    """How much nearer the simulation one method is than another, averaged over β and δ."""
    return mean((error(ds, worse) - error(ds, better)).mean(["beta", "delta"]))
