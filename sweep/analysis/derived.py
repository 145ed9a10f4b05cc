"""Quantities derived from whole curves."""

from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike, NDArray

from sweep.analysis.datasets import (
    RUNS,
    Source,
    name_solvers_like,
    open_source,
    pick_method,
    require_variable,
    standardize_runs,
    with_delta_dim,
)
from sweep.analysis.degrees import sum_by_degree
from sweep.analysis.summary import summarize_runs
from sweep.errors import InputError
from sweep.spelling import match_name

_COEFFICIENTS = {"double-exponential": 4, "quadratic": 3}


def zeta_at_prevalence(ds: Source, prevalence: ArrayLike) -> xr.Dataset:
    """Give ζ and its interval where the simulated prevalence has the given values.

    Parameters
    ----------
    ds
        A store's path or URL, or its dataset.
    prevalence
        One value or several. Outside the prevalences that were simulated, the result is NaN.

    Returns
    -------
    xarray.Dataset
        `zeta`, `zeta_low`, `zeta_high` and `zeta_stderr`, interpolated along δ.

    Examples
    --------
    >>> import sweep
    >>> graph = {"model": "complete", "nodes": 50}
    >>> ds = sweep.simulate(graph, solvers=["simulation", "nimfa"], delta=[10, 20], seeds=4)
    >>> bool(sweep.zeta_at_prevalence(ds, 0.7).zeta.sel(solver="nimfa").item() < 0.1)
    True
    """
    source, levels = open_source(ds), np.array(prevalence, float, ndmin=1)
    stats = summarize_runs(_require_curve(source)).compute()

    def along_curve(zeta: NDArray[Any], simulated: NDArray[Any]) -> NDArray[Any]:
        order = [k for k in np.argsort(simulated) if np.isfinite(zeta[k])]
        if not order:
            return levels * np.nan
        return np.asarray(np.interp(levels, simulated[order], zeta[order], np.nan, np.nan))

    found: xr.Dataset = xr.apply_ufunc(
        along_curve, stats[["zeta", "zeta_low", "zeta_high", "zeta_stderr"]],
        pick_method(stats, "simulation")["prevalence"], input_core_dims=[["delta"], ["delta"]],
        output_core_dims=[["prevalence"]], vectorize=True,
    )  # fmt: skip
    return name_solvers_like(found.assign_coords(prevalence=levels), source)


def susceptibility_threshold(ds: Source) -> xr.DataArray:
    """Give τ at the peak over δ of the mean susceptibility of `quasistationary`.

    Parameters
    ----------
    ds
        A store's path or URL, or its dataset.

    Returns
    -------
    xarray.DataArray
        τ at each point of the other axes; NaN where the peak is at an end of the grid.

    Examples
    --------
    >>> import sweep
    >>> graph = {"model": "complete", "nodes": 20}
    >>> ds = sweep.simulate(graph, "quasistationary", delta=[4, 9, 13, 17, 40], seeds=4)
    >>> bool(0.05 < sweep.susceptibility_threshold(ds) < 0.1)
    True
    """
    data = pick_method(standardize_runs(open_source(ds)), "quasistationary")
    data = _require_curve(data).sortby("delta")
    deltas = data["delta"].values

    def peak(curve: NDArray[Any]) -> float:
        known = np.flatnonzero(np.isfinite(curve))
        if len(known) < 3 or (top := int(curve[known].argmax())) in (0, len(known) - 1):
            return np.nan
        near = known[top - 1 : top + 2]
        square, linear, _ = np.polyfit(deltas[near], curve[near], 2)
        return float(-linear / (2 * square))

    mean = require_variable(data, "susceptibility", RUNS).mean("seed").compute()
    critical = xr.apply_ufunc(peak, mean, input_core_dims=[["delta"]], vectorize=True)
    threshold: xr.DataArray = data.coords.get("beta", 1.0) / critical
    return threshold.rename("threshold").assign_attrs(long_name="critical effective infection rate")


def by_degree(ds: Source) -> xr.Dataset:
    """Average the nodes of each degree over all seeds. The sweep must record `nodes`.

    Parameters
    ----------
    ds
        A store's path or URL, or its dataset.

    Returns
    -------
    xarray.Dataset
        The mean `prevalence` at each `degree`, and the `count` of the values behind it.

    Examples
    --------
    >>> import sweep
    >>> ds = sweep.solve({"model": "star", "nodes": 5}, delta=1, nodes=True)
    >>> sweep.by_degree(ds)["count"].values.tolist()
    [4, 1]
    """
    source = open_source(ds)
    data = standardize_runs(source)
    values = require_variable(data, "node_prevalence", "nodes = true under [record]")
    degrees = require_variable(data, "node_degree", "nodes = true under [record]")
    total, count = sum_by_degree(values, degrees)
    found = xr.Dataset({"prevalence": total / count.where(count > 0), "count": count})
    if not {"method", "solver"} & set(source.dims):
        return found.squeeze("method")
    return name_solvers_like(found, source)


def fit_variance(ds: Source, form: str) -> xr.Dataset:
    """Fit the mean prevalence against the variance v of the rates, by least squares.

    Parameters
    ----------
    ds
        A store's path or URL, or its dataset.
    form
        "double-exponential" for c1 exp(−c2 v) + c3 exp(−c4 v), with c2 ≤ c4, or "quadratic" for
        c1 v² − c2 v + c3.

    Returns
    -------
    xarray.Dataset
        The coefficients, and the `rms` residual.

    Examples
    --------
    >>> import sweep
    >>> ds = sweep.solve({"model": "ring", "nodes": 50}, delta=1, variance=[0, 1, 2, 4])
    >>> list(sweep.fit_variance(ds, "quadratic").data_vars)
    ['c1', 'c2', 'c3', 'rms']
    """
    from scipy.optimize import least_squares

    form = match_name("form", form, _COEFFICIENTS)
    source, count = open_source(ds), _COEFFICIENTS[form]
    means = summarize_runs(source)["prevalence"].compute()
    if means.sizes.get("variance", 1) < count:
        raise InputError(f"the {form} fit needs at least {count} variances; extend the sweep")

    def fit(curve: NDArray[Any]) -> NDArray[Any]:
        v, y = means["variance"].values[np.isfinite(curve)], curve[np.isfinite(curve)]
        if len(y) < count:
            return np.full(count + 1, np.nan)
        if form == "quadratic":
            c = np.polyfit(v, y, 2)
            return np.array([c[0], -c[1], c[2], np.std(np.polyval(c, v) - y)])
        start = [y.max() / 2 + 1e-9, 1 / v.max(), y.max() / 2 + 1e-9, 10 / v.max()]
        best = least_squares(
            lambda c: c[0] * np.exp(-c[1] * v) + c[2] * np.exp(-c[3] * v) - y, start,
            bounds=(0, np.inf), xtol=1e-12, ftol=1e-12, gtol=1e-12,
        )  # fmt: skip
        c = best.x if best.x[1] <= best.x[3] else np.roll(best.x, 2)
        return np.append(c, np.sqrt(np.mean(best.fun**2)))

    found: xr.DataArray = xr.apply_ufunc(
        fit, means, input_core_dims=[["variance"]], output_core_dims=[["part"]], vectorize=True
    )
    names = [f"c{k + 1}" for k in range(count)] + ["rms"]
    return name_solvers_like(found.assign_coords(part=names).to_dataset("part"), source)


def _require_curve(data: xr.Dataset) -> xr.Dataset:
    data = with_delta_dim(data)
    if data.sizes.get("delta", 1) < 2:
        raise InputError("this follows a curve over δ, and the dataset has one δ; give it several")
    return data
