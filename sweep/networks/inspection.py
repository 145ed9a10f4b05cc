"""How a network file is read, and the network's main figures."""

from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pydantic import ValidationError
from scipy.sparse.linalg import ArpackNoConvergence, eigsh

from sweep.errors import InputError, unknown
from sweep.networks.files import FileOptions, read_network
from sweep.networks.merging import adjacency, component_labels
from sweep.networks.network import Network

ALPHA_FIT = "least squares of log mean weight on log(d_i·d_j), over the distinct products"

_MAX_DENSE_NODES = 200
_MAX_RESTARTS = 100


def inspect(file: str | Path, **options: Any) -> dict[str, Any]:
    """Read the network at a path or URL, and describe it in plain values.

    The options are a file topology's config keys. `spectral_radius` is that of the unweighted
    adjacency matrix; `threshold` is NIMFA's τ_c with the weights scaled to mean 1. `alpha` is
    None where all links have the same product of degrees.
    """
    reading = read_network(file, _file_options(options))
    network = reading.network
    weights = np.ones(network.links) if network.weights is None else network.weights
    rates = weights / weights.mean()
    sizes = np.bincount(component_labels(network))
    radius = _largest_eigenvalue(network, None)
    is_uniform = weights.min() == weights.max()
    alpha, alpha_over_links = degree_exponents(network, weights)
    return {
        "file": str(file),
        "format": reading.format,
        "sha256": reading.sha256,
        "nodes": network.nodes,
        "links": network.links,
        "weighted": network.weights is not None,
        "total_weight": float(weights.sum()),
        "self_loops": reading.self_loops,
        "merged": reading.merged,
        "components": len(sizes),
        "largest_component_nodes": int(sizes.max()),
        "isolated_nodes": int(np.count_nonzero(network.degrees == 0)),
        "degree": _spread(network.degrees) | {"variance": float(network.degrees.var())},
        "weight": _spread(weights) | {"variance_at_mean_1": float(rates.var())},
        "alpha": alpha,
        "alpha_fit": ALPHA_FIT,
        "alpha_over_links": alpha_over_links,
        "spectral_radius": radius,
        "threshold": 1 / (radius if is_uniform else _largest_eigenvalue(network, rates)),
        "notes": list(reading.notes),
    }


def degree_exponents(network: Network, weights: NDArray[Any]) -> tuple[float | None, float | None]:
    """α in w ∝ (d_i d_j)^α: fitted over the distinct products, and over all links."""
    products = network.degrees[network.source] * network.degrees[network.target]
    distinct, group = np.unique(products, return_inverse=True)
    means = np.bincount(group, weights) / np.bincount(group)
    return _log_slope(distinct, means), _log_slope(products, weights)


def _file_options(options: dict[str, Any]) -> FileOptions:
    try:
        return FileOptions(**options)
    except ValidationError as error:
        fault = error.errors()[0]
        option = fault["loc"][0]
        if fault["type"] == "extra_forbidden":
            raise InputError(unknown("option", option, FileOptions.model_fields)) from None
        raise InputError(f"{option}: {fault['msg'].removeprefix('Value error, ')}") from None


def _spread(values: NDArray[Any]) -> dict[str, float]:
    return {
        "min": values.min().item(),
        "median": float(np.median(values)),
        "mean": float(values.mean()),
        "max": values.max().item(),
    }


def _log_slope(x: NDArray[Any], y: NDArray[Any]) -> float | None:
    if x.min() == x.max():
        return None
    spread = np.log(x) - np.log(x).mean()
    return float(spread @ (np.log(y) - np.log(y[0])) / (spread @ spread))


def _largest_eigenvalue(network: Network, weights: NDArray[np.float64] | None) -> float:
    upper = adjacency(network, weights)
    matrix = upper + upper.T
    if network.nodes <= _MAX_DENSE_NODES:
        return float(np.linalg.eigvalsh(matrix.toarray())[-1])
    # A positive start is repeatable, and never orthogonal to the leading eigenvector.
    search = {"k": 1, "which": "LA", "v0": np.ones(network.nodes), "return_eigenvectors": False}
    try:
        return float(eigsh(matrix, tol=1e-10, maxiter=_MAX_RESTARTS, **search)[0])
    except ArpackNoConvergence:
        # Chains and lattices have almost no gap below the largest eigenvalue.
        return float(eigsh(matrix, tol=1e-5, ncv=60, **search)[0])
