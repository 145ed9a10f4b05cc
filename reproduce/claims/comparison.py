"""Zhang, Lu & Yang's claims about two mean-field equations."""

import json

import xarray as xr

from reproduce.claims.comparing import closer, error
from reproduce.verdicts import Finding, Findings, mean, near, positive


def _modified_is_closer(ds: xr.Dataset, figure: str) -> Finding:
    return positive(
        f"{figure}: eq. 2 is nearer the simulation than eq. 1",
        closer(ds, "modified-mean-field", "mean-field"),
    )


def steady_state(ds: xr.Dataset) -> Findings:
    regular = mean(ds["prevalence"]).sel(
        solver="simulation", topology="regular-degree=10", delta=0.1 / 0.3
    )
    yield near("Fig. 1: ρ = 0.56747 (± 0.001) at k = 10, τ = 0.3", regular, 0.56747, 0.001)
    yield _modified_is_closer(ds, "Figs. 1, 4")
    errors = mean(error(ds, "mean-field").sel(delta=slice(0.5)))
    er = errors.sel(topology="er-mean_degree=10")
    yield positive(
        "Fig. 1: from τ = 0.2, eq. 1 is nearer on the regular network than on ER",
        er.minus(errors.sel(topology="regular-degree=10")),
    )
    yield positive(
        "Fig. 1: from τ = 0.2, eq. 1's error on ER falls as τ grows",
        er.sel(delta=slice(None, None, -1)).falls("delta"),
    )
    thresholds = ds["threshold"].sel(topology="regular-degree=10")
    ratio = thresholds.sel(solver="modified-mean-field") * 10
    yield near("Fig. 4: eq. 2's threshold times ⟨k⟩ is 1 (± 1%)", mean(ratio), 1, 0.01)


def trajectories(ds: xr.Dataset) -> Findings:
    figures = json.loads(ds.attrs["config"])["figure"]
    points = [ds.sel({dim: [value] for dim, value in f["sel"].items()}) for f in figures]
    for letter, point in zip("abcd", points, strict=True):
        yield _modified_is_closer(point, f"Fig. 3{letter}")
    rising = xr.concat([point.isel(delta=0, drop=True) for point in points[::-1]], "beta", "all")
    y = rising["prevalence"]
    gap = y.sel(solver="mean-field") - y.sel(solver="modified-mean-field")
    yield positive("Fig. 3: the two equations come closer as β grows", mean(gap).falls("beta"))
    yield positive(
        "Fig. 3: eq. 2's error falls as β grows",
        mean(error(rising, "modified-mean-field")).falls("beta"),
    )


def small_world(ds: xr.Dataset) -> Findings:
    yield _modified_is_closer(ds, "Fig. 5")
    yield positive(
        "Fig. 5: eq. 2's error falls as rewiring grows",
        mean(error(ds, "modified-mean-field")).falls("topology"),
    )
