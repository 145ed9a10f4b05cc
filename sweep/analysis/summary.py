"""Statistics over seeds."""

from typing import Any

import numpy as np
import xarray as xr

from sweep.analysis.intervals import student, wilson
from sweep.analysis.selection import RUNS, Source, dataset, one_method, variable
from sweep.store.variables import Status

_LONG_NAMES = {
    "prevalence": "mean prevalence, extinct runs counted as 0",
    "std": "standard deviation of the prevalence over seeds",
    "stderr": "standard error of the mean prevalence",
    "survival": "share of the runs that survive",
    "survival_low": "lower end of that share's 95% confidence interval",
    "survival_high": "upper end of that share's 95% confidence interval",
    "surviving_prevalence": "mean prevalence of the surviving runs",
    "surviving_stderr": "standard error of the surviving runs' mean prevalence",
    "count": "seeds with a value",
    "unsettled": "seeds among those that are unsettled",
    "zeta": "relative error against simulation",
    "zeta_low": "lower end of zeta's 95% confidence interval",
    "zeta_high": "upper end of zeta's 95% confidence interval",
    "zeta_count": "seeds that both the method and the simulation have finished",
}


def summarize(ds: Source) -> xr.Dataset:
    """The statistics over the seeds that have a value. Lazy where the dataset is."""
    data = dataset(ds)
    variable(data, "status", RUNS)
    data = data.expand_dims([dim for dim in ("method", "seed") if dim not in data.dims])
    values = data["prevalence"]
    count = values.notnull().sum("seed")
    total, survivors = values.sum("seed"), (values > 0).sum("seed")
    std = np.sqrt(_covariance(values, values, count).clip(min=0))
    survival = survivors / _positive(count)
    # Extinct runs add nothing to the sums, so only the count changes.
    surviving_variance = _covariance(values, values, survivors).clip(min=0)
    simulated = values.isel(method=0, drop=True) * np.nan
    if "simulation" in data["method"].values.tolist():
        simulated = one_method(data, "simulation")["prevalence"]
    found: dict[str, Any] = {
        "prevalence": total / _positive(count),
        "std": std,
        "stderr": std / np.sqrt(_positive(count)),
        "survival": survival,
        **dict(zip(("survival_low", "survival_high"), wilson(survival, count), strict=True)),
        "surviving_prevalence": total / _positive(survivors),
        "surviving_stderr": np.sqrt(surviving_variance / _positive(survivors)),
        "count": count,
        "unsettled": (data["status"] == int(Status.UNSETTLED)).sum("seed"),
    } | _zeta(values, simulated)
    return xr.Dataset(
        {
            name: array.transpose(*count.dims)
            .drop_attrs(deep=False)
            .assign_attrs(long_name=_LONG_NAMES[name])
            for name, array in found.items()
        },
        attrs=data.attrs,
    )


def _positive(values: xr.DataArray) -> xr.DataArray:
    return values.where(values > 0)


def _covariance(one: xr.DataArray, other: xr.DataArray, count: xr.DataArray) -> xr.DataArray:
    """From sums alone, so that each chunk is read once."""
    products = (one * other).sum("seed")
    centred = products - one.sum("seed") * other.sum("seed") / _positive(count)
    return centred.where(abs(centred) > 1e-14 * products, 0) / _positive(count - 1)


def _zeta(values: xr.DataArray, simulated: xr.DataArray) -> dict[str, xr.DataArray]:
    """The interval is Student's, for the ratio of two paired means by the delta method."""
    both = values.notnull() & simulated.notnull()
    method, truth, count = values.where(both), simulated.where(both), both.sum("seed")
    total = _positive(truth.sum("seed"))
    ratio = method.sum("seed") / total
    variance = (
        _covariance(method, method, count)
        - 2 * ratio * _covariance(method, truth, count)
        + ratio**2 * _covariance(truth, truth, count)
    )
    margin = student(count) * np.sqrt(variance.clip(min=0) * count) / total
    zeta = abs(ratio - 1)
    low = (zeta - margin).clip(min=0)
    return {"zeta": zeta, "zeta_low": low, "zeta_high": zeta + margin, "zeta_count": count}
