"""Gómez and others' claims about the non-perturbative mean field."""

import numpy as np
import xarray as xr

import sweep
from reproduce.claims.comparing import closer
from reproduce.verdicts import Estimate, Findings, mean, near, positive


def methods(ds: xr.Dataset) -> Findings:
    yield positive("Fig. 1: MMCA is nearer the simulation than npHMF", closer(ds, "mmca", "nphmf"))
    yield positive("Fig. 1: npHMF is nearer than HMF", closer(ds, "nphmf", "hmf"))
    thresholds = ds["threshold"].sel(beta=0.5)
    ratio = thresholds.sel(solver="nphmf") / thresholds.sel(solver="hmf")
    yield near("Eq. 33: npHMF's threshold over HMF's is 1", mean(ratio), 1, 1e-9)


def nodes(ds: xr.Dataset) -> Findings:
    y = sweep.by_degree(ds)["prevalence"]
    gap = y.sel(solver="nphmf") - y.sel(solver="simulation")
    error = ds["stderr"].sel(solver="simulation").mean().item()
    yield near("Fig. 2: npHMF is within 0.05 of each degree's mean", Estimate(gap, error), 0, 0.05)
    run = ds.sel(solver="simulation").isel(seed=0).squeeze()
    values, degrees = run["node_prevalence"], run["node_degree"]
    sizes = np.bincount(degrees.astype(int))[degrees.astype(int)]
    squares = (values.groupby(degrees) - values.groupby(degrees).mean()) ** 2
    variance = squares * sizes / np.where(sizes > 1, sizes - 1, np.nan)
    low = degrees <= degrees.median()
    yield positive(
        "Fig. 2: nodes' variance about their degree's mean is larger at low degrees",
        mean(variance.where(low), "node").minus(mean(variance.where(~low), "node")),
    )


def phase_diagram(ds: xr.Dataset) -> Findings:
    y = ds["prevalence"]
    errors = mean(y - y.sel(solver="simulation", drop=True))
    for method in ("mmca", "nphmf"):
        yield near(
            f"Fig. 3: `{method}` is within 0.05 of the simulation everywhere",
            errors.sel(solver=method),
            0,
            0.05,
        )
