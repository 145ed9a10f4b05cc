"""Judging a claim against estimates with standard errors."""

from typing import Any, NamedTuple

import numpy as np
import xarray as xr


class Estimate(NamedTuple):
    value: Any
    stderr: Any

    def sel(self, **choice: Any) -> "Estimate":
        return Estimate(self.value.sel(choice, drop=True), self.stderr.sel(choice, drop=True))

    def minus(self, other: "Estimate") -> "Estimate":
        """As if independent, which overstates the error where the two share networks."""
        return Estimate(self.value - other.value, np.hypot(self.stderr, other.stderr))

    def gap(self, dim: str, high: Any, low: Any) -> "Estimate":
        return self.sel(**{dim: high}).minus(self.sel(**{dim: low}))

    def falls(self, dim: str) -> "Estimate":
        """The drop from each value of an axis to the next."""
        earlier = Estimate(*(part.shift({dim: 1}) for part in self))
        return earlier.minus(self)


class Finding(NamedTuple):
    claim: str
    ours: str
    verdict: str


def mean(values: xr.DataArray) -> Estimate:
    values = values.squeeze(
        [d for d, n in values.sizes.items() if n == 1 and d != "seed"], drop=True
    )
    count = values.count("seed")
    return Estimate(values.mean("seed"), values.std("seed") / np.sqrt((count - 1).where(count > 1)))


def zeta(stats: xr.Dataset) -> Estimate:
    stats = stats.sel({"method": "nimfa"}).squeeze(drop=True)
    return Estimate(stats["zeta"], (stats["zeta_high"] - stats["zeta"]) / 1.96)


def _points(estimate: Estimate) -> tuple[Any, Any]:
    values, errors = (np.ravel(part) for part in np.broadcast_arrays(*estimate))
    known = np.isfinite(values + errors)
    return values[known], errors[known]


def _some(values: Any, errors: Any) -> str:
    if len(values) > 4:
        return f"{values.min():.3g} to {values.max():.3g} (± {errors.max():.1g} at most)"
    return ", ".join(
        f"{v:.{4 if e else 6}g} ± {round(e, 12):.1g}" for v, e in zip(values, errors, strict=True)
    )


def positive(claim: str, difference: Estimate) -> Finding:
    """Reproduced if every difference is two standard errors above 0; not, if any is three below."""
    values, errors = _points(difference)
    above, below = int((values > 2 * errors).sum()), int((values < -3 * errors).sum())
    verdict = "reproduced" if above == len(values) > 0 else "too close to call"
    ours = f"difference {_some(values, errors)}; {above} of {len(values)} for, {below} against"
    return Finding(claim, ours, "not reproduced" if below else verdict)


def near(claim: str, estimate: Estimate, published: Any, allowance: Any) -> Finding:
    """Reproduced if every value is within the allowance; not, if any is three errors beyond it."""
    excess, errors = _points(Estimate(abs(estimate.value - published) - allowance, estimate.stderr))
    verdict = "reproduced" if len(excess) and (excess <= 0).all() else "too close to call"
    ours = f"{_some(*_points(estimate))}; {(excess <= 0).sum()} of {len(excess)} within"
    return Finding(claim, ours, "not reproduced" if (excess > 3 * errors).any() else verdict)
