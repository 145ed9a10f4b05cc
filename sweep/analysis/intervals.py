"""95% confidence intervals over seeds."""

import numpy as np
import xarray as xr

_UPPER = 0.975


def student(count: xr.DataArray) -> xr.DataArray:
    """The standard errors that a mean of `count` values may be off by; NaN below two values."""
    from scipy.special import stdtrit

    found: xr.DataArray = xr.apply_ufunc(stdtrit, (count - 1).where(count > 1), _UPPER)
    return found


def wilson(share: xr.DataArray, count: xr.DataArray) -> tuple[xr.DataArray, xr.DataArray]:
    """Unlike share ± standard errors, it keeps a width where all runs survive or none does."""
    from scipy.special import ndtri

    prior = ndtri(_UPPER) ** 2 / count.where(count > 0)
    centre = share + prior / 2
    margin = np.sqrt(prior * (share * (1 - share) + prior / 4))
    low, high = (centre - margin) / (1 + prior), (centre + margin) / (1 + prior)
    return low.where(share != 0, 0), high.where(share != 1, 1)


def clopper_pearson(hits: xr.DataArray, count: xr.DataArray) -> tuple[xr.DataArray, xr.DataArray]:
    """For a share. Wilson's covers as little as 84% where about one hit is expected; this never."""
    from scipy.special import betaincinv

    misses = count - hits
    low = xr.apply_ufunc(betaincinv, hits, misses + 1, 1 - _UPPER)
    high = xr.apply_ufunc(betaincinv, hits + 1, misses, _UPPER)
    return low.where(hits > 0, 0), high.where(misses > 0, 1)


def combine_factors(one: xr.DataArray, other: xr.DataArray) -> xr.DataArray:
    """By what factor a product may be off, given those, each 1 or more, of its two parts.

    Their logarithms add as independent errors do (Zou & Donner's recovery of variance estimates).
    """
    return xr.DataArray(np.exp(np.hypot(np.log(one), np.log(other))))
