"""Statistics over seeds."""

from typing import Any

import numpy as np
import xarray as xr

from sweep.analysis.selection import Source, dataset, one_method
from sweep.store.variables import Status

_LONG_NAMES = {
    "prevalence": "mean prevalence, extinct runs counted as 0",
    "std": "standard deviation of the prevalence over seeds",
    "stderr": "standard error of the mean prevalence",
    "survival": "share of the runs that survive",
    "surviving_prevalence": "mean prevalence of the surviving runs",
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
    data = data.expand_dims([dim for dim in ("method", "seed") if dim not in data.dims])
    values = data["prevalence"]
    count = values.notnull().sum("seed")
    total, survivors = values.sum("seed"), (values > 0).sum("seed")
    std = np.sqrt(_covariance(values, values, count).clip(min=0))
    simulated = values.isel(method=0, drop=True) * np.nan
    if "simulation" in data["method"].values.tolist():
        simulated = one_method(data, "simulation")["prevalence"]
    found: dict[str, Any] = {
        "prevalence": total / _positive(count),
        "std": std,
        "stderr": std / np.sqrt(_positive(count)),
        "survival": survivors / _positive(count),
        "surviving_prevalence": total / _positive(survivors),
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
    from scipy.special import stdtrit

    both = values.notnull() & simulated.notnull()
    method, truth, count = values.where(both), simulated.where(both), both.sum("seed")
    total = _positive(truth.sum("seed"))
    ratio = method.sum("seed") / total
    variance = (
        _covariance(method, method, count)
        - 2 * ratio * _covariance(method, truth, count)
        + ratio**2 * _covariance(truth, truth, count)
    )
    student = xr.apply_ufunc(stdtrit, _positive(count - 1), 0.975, dask="allowed")
    margin = student * np.sqrt(variance.clip(min=0) * count) / total
    zeta = abs(ratio - 1)
    low = (zeta - margin).clip(min=0)
    return {"zeta": zeta, "zeta_low": low, "zeta_high": zeta + margin, "zeta_count": count}
