"""The papers' claims: a function for each config, named after it."""

import json
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import xarray as xr

import sweep
from reproduce.network_claims import network_claims
from reproduce.verdicts import Estimate, Finding, mean, near, positive, zeta

Findings = Iterator[Finding]


def _zetas(ds: xr.Dataset, taus: list[float]) -> tuple[Estimate, Estimate]:
    """NIMFA's ζ at the given τ, and at three equal prevalences."""
    at_tau = sweep.summarize(ds).swap_dims(delta="tau").sel(tau=taus, method="nearest")
    return zeta(at_tau), zeta(sweep.zeta_at_prevalence(ds, [0.2, 0.35, 0.5]))


def accuracy_variance(ds: xr.Dataset) -> Findings:
    by_tau, by_prevalence = _zetas(ds, [0.5, 1, 1.5])
    yield positive("Fig. 1a: ζ falls as τ grows (τ = 0.5, 1, 1.5)", by_tau.falls("tau"))
    for high, low in ((1, 0), (4, 1)):
        pair = f"at v = {high} than at {low}"
        yield positive(
            f"Fig. 1b: at equal τ, ζ is larger {pair}", by_tau.gap("variance", high, low)
        )
    yield positive(
        "Fig. 2: at equal prevalence, ζ is larger at v = 4 than at 0",
        by_prevalence.gap("variance", 4, 0),
    )


def accuracy_correlation(ds: xr.Dataset) -> Findings:
    for parts, equal, found in zip(
        ("ab", "cd"), ("τ = 0.5", "equal prevalence"), _zetas(ds, [0.5]), strict=True
    ):
        correlated = found.sel(shuffled=False)
        yield positive(
            f"Fig. 3{parts[0]}: at {equal}, α = 0.25 and 1 lower ζ against shuffled rates",
            found.sel(alpha=[0.25, 1]).gap("shuffled", True, False),
        )
        yield positive(
            f"Fig. 3{parts[1]}: at {equal}, ζ is lower at α = 1 than at 0.25",
            correlated.gap("alpha", 0.25, 1),
        )
        yield positive(
            f"Fig. 4{parts[0]}: at {equal}, α = −1 raises ζ against shuffled rates",
            found.sel(alpha=-1).gap("shuffled", False, True),
        )
        yield positive(
            f"Fig. 4{parts[1]}: at {equal}, ζ is higher at α = −1 than at −0.25",
            correlated.gap("alpha", -1, -0.25),
        )


def _scenarios(found: Estimate, name: str) -> tuple[Estimate, Estimate, Estimate]:
    """Homogeneous, shuffled and original rates."""
    weighted = found.sel(topology=name)
    homogeneous = found.sel(topology=f"{name}-unweighted", shuffled=False)
    return homogeneous, weighted.sel(shuffled=True), weighted.sel(shuffled=False)


def accuracy_airline(ds: xr.Dataset) -> Findings:
    for part, equal, found in zip(
        "ab", ("τ", "prevalence"), _zetas(ds, [0.125, 0.25, 0.5]), strict=True
    ):
        homogeneous, shuffled, original = _scenarios(found, "airline")
        for name, other in (("homogeneous", homogeneous), ("the original", original)):
            yield positive(
                f"Fig. 5{part}: at equal {equal}, shuffled rates give a larger ζ than {name} ones",
                shuffled.minus(other),
            )


def rates_small_variance(ds: xr.Dataset) -> Findings:
    y = mean(ds["prevalence"])
    yield near("Fig. 1: y∞ spans 0.36 to 0.42 on ER (± 0.01)", y.sel(topology="er"), 0.39, 0.04)
    yield positive("Figs. 1, 11a: y∞ falls with v", y.falls("variance"))
    yield positive(
        "Figs. 1, 11a: lognormal > gamma > symmetric, at v = 0.95",
        y.sel(variance=0.95).falls("distribution"),
    )


def rates_large_variance(ds: xr.Dataset) -> Findings:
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


def rates_survival_scale_free(ds: xr.Dataset) -> Findings:
    yield near(
        "Fig. 4: y∞ stays below 0.012",
        mean(ds["prevalence"]).sel(distribution="lognormal"),
        0,
        0.012,
    )
    yield from _survival(ds, "Figs. 5, 6", 32)
    p = mean((ds["prevalence"] > 0).where(ds["prevalence"].notnull()))
    for variance, high, low in ((16, "gamma", "lognormal"), (128, "lognormal", "gamma")):
        gap = p.sel(variance=variance).gap("distribution", high, low)
        yield positive(f"Fig. 6b: at v = {variance}, p* is higher for {high} than {low}", gap)


def rates_survival_er(ds: xr.Dataset) -> Findings:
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
    homogeneous, shuffled, original = _scenarios(y.sel(delta=slice(8)), name)
    yield positive("Fig. 9: homogeneous > shuffled", homogeneous.minus(shuffled))
    sign, gap = (
        (">", original.minus(shuffled)) if original_raises else ("<", shuffled.minus(original))
    )
    yield positive(f"Fig. 9: original {sign} shuffled", gap)
    homogeneous, shuffled, original = _scenarios(y.sel(delta=slice(9, None)), name)
    yield positive("Fig. 10: original > homogeneous, at large δ", original.minus(homogeneous))
    if original_raises:
        yield positive(
            "Fig. 10b: shuffled > homogeneous at δ = 40", shuffled.minus(homogeneous).sel(delta=40)
        )


def rates_airline(ds: xr.Dataset) -> Findings:
    return _real_network(ds, "airline", [3071, 15358, 0.5560], False)


def rates_coauthors(ds: xr.Dataset) -> Findings:
    return _real_network(ds, "coauthors", [39577, 175692, 3.0566], True)


def rates_star(ds: xr.Dataset) -> Findings:
    y = mean(ds["prevalence"])
    for method in ("nimfa", "simulation"):
        yield positive(
            f"§4: two-point rates keep alive what homogeneous ones do not, in `{method}`",
            y.sel(method=method).gap("variance", 0.98, 0),
        )


def _closer(ds: xr.Dataset, better: str, worse: str) -> Estimate:
    """How much nearer the simulation one method is than another, averaged over β and δ."""
    y = ds["prevalence"]
    errors = abs(y - y.sel({"method": "simulation"}, drop=True)).mean(["beta", "delta"])
    return mean(
        errors.sel({"method": worse}, drop=True) - errors.sel({"method": better}, drop=True)
    )


def nphmf_methods(ds: xr.Dataset) -> Findings:
    yield positive("Fig. 1: MMCA is nearer the simulation than npHMF", _closer(ds, "mmca", "nphmf"))
    yield positive("Fig. 1: npHMF is nearer than HMF", _closer(ds, "nphmf", "hmf"))


def nphmf_nodes(ds: xr.Dataset) -> Findings:
    y = sweep.by_degree(ds)["prevalence"]
    gap = y.sel({"method": "nphmf"}) - y.sel({"method": "simulation"})
    error = ds["stderr"].sel({"method": "simulation"}).mean().item()
    yield near("Fig. 2: npHMF is within 0.05 of each degree's mean", Estimate(gap, error), 0, 0.05)


def nphmf_phase_diagram(ds: xr.Dataset) -> Findings:
    y = ds["prevalence"]
    errors = mean(y - y.sel({"method": "simulation"}, drop=True))
    for method in ("mmca", "nphmf"):
        yield near(
            f"Fig. 3: `{method}` is within 0.05 of the simulation everywhere",
            errors.sel(method=method),
            0,
            0.05,
        )


def _modified_is_closer(ds: xr.Dataset, figure: str) -> Finding:
    return positive(
        f"{figure}: eq. 2 is nearer the simulation than eq. 1",
        _closer(ds, "modified-mean-field", "mean-field"),
    )


def comparison_steady_state(ds: xr.Dataset) -> Findings:
    regular = mean(ds["prevalence"]).sel(
        method="simulation", topology="regular-degree=10", delta=0.1 / 0.3
    )
    yield near("Fig. 1: ρ = 0.56747 (± 0.001) at k = 10, τ = 0.3", regular, 0.56747, 0.001)
    yield _modified_is_closer(ds, "Figs. 1, 4")


def comparison_trajectories(ds: xr.Dataset) -> Findings:
    points = [figure["sel"] for figure in json.loads(ds.attrs["config"])["figure"]]
    for letter, point in zip("abcd", points, strict=True):
        yield _modified_is_closer(
            ds.sel({dim: [value] for dim, value in point.items()}), f"Fig. 3{letter}"
        )


def comparison_small_world(ds: xr.Dataset) -> Findings:
    yield _modified_is_closer(ds, "Fig. 5")
    yield positive(
        "Fig. 5: eq. 2's error falls as rewiring grows",
        mean(
            abs(
                ds["prevalence"].sel({"method": "modified-mean-field"})
                - ds["prevalence"].sel({"method": "simulation"})
            )
        ).falls("topology"),
    )


def findings(study: str, ds: xr.Dataset) -> list[Finding]:
    claims: Callable[[xr.Dataset], Findings] = globals()[study.replace("/", "_").replace("-", "_")]
    return list(claims(ds.load()))
