"""Judging a claim against estimates with standard errors."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from scipy.special import ndtr, stdtrit

_SUPPORT, _REFUTATION = 2, 3  # normal deviates
REPRODUCED, NOT_REPRODUCED, UNDECIDED = "reproduced", "not reproduced", "too close to call"


class Estimate(NamedTuple):
    value: Any
    stderr: Any
    samples: Any = np.inf  # behind the standard error

    def sel(self, **choice: Any) -> "Estimate":
        return Estimate(*(part.sel(choice, drop=True) for part in self))

    def where(self, kept: xr.DataArray) -> "Estimate":
        """Just those points, as a flat list."""
        *parts, kept = xr.broadcast(*self, kept)
        return Estimate(*(part.values[kept.values] for part in parts))

    def minus(self, other: "Estimate") -> "Estimate":
        """As if independent, which overstates the error where the two share networks."""
        return Estimate(
            self.value - other.value,
            np.hypot(self.stderr, other.stderr),
            np.minimum(self.samples, other.samples),
        )

    def gap(self, dim: str, high: Any, low: Any) -> "Estimate":
        return self.sel(**{dim: high}).minus(self.sel(**{dim: low}))

    def falls(self, dim: str) -> "Estimate":
        """The drop from each value of an axis to the next."""
        earlier, later = (
            Estimate(*(part.isel({dim: span}).drop_vars(dim) for part in self))
            for span in (slice(-1), slice(1, None))
        )
        return earlier.minus(later)


class Finding(NamedTuple):
    claim: str
    ours: str
    verdict: str
    points: int = 1  # that have a value


Findings = Iterator[Finding]


def mean(values: xr.DataArray, over: str = "seed") -> Estimate:
    values = values.squeeze([d for d, n in values.sizes.items() if n == 1 and d != over], drop=True)
    count = values.count(over)
    stderr = values.std(over) / np.sqrt((count - 1).where(count > 1))
    return Estimate(values.mean(over), stderr, count)


def zeta(stats: xr.Dataset, seeds: int) -> Estimate:
    stats = stats.sel(solver="nimfa").squeeze(drop=True)
    count = xr.full_like(stats["zeta"], seeds)
    return Estimate(stats["zeta"], stats["zeta_stderr"], count)


def _measured(estimate: Estimate) -> tuple[Estimate, str]:
    """The points that have a value, and a remark on the others."""
    parts = [np.ravel(part).astype(float) for part in np.broadcast_arrays(*estimate)]
    known = np.isfinite(parts[0] + parts[1])
    remark = "" if known.all() else f", and {(~known).sum()} more without a value"
    return Estimate(*(part[known] for part in parts)), remark


def _exceeds(values: Any, points: Estimate, deviates: float) -> int:
    """How many values are as surely above 0 as that many normal deviates, by Student's t."""
    return int((values > stdtrit(points.samples - 1, ndtr(deviates)) * points.stderr).sum())


def _some(points: Estimate) -> str:
    values, errors, _ = points
    if len(values) > 4:
        spread = f" (± {errors.max():.1g} at most)" if errors.max() > 1e-12 else ""
        return f"{values.min():.3g} to {values.max():.3g}{spread}"
    return ", ".join(
        f"{v:.4g} ± {e:.1g}" if e > 1e-12 else f"{v:.6g}"
        for v, e in zip(values, errors, strict=True)
    )


def positive(claim: str, difference: Estimate, mostly: bool = False) -> Finding:
    """Whether every difference is above 0; or `mostly`, more than half of them."""
    points, remark = _measured(difference)
    count = len(points.value)
    above = _exceeds(points.value, points, _SUPPORT)
    below = _exceeds(-points.value, points, _REFUTATION)
    needed = max(1, count // 2 + 1 if mostly else count)
    refuted = below > max(0, count - needed)
    verdict = REPRODUCED if above >= needed else NOT_REPRODUCED if refuted else UNDECIDED
    ours = f"difference {_some(points)}; {above} of {count} for, {below} against{remark}"
    return Finding(claim, ours, verdict, count)


def near(claim: str, estimate: Estimate, published: Any, allowance: Any) -> Finding:
    """Whether every value is within the allowance."""
    excess, remark = _measured(estimate._replace(value=abs(estimate.value - published) - allowance))
    count, within = len(excess.value), int((excess.value <= 0).sum())
    refuted = _exceeds(excess.value, excess, _REFUTATION)
    verdict = REPRODUCED if within == count > 0 else NOT_REPRODUCED if refuted else UNDECIDED
    return Finding(
        claim,
        f"{_some(_measured(estimate)[0])}; {within} of {count} within{remark}",
        verdict,
        count,
    )
