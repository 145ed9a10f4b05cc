"""The findings of all points as one dataset."""

from typing import Any

import numpy as np
import xarray as xr

from sweep.spec.coordinates import grid_coordinates
from sweep.spec.description import Description
from sweep.thresholds.limit import extrapolate, list_families
from sweep.thresholds.points import SIMULATOR, list_point_dims, list_points
from sweep.thresholds.rounds import Finding

ESTIMATE = ("tau_c", "low", "high")
LIMIT = ("limit", "limit_low", "limit_high")
_LONG_NAMES = {
    "tau_c": "effective infection rate at the peak of the mean susceptibility",
    "low": "lower end of tau_c's 95% confidence interval",
    "high": "upper end of tau_c's 95% confidence interval",
    "verdict": "how the search ended",
    "failure": "why a run failed",
    "approximation": "the solver's threshold",
    "limit": "tau_c of such a network as its size grows without bound",
    "limit_low": "lower end of that limit's 95% confidence interval",
    "limit_high": "upper end of that limit's 95% confidence interval",
    "curve_tau": "effective infection rate at which the susceptibility was measured",
    "curve_susceptibility": "mean susceptibility there",
    "curve_stderr": "its standard error",
}


def gather_answers(
    description: Description, findings: list[Finding], tolerance: float
) -> xr.Dataset:
    dims, known = list_point_dims(description), grid_coordinates(description)
    solvers = [name for name in description.axes["method"] if name != SIMULATOR]
    length = max(len(finding.curve.x) if finding.curve else 1 for finding in findings)
    rows = [
        _describe_finding(finding, dict(point).get("beta", 1), solvers, length)
        for point, finding in zip(list_points(description), findings, strict=True)
    ]
    coords: dict[str, Any] = {dim: tuple(known[dim]) for dim in dims}
    answers = xr.Dataset(coords=coords | {"solver": np.array(solvers, object)})
    shape = [answers.sizes[dim] for dim in dims]
    for name, first in rows[0].items():
        values = np.array([row[name] for row in rows], object if isinstance(first, str) else float)
        inner = ["solver" if name == "approximation" else "level"] * (values.ndim - 1)
        answers[name] = [*dims, *inner], values.reshape(*shape, *values.shape[1:])
    _add_limits(answers, description)
    for name in map(str, answers.data_vars):
        answers[name].attrs["long_name"] = _LONG_NAMES[name]
    answers["tau_c"].attrs["tolerance"] = tolerance
    return answers.assign_attrs(title=description.title)


def _describe_finding(
    finding: Finding, beta: float, solvers: list[str], length: int
) -> dict[str, Any]:
    best, low, high = beta / np.exp(finding.interval or [np.nan] * 3)
    levels = np.full((3, length), np.nan)
    if curve := finding.curve:
        mean = np.exp(curve.y)
        measured = np.array([beta / np.exp(curve.x), mean, mean * curve.variance**0.5])
        levels[:, : len(mean)] = measured[:, ::-1]
    return {
        "tau_c": best,
        "low": high,  # τ falls as δ rises
        "high": low,
        "verdict": finding.verdict.value,
        "failure": finding.failure,
        "approximation": [finding.approximations.get(name, np.nan) for name in solvers],
        **dict(zip(("curve_tau", "curve_susceptibility", "curve_stderr"), levels, strict=True)),
    }


def _add_limits(answers: xr.Dataset, description: Description) -> None:
    """Every member of a family of sizes gets the family's limit."""
    labels, found = description.axes["topology"], np.array([answers[k].values for k in ESTIMATE])
    limits, has_family = np.full(found.shape, np.nan), False
    for family in list_families({label: description.topologies[label] for label in labels}):
        members = [labels.index(label) for label in family]
        nodes = np.array([description.topologies[label].size[0] for label in family], float)
        has_family |= len(set(nodes)) > 1
        for place in np.ndindex(found.shape[2:]):
            estimates = found[:, members, *place]
            # To leave out the sizes without a single peak would hide that the peak changes.
            if np.isfinite(estimates).all():
                limits[:, members, *place] = np.array(extrapolate(nodes, *estimates))[:, None]
    for name, values in zip(LIMIT, limits, strict=True) if has_family else ():
        answers[name] = answers["tau_c"].dims, values
