"""Qu & Wang's claims about heterogeneous rates."""

from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

import sweep
from reproduce.claims.comparing import scenarios
from reproduce.claims.real_networks import network_claims
from reproduce.verdicts import Estimate, Findings, mean, near, positive


def small_variance(ds: xr.Dataset) -> Findings:
    y = mean(ds["prevalence"])
    yield positive("Figs. 1, 11a: y∞ falls with v", y.falls("variance"))
    yield positive(
        "Figs. 1, 11a: lognormal > gamma > symmetric, at v = 0.95",
        y.sel(variance=0.95).falls("distribution"),
    )


def large_variance(ds: xr.Dataset) -> Findings:
    y = mean(ds["prevalence"])
    yield positive(
        "Figs. 2, 11b: y∞ falls with v, up to 32",
        y.sel(delta=2, variance=slice(32)).falls("variance"),
    )
    yield positive(
        "Figs. 2, 11b: lognormal > gamma",
        y.sel(delta=2, variance=slice(1, None)).falls("distribution"),
    )
    fits: list[tuple[str, float, tuple[float, ...]]] = [
        ("lognormal", 3, (0.098, 0.045, 0.099, 0.28)), ("lognormal", 2, (0.20, 0.011, 0.21, 0.14)),
        ("gamma", 1, (0.0011, 0.055, 0.67)), ("gamma", 0.5, (0.00085, 0.053, 0.83)),
    ]  # fmt: skip
    for name, delta, c in fits:
        choice: dict[str, Any] = {"topology": "er", "distribution": name, "delta": delta}
        if name == "gamma":
            choice["variance"] = slice(16)
        ours = y.sel(**choice)
        v = ours.value["variance"]
        curve = (
            c[0] * v**2 - c[1] * v + c[2]
            if name == "gamma"
            else c[0] * np.exp(-c[1] * v) + c[2] * np.exp(-c[3] * v)
        )
        fit = sweep.fit_variance(
            ds.sel(choice), "quadratic" if name == "gamma" else "double-exponential"
        )
        found = near(
            f"Fig. 3, Table 3.1: {name}, δ = {delta}, v ≤ {int(v.max())}: fit {c} ± 0.02",
            ours,
            curve,
            0.02,
        )
        coefficients = ", ".join(f"{fit[f'c{k + 1}'].item():.2g}" for k in range(len(c)))
        yield found._replace(ours=f"{found.ours}; our fit ({coefficients})")
    lower, upper = [0.01, 0.025, 0.05, 0.1, 0.25, 0.5], [0.99, 0.98, 0.97, 0.96, 0.95]
    for table, name, variance, shares, published in (
        ("3.2", "lognormal", 16, lower, [0.00483, 0.00895, 0.0152, 0.0280, 0.0779, 0.243]),
        ("3.2", "gamma", 16, lower, [9.44e-32, 2.2e-25, 1.44e-20, 9.44e-16, 2.2e-9, 1.44e-4]),
        ("4.1", "lognormal", 16, upper, [12.1936, 7.7225, 5.7697, 4.6209, 3.8751]),
        ("4.1", "gamma", 16, upper, [19.9409, 12.9981, 9.3923, 7.1783, 5.6325]),
        ("4.1", "lognormal", 128, upper, [15.1178, 8.2133, 5.6176, 4.2063, 3.3260]),
        ("4.1", "gamma", 128, upper, [24.2306, 5.7424, 1.5509, 0.4140, 0.1507]),
    ):
        ratios = np.divide(published, sweep.rate_distribution(name, variance).quantile(shares))
        yield near(
            f"Table {table}: {name}, v = {variance}: published / exact percentiles is 1 ± 0.02",
            Estimate(ratios, 0),
            1,
            0.02,
        )


def _survival(ds: xr.Dataset, figure: str, moderate: float) -> Findings:
    y = ds["prevalence"]
    p, surviving = mean((y > 0).where(y.notnull())), mean(y.where(y > 0))
    yield positive(
        f"{figure}: p* is higher at v = {moderate} than at 0", p.gap("variance", moderate, 0)
    )
    yield positive(
        f"{figure}: p* is lower again at the largest v",
        p.gap("variance", moderate, y["variance"].max().item()),
    )
    yield positive(f"{figure}: y∞* falls with v", surviving.falls("variance"))
    yield positive(
        f"{figure}: y∞* is larger for lognormal than gamma",
        surviving.sel(variance=slice(1, None)).falls("distribution"),
    )


def survival_scale_free(ds: xr.Dataset) -> Findings:
    y = mean(ds["prevalence"]).sel(distribution="lognormal")
    yield positive("Fig. 4: y∞ is higher at v = 32 than at 0", y.gap("variance", 32, 0))
    yield from _survival(ds, "Figs. 5, 6", 32)
    p = mean((ds["prevalence"] > 0).where(ds["prevalence"].notnull()))
    for variance, high, low in ((16, "gamma", "lognormal"), (128, "lognormal", "gamma")):
        gap = p.sel(variance=variance).gap("distribution", high, low)
        yield positive(f"Fig. 6b: at v = {variance}, p* is higher for {high} than {low}", gap)


def survival_er(ds: xr.Dataset) -> Findings:
    yield from _survival(ds, "Fig. 12", 4)


def _real_network(
    ds: xr.Dataset, name: str, published: list[float], original_raises: bool
) -> Findings:
    facts = ds.sel(topology=name).isel(seed=0)
    for key, value in zip(("nodes", "links", "rate_variance"), published, strict=True):
        yield near(
            f"Table 5.1: {key} = {value} (± 0.1%)",
            Estimate(facts[key].item(), 0),
            value,
            value / 1000,
        )
    yield from network_claims(ds, name)
    y = mean(ds["prevalence"])
    homogeneous, shuffled, original = scenarios(y.sel(delta=slice(8)), name)
    yield positive("Fig. 9: homogeneous > shuffled", homogeneous.minus(shuffled))
    sign, gap = (
        (">", original.minus(shuffled)) if original_raises else ("<", shuffled.minus(original))
    )
    yield positive(f"Fig. 9: original {sign} shuffled", gap)
    homogeneous, shuffled, original = scenarios(y.sel(delta=slice(9, None)), name)
    for rival, other in (("homogeneous", homogeneous), ("shuffled", shuffled)):
        yield positive(
            f"Fig. 10: mostly, original > {rival}, at the large δ where either survives",
            original.minus(other).where(original.value + other.value > 0),
            mostly=True,
        )
    yield positive(
        "Fig. 10: homogeneous > shuffled, at the large δ where the first survives",
        homogeneous.minus(shuffled).where(homogeneous.value > 0),
    )


def airline(ds: xr.Dataset) -> Findings:
    return _real_network(ds, "airline", [3071, 15358, 0.5560], False)


def coauthors(ds: xr.Dataset) -> Findings:
    yield from _real_network(ds, "coauthors", [39577, 175692, 3.0566], True)
    homogeneous, shuffled, _ = scenarios(mean(ds["prevalence"]).sel(delta=40), "coauthors")
    yield near("Fig. 10b: the homogeneous y∞ is 0 at δ = 40", homogeneous, 0, 0)
    yield positive("Fig. 10b: shuffled > homogeneous at δ = 40", shuffled.minus(homogeneous))
    if (other := Path(ds.encoding["store"]).with_name("airline.zarr")).exists():
        yield positive(
            "§5.1: homogeneous − shuffled is larger here than on the airline network",
            _reduction(ds, "coauthors").minus(_reduction(sweep.open(other).load(), "airline")),
        )


def _reduction(ds: xr.Dataset, name: str) -> Estimate:
    homogeneous, shuffled, _ = scenarios(mean(ds["prevalence"]).sel(delta=slice(8)), name)
    return homogeneous.minus(shuffled)


def star(ds: xr.Dataset) -> Findings:
    y = ds["prevalence"]
    yield positive(
        "§4: two-point rates keep alive what homogeneous ones do not, in `nimfa`",
        mean(y).sel(solver="nimfa").gap("variance", 0.98, 0),
    )
    survival = mean(1.0 * (y > 0)).sel(solver="simulation", variance=0.98)
    yield positive(
        "§4: the same in `simulation`, for more than 0.05 of the runs",
        survival._replace(value=survival.value - 0.05),
    )
