"""Qu & Wang's claims about NIMFA's error."""

import xarray as xr

import sweep
from reproduce.claims.comparing import scenarios
from reproduce.claims.real_networks import degree_correlation
from reproduce.verdicts import Estimate, Findings, positive, zeta


def _zetas(ds: xr.Dataset, taus: list[float]) -> tuple[Estimate, Estimate]:
    """NIMFA's ζ at the given τ, and at three equal prevalences."""
    at_tau = sweep.summarize(ds).swap_dims(delta="tau").sel(tau=taus, method="nearest")
    at_prevalence = sweep.zeta_at_prevalence(ds, [0.2, 0.35, 0.5])
    return zeta(at_tau.assign_coords(tau=taus), ds.sizes["seed"]), zeta(
        at_prevalence, ds.sizes["seed"]
    )


def variance(ds: xr.Dataset) -> Findings:
    by_tau, by_prevalence = _zetas(ds, [0.5, 1, 1.5])
    yield positive("Fig. 1a: ζ falls along τ = 0.5, 1, 1.5", by_tau.falls("tau"))
    for high, low in ((1, 0), (4, 1)):
        pair = f"at v = {high} than at {low}"
        yield positive(
            f"Fig. 1b: at equal τ, ζ is larger {pair}", by_tau.gap("variance", high, low)
        )
    yield positive(
        "Fig. 2: at equal prevalence, ζ is larger at v = 4 than at 0",
        by_prevalence.gap("variance", 4, 0),
    )


def correlation(ds: xr.Dataset) -> Findings:
    by_tau, by_prevalence = _zetas(ds, [0.5, 1, 1.5, 1.8])
    at_tau = by_tau.sel(tau=[0.5, 1, 1.5])
    for parts, equal, found in (("ab", "τ", at_tau), ("cd", "prevalence", by_prevalence)):
        correlated = found.sel(shuffled=False)
        yield positive(
            f"Fig. 3{parts[0]}: at equal {equal}, α = 0.25 and 1 lower ζ against shuffled rates",
            found.sel(alpha=[0.25, 1]).gap("shuffled", True, False),
        )
        for figure, alphas in (("3", [0.25, 0.5, 1]), ("4", [-1, -0.5, -0.25])):
            along = ", ".join(map(str, alphas)).replace("-", "−")
            yield positive(
                f"Fig. {figure}{parts[1]}: at equal {equal}, ζ falls along α = {along}",
                correlated.sel(alpha=alphas).falls("alpha"),
            )
    yield positive(
        "Fig. 4a: at τ = 0.5, α = −1 raises ζ against shuffled rates",
        by_tau.sel(alpha=-1, tau=0.5).gap("shuffled", False, True),
    )
    for topology in ds["topology"].values.tolist():
        yield positive(
            f"Fig. 4a: at τ = 1.8 it may lower ζ; on `{topology}`",
            by_tau.sel(alpha=-1, tau=1.8, topology=topology).gap("shuffled", True, False),
        )
    yield positive(
        "Fig. 4c: at equal prevalence, α = −1 raises ζ against shuffled rates",
        by_prevalence.sel(alpha=-1).gap("shuffled", False, True),
    )


def airline(ds: xr.Dataset) -> Findings:
    yield degree_correlation(ds)
    by_tau, by_prevalence = _zetas(ds, sorted(ds["tau"].values))
    for name, found in zip(
        ("homogeneous", "shuffled", "original"), scenarios(by_tau, "airline"), strict=True
    ):
        yield positive(
            f"Fig. 5a: mostly, ζ falls as τ grows, with {name} rates",
            found.falls("tau"),
            mostly=True,
        )
    for part, equal, found in (("a", "τ", by_tau), ("b", "prevalence", by_prevalence)):
        homogeneous, shuffled, original = scenarios(found, "airline")
        for name, other in (("homogeneous", homogeneous), ("the original", original)):
            yield positive(
                f"Fig. 5{part}: at equal {equal}, shuffled rates give a larger ζ than {name} ones",
                shuffled.minus(other),
            )
