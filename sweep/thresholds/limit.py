"""The threshold of a very large network, from those at several sizes."""

import json
from collections import defaultdict
from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy.special import chdtri

from sweep.spec.topology import Topology

# τ_c(N) = limit + a / N^b. The exponent is 1/2 on most random networks, 0.68 on a square lattice,
# 0.91 on a ring, about 1 on a complete graph, and as low as 1/6 where the largest hub decides.
_EXPONENTS = np.linspace(0.15, 1.5, 28)
_USUAL_EXPONENT = 0.5
_Z = 1.96
_MISFIT_RISK = 0.01


def list_families(topologies: Mapping[str, Topology]) -> list[list[str]]:
    """The labels of models that differ in nothing but their size."""
    families = defaultdict(list)
    for label, topology in topologies.items():
        if topology.model is not None:
            families[json.dumps(_describe_kind(topology), sort_keys=True)].append(label)
    return list(families.values())


def _describe_kind(topology: Topology) -> dict[str, Any]:
    kind = topology.definition
    if "parameters" in kind:
        kind = {"model": kind["model"], **kind["parameters"]}
    kind = {key: value for key, value in kind.items() if key != "nodes"}
    if isinstance(shape := kind.get("shape"), list | tuple):
        kind["shape"] = [side / max(shape) for side in shape]
    return kind


def extrapolate(nodes: Any, tau: Any, low: Any, high: Any) -> tuple[float, float, float]:
    """The limit and its 95% interval, which allows for every exponent that fits.

    NaN with fewer than two sizes, or if no power law fits.
    """
    if len(set(nodes)) < 2:
        return np.nan, np.nan, np.nan
    error = (high - low) / (2 * _Z)
    limits, variances, misfits = np.zeros((3, len(_EXPONENTS)))
    for k, exponent in enumerate(_EXPONENTS):
        design = np.column_stack([np.ones(len(nodes)), (nodes / min(nodes)) ** -exponent])
        solver = np.linalg.pinv(design / error[:, None])
        fitted = solver @ (tau / error)
        limits[k], variances[k] = fitted[0], solver[0] @ solver[0]
        misfits[k] = (((design @ fitted - tau) / error) ** 2).sum()
    if misfits.min() > chdtri(max(len(nodes) - 3, 1), _MISFIT_RISK):
        return np.nan, np.nan, np.nan
    room = _Z**2 - (misfits - misfits.min())
    fits = room >= 0
    margins = np.sqrt(room[fits] * variances[fits])
    # Of the exponents that the sizes cannot tell apart, the usual one.
    best = np.argmin(misfits + np.log(_EXPONENTS / _USUAL_EXPONENT) ** 2)
    found = limits[best], (limits[fits] - margins).min(), (limits[fits] + margins).max()
    if found[2] < 0:
        return np.nan, np.nan, np.nan
    return max(found[0], 0), max(found[1], 0), found[2]
