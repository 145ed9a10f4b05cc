"""Statistics over seeds."""

from typing import Any

import numpy as np
import xarray as xr

from sweep.analysis.datasets import (
    RUNS,
    Source,
    name_solvers_like,
    open_source,
    require_variable,
    standardize_runs,
)
from sweep.analysis.extinction import LOWERS_PREVALENCE, Survival, bound_survivors
from sweep.analysis.intervals import student, wilson
from sweep.analysis.sums import sum_over_seeds
from sweep.analysis.targets import find_missed, read_target

_COUNTS = ("count", "unsettled", "zeta_count", "missed")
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
    "prevalence_low": "lower end of the mean prevalence's 95% confidence interval",
    "prevalence_high": "upper end of the mean prevalence's 95% confidence interval",
    "zeta_stderr": "standard error of zeta",
    "missed": "1 where the mean is less precise than the sweep's target",
}


def summarize(ds: Source) -> xr.Dataset:
    """Take the statistics over the seeds that have a value.

    Parameters
    ----------
    ds
        A store's path or URL, or a dataset from `open`, `run`, `simulate` or `solve`.

    Returns
    -------
    xarray.Dataset
        The mean `prevalence`, the `survival` and the relative error `zeta`, with their standard
        errors and 95% intervals, on every axis but the seed. It is lazy if the dataset is.

    Examples
    --------
    >>> import sweep
    >>> runs = sweep.simulate({"model": "complete", "nodes": 100}, delta=50, seeds=4)
    >>> stats = sweep.summarize(runs).squeeze()
    >>> round(float(stats.prevalence), 1), float(stats.survival), int(stats["count"])
    (0.5, 1.0, 4)
    """
    source = open_source(ds)
    return name_solvers_like(summarize_runs(source), source)


def summarize_runs(source: xr.Dataset) -> xr.Dataset:
    """As `summarize`, with the solvers' dimension called `method`."""
    require_variable(source, "status", RUNS)
    data = standardize_runs(source)
    require_variable(data, "prevalence", RUNS)
    sums = sum_over_seeds(data).assign_attrs(data.attrs)
    if "nodes" in data:
        nodes = data["nodes"].fillna(np.inf)
        nodes = nodes.min("seed") if "seed" in nodes.dims else nodes
        sums = sums.assign(nodes=nodes.broadcast_like(sums["count"])).unify_chunks()
    if sums["count"].chunks is None:
        return _derive_statistics(sums.compute())
    # In one step for each chunk, since a graph of every operation takes longer than the data.
    whole = {dim: -1 for dim in ("method", "tau", *LOWERS_PREVALENCE) if dim in sums.dims}
    sums = sums.chunk({**sums["count"].chunksizes, **whole})
    template = xr.Dataset(
        {
            name: sums["count"]
            .astype(int if name in _COUNTS else float)
            .assign_attrs(long_name=text)
            for name, text in _list_statistics(data).items()
        },
        attrs=data.attrs,
    )
    found: xr.Dataset = xr.map_blocks(_derive_statistics, sums, template=template)
    return found[list(template.data_vars)]  # some versions of xarray lose the order


def _derive_statistics(sums: xr.Dataset) -> xr.Dataset:
    count, survivors, total = sums["count"], sums["survivors"], sums["y"]
    std = np.sqrt(_covariance(sums["yy"], total, total, count).clip(min=0))
    survival = survivors / _positive(count)
    # Extinct runs add nothing to the sums, so only the count changes.
    surviving_variance = _covariance(sums["yy"], total, total, survivors).clip(min=0)
    found: dict[str, Any] = {
        "prevalence": total / _positive(count),
        "std": std,
        "stderr": std / np.sqrt(_positive(count)),
        "survival": survival,
        **dict(zip(("survival_low", "survival_high"), wilson(survival, count), strict=True)),
        "surviving_prevalence": total / _positive(survivors),
        "surviving_stderr": np.sqrt(surviving_variance / _positive(survivors)),
        "count": count,
        "unsettled": sums["unsettled"],
    }
    chance = Survival.estimate(sums, _lowest_survivor(sums))
    found |= _zeta(sums, chance) | _prevalence_interval(found, chance)
    if precision := read_target(sums):
        found["missed"] = find_missed(sums, precision)
    return xr.Dataset(
        {
            name: found[name]
            .astype(int if name in _COUNTS else float)
            .transpose(*count.dims)
            .drop_attrs(deep=False)
            .assign_attrs(long_name=text)
            for name, text in _list_statistics(sums).items()
        },
        attrs=sums.attrs,
    )


def _list_statistics(data: xr.Dataset) -> dict[str, str]:
    has_target = read_target(data) is not None
    return {name: text for name, text in _LONG_NAMES.items() if name != "missed" or has_target}


def _positive(values: xr.DataArray) -> xr.DataArray:
    return values.where(values > 0)


def _covariance(
    products: xr.DataArray, one: xr.DataArray, other: xr.DataArray, count: xr.DataArray
) -> xr.DataArray:
    """From the sum of the products, and the sums of the two factors."""
    centred = products - one * other / _positive(count)
    return centred.where(abs(centred) > 1e-14 * products, 0) / _positive(count - 1)


def _lowest_survivor(sums: xr.Dataset) -> xr.DataArray:
    """Two standard deviations below the mean of the simulation's survivors."""
    total, count = sums["alive_s"], sums["alive"]
    variance = _covariance(sums["alive_ss"], total, total, count).clip(min=0)
    return (total / _positive(count) - 2 * variance**0.5).clip(min=0)


def _prevalence_interval(
    stats: dict[str, xr.DataArray], chance: Survival
) -> dict[str, xr.DataArray]:
    """Student's, but for `simulation`, whose runs may die."""
    mean, count, survivors_mean = (
        stats[k] for k in ("prevalence", "count", "surviving_prevalence")
    )
    margin = student(chance.survivors) * stats["surviving_stderr"]
    down, up = chance.widen(margin / survivors_mean)
    unseen = chance.high * bound_survivors((survivors_mean + margin).clip(max=1))
    has_survivors, is_simulated = chance.survivors > 0, mean["method"] == "simulation"
    usual = student(count) * stats["stderr"]
    low = xr.where(is_simulated, (mean / down).where(has_survivors, 0), mean - usual)
    high = xr.where(is_simulated, (mean * up).where(has_survivors, unseen), mean + usual)
    return {
        "prevalence_low": low.clip(min=0).where(count > 1),
        "prevalence_high": high.clip(max=1).where(count > 1),
    }


def _zeta(sums: xr.Dataset, chance: Survival) -> dict[str, xr.DataArray]:
    ratio, count = sums["paired_y"] / _positive(sums["alive_s"]), sums["paired"]
    # The simulation is the ratio's denominator, so its chance of survival counts the other way.
    down, up = chance.inverted().widen(student(sums["alive"]) * _relative_error(sums, "alive"))
    low, high = ratio / down - 1, ratio * up - 1
    nearest, farthest = low.clip(min=0) - high.clip(max=0), abs(high).clip(min=abs(low))
    is_other = sums["method"] != "simulation"
    return {
        "zeta": abs(ratio - 1),
        "zeta_low": (nearest * is_other).where(count > 1),
        "zeta_high": (farthest * is_other).where(count > 1),
        "zeta_count": count,
        "zeta_stderr": ratio * _relative_error(sums, "paired"),
    }


def _relative_error(sums: xr.Dataset, seeds: str) -> xr.DataArray:
    """Of the ratio of two means over the "paired" or "alive" seeds, by the delta method."""
    count, y, s = sums[seeds], sums[f"{seeds}_y"], sums["alive_s"]
    ratio = y / _positive(s)
    variance = (
        _covariance(sums[f"{seeds}_yy"], y, y, count)
        - 2 * ratio * _covariance(sums["alive_ys"], y, s, count)
        + ratio**2 * _covariance(sums["alive_ss"], s, s, count)
    )
    return ((variance.clip(min=0) * count) ** 0.5 / _positive(y)).where(y > 0, 0)
